"""A base that is worse than its file is found out, and no other is."""

from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import TICK, Conditions, drive
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.world import World
from support import odometers
from support.misfits import (
    AVERAGED,
    FAULTS,
    ORIGIN,
    TWICE,
    charge,
    exercise,
    fresh,
    named,
    roam,
    scripted,
    truth,
    unlike,
)  # fmt: skip
from support.physics import WheeledBase

BRAKING, LAG, DELAY = "robot.braking", "robot.lag", "filter.delay"
BRIEFLY = ((1.0, 1.0), (1.0, 0.0)) * 2
GENTLY = ((1.0, 0.5), (1.5, 0.0)) * 2
BACKWARD = ((1.5, -1.0), (2.5, 0.0)) * 2


def assert_names(safety, factors):
    true = truth(safety.config.values, factors)
    assert named(safety) == {key: pytest.approx(true[key], rel=0.12) for key in factors}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["jackal", "turtlebot4"])
def test_after_two_stops_it_reaches_a_wall_and_does_not_touch(name, fault):
    guard = fresh(name, lidar=True)
    trip = charge(guard, FAULTS[fault])
    assert trip.closest > 0 and trip.clearances[-1] < 0.25
    assert_names(guard.safety, FAULTS[fault])


@pytest.mark.parametrize(
    ("name", "factors"), [("jackal", {BRAKING: 0.5}), ("turtlebot4", {DELAY: 5})]
)
def test_with_the_key_off_it_touches(name, factors):
    guard = fresh(name, lidar=True, checks=False)
    assert charge(guard, factors).closest <= 0
    assert not guard.safety.warnings


@pytest.mark.parametrize(
    ("name", "factors", "script"),
    [
        ("jackal", {BRAKING: 0.5, DELAY: 3}, BRIEFLY),
        ("turtlebot4", {BRAKING: 0.5, DELAY: 5}, GENTLY),
        ("holonomic", {BRAKING: 0.4}, BRIEFLY),
        ("f1tenth", {DELAY: 5}, GENTLY),
    ],
)
def test_other_drives_and_bases_with_poor_odometry(name, factors, script):
    guard = fresh(name, lidar=True)
    trip = charge(guard, factors, script, replace(AVERAGED, lidar=Conditions().lidar))
    assert trip.closest > 0 and trip.clearances.min() < 0.25
    assert_names(guard.safety, factors)


@pytest.mark.parametrize(
    ("name", "factors", "script", "axis"),
    [
        ("jackal", {"robot.reverse_braking": 0.5}, BACKWARD, 0),
        ("turtlebot4", {"robot.reverse_lag": 3}, BACKWARD, 0),
        ("turtlebot4", {"robot.acceleration": 2}, TWICE, 0),
        ("jackal", {"robot.turn_braking": 0.4}, TWICE, 1),
        ("jackal", {"robot.turn_lag": 2}, TWICE, 1),
        ("holonomic", {"robot.turn_acceleration": 2}, TWICE, 2),
        ("holonomic", {BRAKING: 0.5}, TWICE, 1),
        ("jackal", {BRAKING: 0.5}, ((5.0, 1.0), (3.0, 0.0)) * 2, 0),
    ],
)
def test_it_names_the_right_key(name, factors, script, axis):
    exercise(guard := fresh(name), factors, script, axis)
    assert_names(guard.safety, factors)


@pytest.mark.parametrize(
    "habits",
    [{"interval": 0.1, "stamped": False}, {"jitter": 0.005, "averaged": 0.2}, {"fault": "half"}],
)
@pytest.mark.parametrize("factors", [{}, {BRAKING: 0.5}])
def test_it_goes_by_the_poses_however_they_come(habits, factors):
    safety = fresh("jackal").safety
    driver, values = scripted(safety.config, TWICE), truth(safety.config.values, factors)

    def control(time, state, age):
        return safety.filter(state, driver(time, state), age=age).command

    plant, odometer = Plant.from_values(values, ORIGIN), odometers.Odometer(**habits)
    list(odometers.drive(control, plant, odometer, safety.settings.period, 8.0, values[DELAY]))
    assert_names(safety, factors)


@pytest.mark.parametrize(
    ("name", "conditions"),
    [
        ("jackal", AVERAGED),
        ("turtlebot4", replace(AVERAGED, odometry_rate=10, pose_noise=0.003)),
        ("holonomic", replace(AVERAGED, lag=0.0, delay=0.0)),
        ("f1tenth", AVERAGED),
        ("jackal", replace(AVERAGED, plant=WheeledBase)),
        ("turtlebot4", replace(AVERAGED, plant=WheeledBase)),
    ],
)
def test_an_honest_base_gets_no_alarm_and_loses_no_speed(name, conditions):
    guard = fresh(name)
    trip, said = roam(guard, 30.0, 0, conditions)
    assert not said and trip.distance > 5
    assert guard.safety.problem is guard.safety.config.problem


class Meddled:
    """An honest plant whose command is `meddle(time, command)`."""

    def __init__(self, values, meddle):
        self._plant, self._meddle, self._time = Plant.from_values(values, ORIGIN), meddle, 0.0
        self.state = self.odometry = self._plant.state

    def step(self, command, duration):
        self._time += TICK
        self._plant.step(self._meddle(self._time, command), duration)
        self.state = self.odometry = self._plant.state


@pytest.mark.parametrize(
    "meddle",
    [
        lambda time, command: (0.0, 0.0) if 0.8 < time < 5.0 else command,
        lambda time, command: (0.3, 0.0) if 2.5 < time < 3.5 else command,
        lambda time, command: (0.3 + 0.15 * np.sin(2 * time), 0.0),
        lambda time, command: (0.0, 0.0) if time % 4 < 0.5 else command,
        lambda time, command: (min(command[0], 0.3), 0.0),
    ],
    ids=["emergency stop", "pushed", "another driver", "late to start", "held to a speed"],
)
def test_a_base_that_does_not_obey_is_no_evidence(meddle):
    guard = fresh("turtlebot4")
    config, given = guard.safety.config, replace(AVERAGED, plant=lambda v, _: Meddled(v, meddle))
    assert drive(config, World(), ORIGIN, scripted(config, TWICE), guard, 12.0, given).distance > 1
    assert not named(guard.safety)


def test_a_base_that_is_slow_to_speed_up_is_honest():
    exercise(guard := fresh("jackal"), {"robot.acceleration": 0.05})
    assert not guard.safety.warnings


@pytest.mark.parametrize("program", ["unrelated", "repeated", "ignores the output"])
def test_a_program_with_no_closed_loop_gets_the_same_commands(program):
    def commands(checks):
        safety, rng, found = (
            fresh("jackal", lidar=True, checks=checks).safety,
            np.random.default_rng(0),
            [],
        )
        safety.set_obstacles(np.stack([np.full(99, 3.2), np.linspace(-2, 2, 99)], axis=1))
        plant = Plant.from_values(safety.config.values, ORIGIN)
        driver = scripted(safety.config, ((1.1, 1.0), (1.5, 0.0), (1.1, -1.0), (1.5, 0.0)) * 2)
        for cycle in range(400):
            plant.step(asked := driver(cycle / 40, None), 1 / 40)
            state = {"unrelated": rng.uniform(-1, 1, 5), "repeated": [2.0, 0, 0, 1.0, 0]}
            found.append(safety.filter(state.get(program, plant.state), asked).command.tolist())
            assert not named(safety)
        return found

    assert commands(checks=True) == commands(checks=False)


@pytest.mark.parametrize(
    ("name", "share", "top"), [("jackal", 0.5, 1.5), ("turtlebot4", 0.1, 0.15)]
)
def test_a_base_that_has_recovered_gets_its_speed_back(name, share, top):
    exercise(guard := fresh(name), {BRAKING: share})
    assert guard.safety.problem.input_max[0] < top
    exercise(guard, {}, TWICE * 5)
    assert not guard.safety.warnings and guard.safety.problem is guard.safety.config.problem


def test_a_finding_outlasts_further_driving_and_is_seldom_changed():
    guard = fresh("jackal")
    _, said = roam(guard, 40.0, 1, unlike(guard.safety.config.values, {BRAKING: 0.5}))
    assert named(guard.safety)[BRAKING] == pytest.approx(1.0, rel=0.12)
    assert len(said) <= 8


def test_tuning_and_resetting():
    exercise(guard := fresh("jackal"), {BRAKING: 0.5})
    safety, declared = guard.safety, guard.safety.config.problem.model.constants
    measured = safety.problem.model.constants["braking"]
    assert safety.config.values[BRAKING] == 2.0 and "robot.braking is 2, but" in safety.warnings[0]
    assert safety.problem.model.constants["acceleration"] == declared["acceleration"]
    try:
        safety.tune({"robot.margin": 0.03, BRAKING: 1.9})
        assert safety.problem.model.constants["margin"] == 0.03
        assert safety.problem.model.constants["braking"] == measured < 0.9
        safety.tune({BRAKING: 0.8})
        assert not safety.warnings and safety.problem is safety.config.problem
    finally:
        safety.reset()
        safety.tune({"robot.margin": 0.02, BRAKING: 2.0})
    for forget in safety.reset, lambda: safety.tune({"filter.check_model": False}):
        exercise(guard, {BRAKING: 0.5})
        assert safety.warnings
        forget()
        assert not safety.warnings and safety.problem.model.constants == declared
