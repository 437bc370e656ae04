import casadi as ca
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from backup_cbf_ros.config import SafetyFilter, load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.robots.quadrotor.airspace import Airspace, Clearances
from support import quadrotor_plant as plant

CONFIG = find_config("quadrotor")
PERIOD = 0.01
MARGIN = 0.25  # m, the default


@pytest.fixture(scope="module")
def problem():
    return load_config(CONFIG).problem


@pytest.fixture(scope="module")
def built():
    return SafetyFilter.from_yaml(CONFIG)


@pytest.fixture
def safety(built):
    built.reset()
    return built


def fly(control, seconds, start=None):
    path = [plant.hovering() if start is None else start]
    for _ in range(round(seconds / PERIOD)):
        path += plant.hold(path[-1], control(path[-1]), PERIOD)
    return np.array(path)


def closest(path):
    return np.min([plant.clearances(state) for state in path], axis=0)


def test_the_model_agrees_with_the_plant(problem):
    rng = np.random.default_rng(0)
    for state, command in zip(rng.normal(size=(50, 16)), rng.uniform(size=(50, 4)), strict=True):
        p = problem.parameters
        assert problem.held(state, command, p).full().ravel() == pytest.approx(
            plant.rate(state, command)
        )
        assert problem.safe_set(state, p).full().ravel() == pytest.approx(plant.margins(state))


def test_the_attitude_is_scipys_modified_rodrigues_parameters(problem):
    state = plant.hovering()
    turn = Rotation.from_euler("xyz", [0.3, -0.5, 2.0])
    state[6:9] = turn.as_mrp()
    acceleration = problem.held(state, state[12:], problem.parameters).full().ravel()[3:6]
    assert acceleration == pytest.approx(turn.apply([0, 0, 9.81]) - [0, 0, 9.81])


def test_the_terminal_set_is_safe_and_invariant_with_the_command_held(problem):
    rng = np.random.default_rng(0)
    count = 400
    rest = np.tile(plant.hovering(), (count, 1))
    rest[:, :3] = rng.uniform(*plant.FENCE, (count, 3))
    rest[:, 8] = rng.uniform(-2.9, 2.9, count)  # any heading, up to `full_turn`
    away = rng.normal(size=(count, 16)) * rng.uniform(size=(count, 16)) ** 3
    away *= [*[0] * 3, *[1] * 3, *[0.2] * 3, *[4] * 3, *[0.1] * 4]

    def terminal(states):
        return np.array(problem.terminal_sets[0](ca.DM(states.T), problem.parameters)).min(axis=0)

    inside, outside = np.zeros((count, 1)), np.full((count, 1), 20.0)
    for _ in range(40):
        middle = (inside + outside) / 2
        is_inside = terminal(rest + middle * away)[:, None] >= 0
        inside, outside = np.where(is_inside, middle, inside), np.where(is_inside, outside, middle)
    boundary = (rest + inside * away)[terminal(rest) > 0]
    assert len(boundary) > 200

    for state in boundary:
        command = problem.policies[0](state, problem.parameters).full().ravel()
        path = plant.hold(state, command, PERIOD)
        assert min(plant.margins(x).min() for x in path) >= 0
        assert terminal(path[-1][None]) > 0


@pytest.mark.parametrize(
    ("stick", "limit"),
    [
        ((1, 0, 0, 0), "x_max"),
        ((0, -1, 0, 1), "y_min"),
        ((0, 0, 1, 0), "z_max"),
        ((0, 0, -1, 0), "z_min"),
        ((1, 1, 0, 0), "pillar_1"),
        ((-1, -1, -1, 0), "x_min"),
    ],
)
def test_full_stick_comes_close_and_stays_inside(safety, stick, limit):
    which = safety.problem.safe_names.index(limit)
    assert closest(fly(lambda x: plant.pilot(x, stick), 2.5))[which] < -0.1

    guarded = closest(fly(lambda x: safety.filter(x, plant.pilot(x, stick)).command, 5))
    assert guarded.min() > MARGIN - 0.02
    assert guarded[which] < MARGIN + 0.1


@pytest.mark.parametrize(
    ("overrides", "gap"),
    [
        ({"fence.margin": 0.0}, 0.0),
        ({"filter.margin": 0.1}, MARGIN),
        ({"filter.margin": 0.4}, 0.4),
        ({"filter.solver": "osqp", "filter.weights": [1.0, 2.0, 1.0, 2.0]}, MARGIN),
    ],
    ids=str,
)
def test_it_rests_at_the_greater_of_the_two_margins(overrides, gap):
    safety, start = SafetyFilter.from_yaml(CONFIG, overrides), plant.hovering((4.0, 0.0, 2.0))
    path = fly(lambda x: safety.filter(x, plant.pilot(x, (1, 0, 0, 0))).command, 2.5, start)
    assert closest(path)[1] == pytest.approx(gap + 0.005, abs=0.01)


def test_the_margin_holds_at_each_corner_of_a_state_error():
    safety = SafetyFilter.from_yaml(CONFIG, {"system.state_error.x": 0.05, "filter.compile": False})
    state = plant.hovering((4.7 - MARGIN - 0.05, 0.0, 2.0))
    command = safety.filter(state, plant.pilot(state, (0.1, 0, 0, 0))).command
    assert command[0] == pytest.approx(command[2], abs=1e-3)  # it does not pitch


def test_the_fences_margin_leaves_a_users_own_constraint_its_room():
    gate = {"safe_set.gate": "0.01 * (1 - x)", "filter.compile": False}
    safety = SafetyFilter.from_yaml(CONFIG, gate)
    path = fly(lambda x: safety.filter(x, plant.pilot(x, (1, 0, 0, 0))).command, 2.5)
    assert 0.9 < path[:, 0].max() <= 1


@pytest.mark.parametrize("command", [(1, 0, 0, 0), (0, 1, 1, 1), (1, 1, 1, 1), (0, 0, 0, 0)])
def test_a_command_with_no_feedback_gives_no_chatter(safety, command):
    sent = []
    fly(lambda x: sent.append(safety.filter(x, command).command) or sent[-1], 3)
    assert np.abs(np.diff(sent, axis=0)).sum(axis=0).max() < 0.6


def test_the_clearances_in_numpy_are_the_plants():
    airspace = Airspace(*plant.FENCE.tolist(), plant.PILLARS.tolist(), plant.RADIUS)
    positions = np.random.default_rng(0).uniform(-6, 6, (20, 3))
    expected = np.array([plant.clearances(each) for each in positions])
    found = Clearances(airspace)(positions.T).T
    assert found == pytest.approx(expected)


def test_an_absurd_state_raises_nothing(safety):
    for unit in np.eye(16):
        for size in (-1e20, 1e3, 1.7e308):
            assert np.isfinite(safety.filter(plant.hovering() + size * unit, [1] * 4).command).all()


def test_a_careful_pilot_is_left_alone(safety):
    def control(state):
        command = plant.pilot(state, (0.1, -0.1, 0.05, 0.2))
        assert np.array_equal(safety.filter(state, command).command, command)
        return command

    assert fly(control, 1.5)[-1, 0] > 0.5


def test_a_lost_link_at_speed_ends_in_a_hover(safety):
    fast = fly(lambda x: safety.filter(x, plant.pilot(x, (1, 0, 0, 0))).command, 0.8)[-1]
    assert fast[3] > 3
    path = fly(lambda x: safety.filter(x, None).command, 2.5, fast)
    assert closest(path).min() >= 0
    assert np.abs(path[-1, 3:6]).max() < 0.01


def test_the_fence_moves_in_flight():
    safety = SafetyFilter.from_yaml(CONFIG)
    before = safety.filter(plant.hovering(), None).h_path
    safety.tune({"fence.max": [1.0, 5.0, 4.0]})
    assert (before, safety.filter(plant.hovering(), None).h_path) == pytest.approx((1.7, 0.7))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fence.max": [5.0, 5.0, 0.5]}, "z runs from 0.0 to 0.5"),
        ({"fence.pillars": [1.0, 2.0]}, "fence.pillars needs x, y and a positive radius"),
        ({"fence.pillars": [1.0, 2.0, -0.1]}, "fence.pillars needs x, y and a positive radius"),
        ({"quadrotor.mass": 5.0}, "the rotors lift 1 times"),
        ({"quadrotor.motor_lag": 0.5}, "quadrotor.motor_lag"),
    ],
)
def test_a_vehicle_or_fence_that_cannot_work_is_refused(overrides, message):
    with pytest.raises(ConfigError, match=message):
        load_config(CONFIG, overrides)
