"""What one call of the filter promises, whatever it is given."""

import copy
import dataclasses

import casadi as ca
import numpy as np
import pytest

from backup_cbf_ros import Backup, ConfigError

CENTRE, NEAR_EDGE = [0.0, 5.0, 0.0], [0.9, 6.0, 0.02]
BAD = [None, [], [0.0] * 7, [[0.0, 0.0]] * 2, "ab", 1.0, [np.nan, 0], [0, np.inf], [10**400, 0]]


def test_a_safe_command_comes_back_bit_for_bit_in_a_new_array(lane):
    safety, command = lane(), np.array([0.1 + 0.2, -0.0])
    first = safety.filter(CENTRE, command)
    safety.filter(NEAR_EDGE, [1.0, 0.5])
    assert first.mode == "pass"
    assert first.command.tobytes() == command.tobytes()
    assert first.command is not command
    assert first.h == min(first.h_path, first.h_terminal) == pytest.approx(0.25)


def test_a_command_that_is_only_too_large_is_limited(lane):
    result = lane().filter(CENTRE, [1e308, 0.0])
    assert (result.mode, result.active) == ("filter", ("input_limits",))
    assert result.command.tolist() == [3.0, 0.0]


@pytest.mark.parametrize("command", BAD)
def test_a_bad_command_gives_the_backup_policy(lane, command):
    result = lane().filter(NEAR_EDGE, command)
    assert result.mode == "backup"
    assert result.reason.startswith("the command")
    assert result.command == pytest.approx([-1.0, -0.498])


@pytest.mark.parametrize("state", BAD)
def test_a_bad_state_gives_the_backup_policy_on_its_prediction(cart, state):
    safety = cart()
    assert safety.filter(state, [1.0]).command.tolist() == [0.0]
    safety.filter([0.0, 0.09], [1.0])
    results = [safety.filter(state, [1.0]) for _ in range(8)]
    assert {result.mode for result in results} == {"backup"}
    assert [result.command[0] for result in results] == [-1.0] * 6 + [0.0] * 2


@pytest.mark.parametrize("certify", [True, False])
def test_the_output_is_always_finite_and_inside_the_limits(lane, certify):
    safety, random = lane(certify=certify, delay=0.05), np.random.default_rng(0)
    for _ in range(500):
        values = random.normal(size=5) * 10.0 ** random.choice([0, 0, 0, 1, 3, 160, 307], 5)
        result = safety.filter(values[:3], values[3:], age=random.choice([0, 0.1, -1, np.nan]))
        assert (np.abs(result.command) <= [3.0, 0.5]).all()
        assert not np.isnan([result.h, result.h_path, result.h_terminal]).any()


@pytest.mark.parametrize("compile", [True, False])
@pytest.mark.parametrize("where", ["safe_set", "policy", "dynamics"])
def test_nan_along_the_rollout_is_never_taken_for_safe(cart, where, compile):
    def brake(x, c):
        return [ca.if_else(x[1] > 0, -1, 0) + 1e-9 * ca.sqrt(1 - x[0])]

    changes = {
        "safe_set": {"safe_set": lambda x, c: {"wall": 10 - x[0], "root": ca.sqrt(1 - x[0])}},
        "policy": {"backups": {"brake": Backup(brake, lambda x, c: {"stopped": 0.05 - x[1]})}},
        "dynamics": {"dynamics": lambda x, u, c: [x[1] + 1e-9 * ca.sqrt(1 - x[0]), u[0]]},
    }
    safety = cart(compile=compile, **changes[where])
    for state in ([0.0, 2.0], [2.0, 0.0]):
        result = safety.filter(state, [1.0])
        assert (result.mode, result.h) == ("backup", -np.inf)
        assert -1 <= result.command[0] <= 0
    assert (safety.barrier(np.tile([0.0, 2.0], (5000, 1))[: 5000 if compile else 1]) < 0).all()


def test_a_root_with_no_slope_does_not_lock_the_robot(cart):
    safety = cart(safe_set=lambda x, c: {"disc": 2 - ca.sqrt(x[0] ** 2 + x[1] ** 2)})
    assert safety.filter([0.0, 0.0], [0.5]).mode == "pass"


@pytest.mark.parametrize("changes", [{}, {"delay": 0.07, "disturbance": {"Y": 0.1}, "rate": 10.0}])
def test_compiled_and_interpreted_agree(lane, changes):
    compiled, interpreted = lane(alpha=15.0, **changes), lane(alpha=15.0, compile=False, **changes)
    assert compiled.compiled and not interpreted.compiled
    modes = set()
    for row in np.random.default_rng(1).uniform([-2, 3, -0.4, -3, -1], [2, 8, 0.4, 3, 1], (100, 5)):
        ours, theirs = compiled.filter(row[:3], row[3:]), interpreted.filter(row[:3], row[3:])
        assert (ours.mode, ours.active) == (theirs.mode, theirs.active)
        assert [*ours.command, ours.h] == pytest.approx([*theirs.command, theirs.h], abs=1e-10)
        modes.add(ours.mode)
    assert modes >= {"pass", "filter", "recover"}


def test_batches_agree_with_single_cycles(lane):
    safety = lane()
    states = np.random.default_rng(2).uniform([-2, 0, -1], [2, 10, 1], (4200, 3))
    states[7] = np.nan
    picked = [0, 7, 63, 64, 4199]
    expected = [
        safety.filter(x, [0, 0]).h if np.isfinite(x).all() else -np.inf for x in states[picked]
    ]
    assert safety.barrier(states)[picked] == pytest.approx(expected, abs=1e-12)
    assert safety.barrier(states[picked]) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match=r"\(k, 3\)"):
        safety.barrier(states.T)


def test_the_state_is_predicted_through_the_commands_in_flight(cart):
    safety = cart(delay=0.03)
    for command in (1.0, 0.5, -0.25):
        safety.filter([0.0, 0.0], [command])
    safety.filter([0.0, 0.0], [0.0], age=0.02)
    assert safety.state[1] == pytest.approx(0.01 * 1.0 + 0.02 * 0.5 - 0.02 * 0.25)
    safety.reset()
    assert safety.state is None
    safety.filter([0.0, 0.0], [0.0])
    assert safety.state.tolist() == [0.0, 0.0]


def test_an_early_cycle_replaces_only_with_a_certified_command(cart):
    safety = cart()
    safety.filter([0.0, 1.0], [1.0])
    for state, command in (([9.9, 3.0], [1.0]), (None, [1.0]), ([0.0, 1.0], [np.nan])):
        assert safety.filter_early(state, command, elapsed=0.005) is None
        assert safety.state.tolist() == [0.0, 1.0]
    assert safety.filter_early([0.1, 1.0], [0.5], elapsed=0.005).command.tolist() == [0.5]


def test_retuning_is_all_or_nothing(lane):
    safety = lane(alpha=1.0)
    problem, settings = safety.problem, safety.settings

    def with_width(width):
        return problem.with_numbers(dataclasses.replace(problem.model, constants={"Y_max": width}))

    before = safety.filter(NEAR_EDGE, [1.0, 0.5])
    assert before.mode == "filter"
    with pytest.raises(ConfigError, match="no safe backup"):
        safety.retune(with_width(0.5), dataclasses.replace(settings, alpha=9.0))
    with pytest.raises(ConfigError, match="restart"):
        safety.retune(problem, dataclasses.replace(settings, rate=10.0))
    assert safety.filter(NEAR_EDGE, [1.0, 0.5]).command.tolist() == before.command.tolist()
    safety.retune(with_width(2.8), settings)
    assert safety.backup_trajectory()[0].tolist() == NEAR_EDGE
    assert safety.filter(NEAR_EDGE, [1.0, 0.5]).mode == "pass"


@pytest.mark.parametrize("term", [lambda u: u**2, ca.sign, ca.fabs, lambda u: u > 0])
def test_dynamics_that_are_not_affine_are_refused(cart, term):
    with pytest.raises(ConfigError, match="'v' are not affine"):
        cart(dynamics=lambda x, u, c: [x[1], term(u[0])])


def test_a_longer_delay_is_refused_if_the_command_in_flight_would_go_too_far(cart):
    safety = cart()
    safety.filter([5.0, 2.0], [1.0])
    with pytest.raises(ConfigError, match="no safe backup"):
        safety.retune(safety.problem, dataclasses.replace(safety.settings, delay=1.0))
    safety.retune(safety.problem, dataclasses.replace(safety.settings, delay=0.1))


def test_the_corners_of_a_disturbance_cannot_straddle_an_obstacle(cart):
    brake = Backup(lambda x, c: [-2 * x[1]], lambda x, c: {"slow": 0.01 - x[1] ** 2})
    safety = cart(
        states=["s", "v", "side"],
        dynamics=lambda x, u, c: [x[1], u[0], 0],
        safe_set=lambda x, c: {"post": ca.sqrt((x[0] - 5) ** 2 + x[2] ** 2) - 0.1},
        backups={"brake": brake},
        disturbance={"side": 0.3},
    )
    s = v = farthest = 0.0
    for _ in range(500):
        (u,) = safety.filter([s, v, 0.0], [2 * (2 - v)]).command
        s, v = s + 0.02 * v + 0.0002 * u, v + 0.02 * u
        farthest = max(farthest, s)
    assert 4.5 < farthest < 4.9


def test_inputs_of_very_different_size_are_judged_alike(lane):
    newtons = lane(
        dynamics=lambda x, u, c: [x[1] * ca.sin(x[2]), u[0] / 4e4, u[1]],
        input_min=[-1.2e5, -0.5],
        input_max=[1.2e5, 0.5],
    )
    assert newtons.filter([0.3, 5.0, 0.0], [0.0, 0.0]).mode == "pass"


def test_a_filter_refuses_to_be_copied(cart):
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(cart())


def farthest_reached(safety, cycles=400):
    s = v = 0.0
    for _ in range(cycles):
        (u,) = safety.filter([s, v], [1.0]).command
        s, v = s + 0.02 * v + 0.0002 * u, v + 0.02 * u
    return s


def test_a_constraint_that_the_backup_settles_on_is_no_wall(cart):
    brake = Backup(lambda x, c: [-2 * x[1]], lambda x, c: {"slow": 0.01 - x[1] ** 2})
    safety = cart(safe_set=lambda x, c: {"wall": 10 - x[0], "forward": x[1]}, backups={"b": brake})
    assert 9 < farthest_reached(safety) <= 10


def test_a_constraint_that_steps_down_but_stays_positive_is_no_wall(cart):
    safety = cart(safe_set=lambda x, c: {"wall": 10 - x[0], "roof": ca.if_else(x[0] > 2, 1, 3)})
    assert 9 < farthest_reached(safety) <= 10
