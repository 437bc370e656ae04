"""The three bases as models, against the simulator's plants."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from backup_cbf_ros import ConfigError, SafetyFilter
from backup_cbf_ros.sim.ground.plant import Plant
from support.ground import LIDAR_ROBOTS, STEERS_WHILE_BRAKING, robot


@pytest.fixture(scope="module", params=["diff_drive", *LIDAR_ROBOTS])
def config(request):
    return robot(request.param, STEERS_WHILE_BRAKING if request.param == "f1tenth" else None)


def flow(problem, state, policy, seconds):
    def rate(time, x):
        return problem.held(x, policy(x), problem.parameters).full().ravel()

    return solve_ivp(rate, (0, seconds), state, rtol=1e-6, atol=1e-8).y[:, -1]


def test_a_held_command_moves_the_model_as_it_moves_the_plant(config):
    exact = config.updated({"robot.reserve": 0.0, "robot.lag": config.settings.period})
    problem, rng = exact.problem, np.random.default_rng(0)
    for _ in range(5):
        speeds = rng.uniform(problem.input_min, problem.input_max)
        command = np.abs(rng.uniform(problem.input_min, problem.input_max)) * np.sign(speeds)
        state = [*rng.uniform(-3, 3, 3), *speeds]
        plant = Plant.from_values(exact.values, state)
        plant.step(command, 0.5)
        assert flow(problem, state, lambda x, u=command: u, 0.5) == pytest.approx(
            plant.state, abs=0.01
        )


def test_the_servo_maps_an_input_back_to_a_command_that_gives_it(config):
    problem, p, rng = config.problem, config.problem.parameters, np.random.default_rng(0)
    for scale in np.geomspace(1e-3, 1, 50):
        speeds, command = scale * rng.uniform(problem.input_min, problem.input_max, (2, problem.m))
        state = [0, 0, 0, *speeds]
        u = problem.to_input(state, command, p)
        again = problem.to_input(state, problem.to_command(state, u, p), p)
        assert again.full() == pytest.approx(u.full(), abs=1e-8)


def test_every_backup_comes_to_rest_with_time_to_spare(config):
    problem, p = config.problem, config.problem.parameters
    for speeds in itertools.product(*zip(problem.input_min, problem.input_max, strict=True)):
        for policy, terminal in zip(problem.policies, problem.terminal_sets, strict=True):
            seconds = 0.85 * problem.model.horizon
            end = flow(problem, [0, 0, 0, *speeds], lambda x, f=policy: f(x, p), seconds)
            assert terminal(end, p).full().min() > 0
            assert not policy(end, p).full().any(), "a stop must be a true zero"


def test_the_arc_keeps_the_curvature_and_the_swerves_part_ways():
    problem = robot("jackal", {"robot.reserve": 0.0}).problem
    yaw = {
        name: flow(problem, [0, 0, 0, 2.0, 1.0], lambda x, f=policy: f(x, problem.parameters), 2)[2]
        for name, policy in zip(problem.backups, problem.policies, strict=True)
    }
    assert yaw["arc"] == pytest.approx(1.0 / 2.0 * 1.01, abs=1e-3)  # curvature times distance
    assert yaw["right"] < -0.3 < 0 < yaw["straight"] < 0.15 < 0.5 < yaw["left"]


def test_braking_and_acceleration_are_kept_apart():
    problem = robot("jackal", {"robot.reserve": 0.0}).problem
    for speed, command, rate in [
        (1, -2, -2),
        (-1, 2, 2),
        (0, 2, 20),
        (0, -2, -20),
        (1, 0.9, -1),
        (1, 1.1, 4),
    ]:
        u = problem.to_input([0, 0, 0, speed, 0], [command, 0], problem.parameters)
        assert float(u[0]) == pytest.approx(rate)


def test_live_figures_do_not_change_what_is_compiled(config):
    live = {
        key: np.multiply(0.9, value).tolist()
        for key, value in config.values.items()
        if key.startswith("robot.") and config.declarations[key].live and value
        if key != "robot.reserve"
    }
    tuned = config.updated(live).problem
    assert tuned.structure() == config.problem.structure()
    assert (tuned.parameters != config.problem.parameters).sum() >= len(live)


def test_a_car_that_is_sent_twist_only_brakes_straight():
    assert robot("f1tenth").problem.backups == ("straight",)
    assert len(robot("f1tenth", STEERS_WHILE_BRAKING).problem.backups) == 4
    with pytest.raises(ConfigError, match="AckermannDriveStamped"):
        robot("f1tenth", {"robot.backups": ["straight", "arc"]})


def test_a_deadband_needs_a_number_for_each_command():
    with pytest.raises(ConfigError, match=r"robot\.deadband needs 3"):
        robot("holonomic", {"robot.deadband": [0.02, 0.1]})


@pytest.mark.parametrize("side", [1, -1])
def test_a_base_is_predicted_to_speed_up_as_a_plain_rate_limiter_does(side):
    safety = SafetyFilter(robot("jackal", {"filter.delay": 0.0}))
    safety.set_obstacles(np.zeros((0, 2)))
    safety.filter([0.0] * 5, [side * 0.8, 0.0])
    speeds = []
    for periods in (1, 2):  # at 20 m/s^2 and 40 Hz
        safety.filter([0.0] * 5, [side * 0.8, 0.0], age=periods * 0.025)
        speeds.append(side * safety.state[3])
    assert speeds == pytest.approx([0.5, 0.8])


@pytest.mark.parametrize(("name", "place"), [("jackal", 0.0), ("diff_drive", 2.55)])
def test_a_base_too_fast_to_stop_short_is_sent_its_backup_and_nothing_like_it(name, place):
    safety = SafetyFilter(robot(name))
    if safety.problem.model.body:
        safety.set_obstacles(np.column_stack([np.full(201, 0.6), np.linspace(-2, 2, 201)]))
    top = safety.problem.input_max[0]
    result = safety.filter([place, -1.0, 0.0, top, 0.0], [top, 0.0])
    assert result.mode == "recover"
    assert result.command[0] == 0.0
