"""A false twist is caught in time and replaced, and an honest one is left alone."""

import math
import random
from functools import cache

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.robots.ground.odometry import OdometryCheck
from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.ground import robot
from support.odometers import Odometer, drive

NOSES = {"diff_drive": 0.2, "jackal": 0.254, "holonomic": 0.25, "f1tenth": 0.455}  # m
NO_LIDAR = {"scan.mount": None, "scan.timeout": None}
FENCE = {"geofence.keep_in": [-3.0, -9.0, 9.0, -9.0, 9.0, 9.0, -3.0, 9.0]}
BASES = {  # motors, wheelbase, limits
    "gentle": ((Motor(1, 1, 0.1), Motor(4, 4, 0.1)), 0.0, [1.0, 2.0]),
    "harsh": ((Motor(20, 20), Motor(25, 25)), 0.0, [2.0, 4.0]),
    "holonomic": ((Motor(1.5, 1.5, 0.05),) * 2 + (Motor(4, 4, 0.05),), 0.0, [1.0, 1.0, 2.0]),
    "car": ((Motor(2.5, 9.5, 0.05), Motor(3.2, 3.2, 0.05)), 0.33, [3.0, 0.42]),
}
HONEST = {
    "noisy twist": {"twist_noise": 0.05},
    "noisy poses": {"pose_noise": 0.01},
    "averaged": {"averaged": 0.2},
    "slow": {"interval": 0.1, "averaged": 0.2},
    "slow and unstamped": {"interval": 0.035, "stamped": False},
    "jittery": {"jitter": 0.02},
    "small jumps": {"jump": 0.08},
    "large jumps": {"jump": 1.0},
    "all": {"averaged": 0.2, "twist_noise": 0.02, "pose_noise": 0.002, "jitter": 0.01, "jump": 0.2},
}


@cache
def config(name):
    return robot(name, FENCE if name == "diff_drive" else FENCE | NO_LIDAR)


def closest_approach(safety, name, gap, odometer):
    """From rest, facing -x, at full speed toward the fence."""
    problem, settings = safety.problem, safety.settings
    plant = Plant.from_values(config(name).values, [-3.0 + NOSES[name] + gap, 0.0, math.pi])
    command = [problem.input_max[0]] + [0.0] * (problem.m - 1)

    def control(time, state, age):
        return safety.filter(state, command, age=age).command

    periods = drive(control, plant, odometer, settings.period, 2.0 + gap, settings.delay)
    return min(plant.state[0] + 3.0 - NOSES[name] for _ in periods)


@pytest.mark.parametrize("name", NOSES)
@pytest.mark.parametrize("fault", ["zero", "world frame", "half", "km/h", "frozen"])
def test_a_base_that_starts_near_a_fence_gets_there_and_does_not_cross_it(name, fault):
    safety = SafetyFilter(config(name))
    for gap in (0.3, 1.5):
        safety.reset()
        assert not safety.warnings
        assert 0.0 < closest_approach(safety, name, gap, Odometer(fault)) < 0.15
    assert "goes by the poses" in safety.warnings[0]


@pytest.mark.parametrize("name", ["jackal", "f1tenth"])  # the slower ones only lose margin
def test_without_the_check_it_crosses(name):
    unchecked = SafetyFilter.from_problem(config(name).problem, config(name).settings)
    assert closest_approach(unchecked, name, 1.5, Odometer("world frame")) < 0.0


def wander(base, odometer, seconds):
    """The check, after a restless drive, and the plant's and the corrected state of each period."""
    (motors, wheelbase, limits), rng = BASES[base], random.Random(1)
    check, plant = OdometryCheck(limits, wheelbase), Plant(motors, wheelbase)
    plant.state, pairs, held = [0.0] * check.size, [], [0.0, None]

    def control(time, state, age):
        pairs.append((plant.state, check.corrected(state, time - age)))
        if time >= held[0]:
            shares = [rng.choice([0, 1, -1, rng.uniform(-1, 1)]) for _ in limits]
            held[:] = time + rng.choice([0.1, 0.4, 1.0, 2.0]), np.multiply(shares, limits)
        return held[1]

    list(drive(control, plant, odometer, 0.02, seconds))
    return check, pairs


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("habit", HONEST)
def test_honest_odometry_is_never_touched(base, habit):
    _, pairs = wander(base, Odometer(**HONEST[habit]), 12.0)
    assert all(corrected is None for _, corrected in pairs)


@pytest.mark.parametrize("base", BASES)
@pytest.mark.parametrize("fault", ["no yaw rate", "clockwise", "degrees"])
def test_a_false_yaw_rate_is_replaced(base, fault):
    check, pairs = wander(base, Odometer(fault, interval=0.04, pose_noise=0.0005), 12.0)
    (warning,) = check.warnings
    assert "yaw rate" in warning
    turning = [(true[-1], used[-1]) for true, used in pairs if used and abs(true[-1]) > 0.2]
    assert len(turning) > 100
    assert np.median([abs(used / true - 1) for true, used in turning]) < 0.15


@pytest.mark.parametrize("noise", [0.0, 1e-4, 0.005])
@pytest.mark.parametrize("scale", [1.0, 2.0])
def test_poses_that_freeze_never_slow_the_twist(noise, scale):
    check, rng = OdometryCheck([1.0, 2.0]), random.Random(2)
    for step in range(500):
        x, y, yaw = (each + rng.gauss(0, noise) for each in (0.01 * min(step, 100), 0.0, 0.0))
        used = check.corrected([x, y, yaw, 0.5 * scale, 0.0], 0.02 * step)
        assert step <= 101 or used is None or used[3] >= 0.5 * scale


def test_a_twist_that_has_come_right_is_believed_again():
    check = OdometryCheck([1.0, 2.0])
    for step in range(400):
        used = check.corrected([0.01 * step, 0.0, 0.0, 0.5 * (step > 50), 0.0], 0.02 * step)
        assert step != 50 or used[3] == pytest.approx(0.5, abs=0.02)
    assert not check.warnings


def test_unrelated_repeated_and_bad_states_give_the_same_commands_as_ever():
    safety, rng = SafetyFilter(config("diff_drive")), np.random.default_rng(3)
    unchecked = SafetyFilter.from_problem(safety.problem, safety.settings)
    states = [*rng.uniform(-1, 1, (200, 5)), *rng.uniform(-0.05, 0.05, (200, 5))]
    states += [[-2.5, 0.0, 3.0, v, 0.0] for v in [*np.linspace(0, 1, 50), *[0.7] * 50]]
    states += [None, [1.0], "speed", [math.nan] * 5, [1e308] * 5, [[0.0]] * 5, 3.0]
    for state in states:
        ours, theirs = (each.filter(state, [1.0, 0.3]) for each in (safety, unchecked))
        assert ours.command.tolist() == theirs.command.tolist() and not safety.warnings


def test_the_fallback_and_refused_early_cycles_keep_the_time():
    safety = SafetyFilter(config("diff_drive"))
    for step in range(40):
        state = [0.01 * step, 0.0, 0.0, 0.0, 0.0]
        assert safety.filter_early(state, None, age=0.0, elapsed=0.05) is None
        safety.fallback(state, "no command", elapsed=0.05)
    safety.tune({"filter.delay": 0.0})
    safety.fallback(state, "no command", age=0.0, elapsed=0.0)
    assert safety.warnings and safety.state[3] == pytest.approx(0.2, abs=0.01)
