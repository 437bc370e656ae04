"""A base is never sent more than its driver asked for."""

import math

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.sim.ground.drive import Filtered, drive
from backup_cbf_ros.sim.ground.drivers import RandomDriver
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.measures import surplus
from support.ground import STEERS_WHILE_BRAKING, held, robot, wall_points

BASES = ["jackal", "holonomic", "f1tenth"]
KEEP_CURVATURE = {"robot.keep_curvature": True}
ROOM = World(
    posts=[(1.5, 0.5, 0.1), (-1.2, 1.0, 0.2), (0.3, -1.3, 0.075)], room=[-2, -2, 3, -2, 3, 2, -2, 2]
)
POST = World(posts=[(3.0, 0.03, 0.05)])


def driven(config, world, driver, seconds):
    return drive(config, world, (0, 0, 0), driver, Filtered(config), seconds)


def straight(config, share=1.0):
    return held(share * config.problem.input_max[0], *[0.0] * (config.problem.m - 1))


@pytest.mark.parametrize("name", BASES)
def test_never_faster_than_asked_nor_the_other_way(name):
    config = robot(name)
    driver = RandomDriver(config.problem.input_min, config.problem.input_max, 7)
    trip = driven(config, ROOM, driver, 15)
    assert trip.closest > 0.01
    assert trip.altered.mean() > 0.2
    assert not surplus(trip, config).any()


@pytest.mark.parametrize("name", BASES)
def test_from_rest_each_speed_lies_between_zero_and_the_drivers(name):
    safety, rng = SafetyFilter(robot(name)), np.random.default_rng(0)
    problem, nose, changed = safety.problem, {"f1tenth": 0.455}.get(name, 0.33), 0
    for _ in range(300):
        safety.reset()
        safety.set_obstacles(wall_points(nose + rng.uniform(0.0, 0.3)))
        asked = rng.uniform(problem.input_min, problem.input_max) * (rng.random(problem.m) < 0.7)
        state = [0, 0, rng.uniform(-math.pi, math.pi) * rng.integers(2), *[0.0] * problem.m]
        sent = safety.filter(state, asked).command
        changed += not np.array_equal(sent, asked)
        assert (np.minimum(asked, 0) <= sent)[:-1].all()
        assert (sent <= np.maximum(asked, 0))[:-1].all()
    assert changed > 50


@pytest.mark.parametrize("name", BASES)
def test_straight_at_a_wall_it_stops_facing_it(name):
    config = robot(name)
    trip = driven(config, World(walls=[[4, -30, 4, 30]]), straight(config), 7)
    assert 0.02 < trip.clearances[-1] < 0.1
    assert np.abs(trip.states[:, 2]).max() < math.radians(10)
    assert np.abs(trip.states[:, 1]).max() < 0.1


@pytest.mark.parametrize("name", BASES)
def test_keep_curvature_never_steers(name):
    config = robot(name, KEEP_CURVATURE | (STEERS_WHILE_BRAKING if name == "f1tenth" else {}))
    assert not {"left", "right"} & set(config.problem.backups)
    for world in (POST, World(walls=[[2, -1, 6, 1]])):
        trip = driven(config, world, straight(config), 6)
        assert 0.02 < trip.clearances[-1] < 0.1
        assert np.abs(trip.commands[:, 1:]).max() < 0.05


def test_keep_curvature_keeps_the_radius_past_a_limit():
    safety = SafetyFilter(robot("turtlebot4", KEEP_CURVATURE))
    safety.set_obstacles(np.empty((0, 2)))
    assert safety.filter([0] * 5, [0.9, 0.9]).command == pytest.approx([0.46, 0.46])


@pytest.mark.parametrize("speed", [0.3, 1.0, 3.0])
@pytest.mark.parametrize("gap", [0.002, 0.009])
def test_a_car_that_is_too_near_gets_its_backup_until_it_has_slowed(gap, speed):
    safety, state = SafetyFilter(robot("f1tenth")), [0, 0, 0, speed, 0]
    safety.set_obstacles(wall_points(0.455 + gap))
    result = safety.filter(state, [3.0, 0.0])
    assert result.mode == "recover"
    assert result.command[0] <= 0


@pytest.mark.parametrize("name", BASES)
def test_a_sidestep_passes_a_post_within_its_key(name):
    config = robot(name)
    trip = driven(config, POST, straight(config, 0.5), 9)
    assert trip.closest > 0.02
    assert trip.states[-1, 0] > 3.6
    assert (
        np.abs(trip.states[trip.states[:, 0] < 3.6, 1]).max()
        < config.values["robot.sidestep"] + 0.03
    )


@pytest.mark.parametrize("most", [0.0, 0.15])
def test_a_sidestep_that_is_too_short_is_not_begun(most):
    trip = driven(robot("jackal", {"robot.sidestep": most}), POST, held(1.0, 0), 5)
    assert 0.02 < trip.clearances[-1] < 0.1
    assert not trip.commands[:, 1].any()


@pytest.mark.parametrize("then", [(0.0, 0.0), (-0.5, 0.0), (0.5, 2.0)])
def test_a_sidestep_lets_go_when_the_driver_does(then):
    trip = driven(robot("jackal"), POST, lambda t, state: (1.0, 0) if t < 1.7 else then, 2.5)
    before, after = (trip.times > 1.5) & (trip.times <= 1.7), trip.times > 1.75
    assert np.abs(trip.commands[before, 1]).max() > 0.1
    assert (trip.commands[after, 1] == then[1]).all()


def test_a_wide_post_is_not_passed_by_overshooting_the_key():
    trip = driven(robot("jackal"), World(posts=[(1.62, 0.1, 0.3)]), held(0.8, 0), 8)
    assert trip.closest > 0.02
    assert np.abs(trip.states[:, 1]).max() < 0.45 + 0.05


def sidestepping():
    """A Jackal's filter and state, a moment into a sidestep."""
    safety, state = SafetyFilter(robot("jackal")), np.array([0, 0, 0, 0.8, 0])
    safety.set_obstacles([[1.3, 0.03]])
    for _ in range(15):
        result = safety.filter(state, [0.8, 0])
        state[0] += 0.8 * safety.settings.period
    assert "sidestep" in result.active
    return safety, state


@pytest.mark.parametrize("jump", [(0, 3, 0), (0, 0, 2), None], ids=["aside", "turned", "silence"])
def test_a_sidestep_does_not_outlive_a_jump_or_a_fault(jump):
    safety, state = sidestepping()
    if jump:
        state[:3] += jump
    else:
        safety.fallback(state, "the command is stale")
    safety.set_obstacles(np.empty((0, 2)))
    assert safety.filter(state, [0.8, 0]).mode == "pass"


def test_a_sidestep_keeps_to_a_restriction():
    safety, state = sidestepping()
    safety.restrict([-2, -0.05], [2, 0.05])
    assert 0 < abs(safety.filter(state, [0.8, 0]).command[1]) <= 0.05


def test_keep_curvature_keeps_the_radius_through_a_reversal():
    safety = SafetyFilter(robot("jackal", KEEP_CURVATURE))
    safety.set_obstacles(wall_points(0.33))
    result = safety.filter([0, 0, 0, -0.3, 0], [1.0, 0.5])
    assert result.command[0] < 0.9
    assert result.command[1] == pytest.approx(result.command[0] / 2)


@pytest.mark.parametrize("name", [*BASES, "diff_drive"])
def test_an_absurd_state_raises_nothing(name):
    safety = SafetyFilter(robot(name))
    if name != "diff_drive":
        safety.set_obstacles(wall_points(1.0))
    for index in range(safety.problem.n):
        for value in (-1e20, 1.7e308):
            state = np.zeros(safety.problem.n)
            state[index] = value
            assert np.isfinite(safety.filter(state, safety.problem.input_max).command).all()
