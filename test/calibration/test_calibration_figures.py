"""Known figures come back from the simple plant, however it was driven. Doubt gives no figure."""

import math
from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from backup_cbf_ros.calibration.ground.figures import calibrate
from backup_cbf_ros.calibration.ground.manoeuvres import BLIND, Guide
from backup_cbf_ros.calibration.recording import CalibrationError
from backup_cbf_ros.calibration.result import TooLittleDataError
from backup_cbf_ros.calibration.rewrite import settle
from backup_cbf_ros.sim.ground.drive import Conditions
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.calibration import plan, record, recording_of
from support.ground import robot

BLIND_BASE = Conditions(lidar=None)
DRIVE = {"filter.delay": 0.2, "robot.lag": 0.2, "robot.braking": 1.1, "robot.acceleration": 1.4}
DRIVE |= {"robot.reverse_lag": 0.3, "robot.reverse_braking": 0.8, "robot.turn_lag": 0.08}
TURN = {"robot.turn_braking": 3.0, "robot.turn_acceleration": 5.0}
CAR = {"robot.braking": 3.5, "robot.acceleration": 3.0, "robot.steering_rate": 1.5}
SHORT = plan(robot("turtlebot4"))[:16]  # ends with the second turn


def written(config, entries):
    result = calibrate(recording_of(config, entries))
    return settle(config, result.figures), " ".join(result.notes)


@cache
def usual():
    return record(robot("turtlebot4"), Conditions(), SHORT)


def without_lidar():
    return deepcopy([entry for entry in usual() if entry[0] != "scan"])


def assert_recovered(values, truth, slack=1.0):
    for key, true in truth.items():
        if key in ("filter.delay", "robot.turn_lag"):  # too high is no safer
            assert values[key] == pytest.approx(true, abs=0.02 * slack), key
        elif key.endswith(("lag", "acceleration")):
            assert true <= values[key] < (1 + 0.35 * slack) * true, key
        else:
            assert (1 - 0.15 * slack) * true < values[key] <= true, key


def shipped_truth(name="turtlebot4"):
    keys = "filter.delay", "robot.lag", "robot.braking", "robot.acceleration", "robot.turn_braking"
    return {key: robot(name).values[key] for key in keys}


@pytest.mark.parametrize(
    ("name", "truth"),
    [("diff_drive", DRIVE | TURN), ("holonomic", DRIVE | TURN), ("f1tenth", DRIVE | CAR)],
)
def test_each_kind_of_base_gives_back_its_figures(name, truth):
    real = robot(name, truth)
    conditions = BLIND_BASE if name == "diff_drive" else Conditions(Lidar(sweep=0.1))
    values, notes = written(robot(name), record(real, conditions, plan(real, rest=2.0)))
    assert_recovered(values, truth)
    assert values.keys() == truth.keys()
    assert ("rests on the wheels" in notes) == (name == "diff_drive")


def test_a_smoother_gives_only_the_braking_that_it_showed():
    config = robot("turtlebot4")
    values, notes = written(config, record(config, BLIND_BASE, slew=1.0))
    assert 0.4 < values["robot.braking"] < 0.46 and "gentle" in notes
    assert values["robot.acceleration"] > 0.9 and values["robot.lag"] > 0.15
    assert values["filter.delay"] == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("base_times_out", [True, False])
def test_a_keyboard_that_falls_silent(base_times_out):
    def sends(time, command):
        phase = (time - 1.01) % 2.7
        return (
            any(command) and phase < 0.95
            if base_times_out
            else min(phase, abs(phase - 1.43)) < 0.05
        )

    config = robot("turtlebot4")
    values, _ = written(config, record(config, BLIND_BASE, sends=sends))
    assert_recovered(values, shipped_truth())


def test_jitter_jumps_and_bad_numbers_in_the_odometry():
    entries, rng = without_lidar(), np.random.default_rng(0)
    for index, (name, time, message) in enumerate(entries):
        if name == "state":
            message.header.stamp.nanosec += round(rng.normal(0, 2e6))
            message.pose.pose.position.x += rng.normal(0, 0.001) + 5.0 * (time > 3.4)
            message.pose.pose.position.y += math.nan if index % 98 == 0 else 0.0
    assert_recovered(written(robot("turtlebot4"), entries)[0], shipped_truth(), slack=2.0)


def test_stamps_in_simulated_time_beside_a_wall_clock():
    entries = [(name, 5000 + 2 * time, message) for name, time, message in without_lidar()]
    assert_recovered(written(robot("turtlebot4"), entries)[0], shipped_truth())


def test_one_long_stop_sets_the_braking():
    class SlickPatch(Plant):
        time = 0.0

        def step(self, command, duration):
            self.time += duration
            first = replace(self.motors[0], braking=0.6 if 7 < self.time < 9 else 0.9)
            self.motors = first, self.motors[1]
            super().step(command, duration)

    config = robot("turtlebot4")
    values, _ = written(config, record(config, replace(BLIND_BASE, plant=SlickPatch.from_values)))
    braking, lag = values["robot.braking"], values["robot.lag"]
    worst = 0.46**2 / 1.2 + 0.6 * 0.15**2 / 2
    assert (
        0.46 * (values["filter.delay"] - 0.1) + 0.46**2 / (2 * braking) + braking * lag**2 / 2
        > 0.96 * worst
    )


def test_odometry_that_echoes_the_commands_does_not_hide_the_delay():
    config = robot("turtlebot4")
    late = record(config, Conditions(delay=0.3), SHORT)
    values, notes = written(config, without_lidar() + [e for e in late if e[0] == "scan"])
    assert values["filter.delay"] == pytest.approx(0.3, abs=0.03) and "echoes" in notes


@pytest.mark.parametrize("can_reverse", [True, False])
def test_reverse_that_was_not_driven_is_left_alone(can_reverse):
    config = robot(
        "turtlebot4", {"robot.braking": 0.5, "robot.max_reverse_speed": 0.3 * can_reverse}
    )
    moves = [(seconds, np.abs(command)) for seconds, command in SHORT]
    values, notes = written(config, record(robot("turtlebot4"), BLIND_BASE, moves))
    assert values["robot.braking"] > 0.8 and "left alone" in notes
    assert values.get("robot.reverse_braking") == (0.5 if can_reverse else None)
    assert "robot.reverse_lag" not in values


def test_a_noisy_lidar_raises_the_margin_and_a_quiet_one_does_not():
    config = robot("turtlebot4")
    assert "robot.margin" not in written(config, usual())[0]
    values, notes = written(config, record(config, Conditions(Lidar(noise=0.03, strays=3)), SHORT))
    assert 0.055 <= values["robot.margin"] <= 0.07 and "raised" in notes


@pytest.mark.parametrize("noise", [0.0, 0.03])
def test_a_corridor_is_noticed(noise):
    config = robot("turtlebot4")
    along = World(walls=[[-50, side, 50, side] for side in (-0.6, 1.2)])
    entries = record(config, Conditions(Lidar(noise=noise)), SHORT, world=along)
    with pytest.raises(TooLittleDataError, match=r"(?s)straight ahead.*corridor"):
        written(config, entries)
    advice = Guide(recording_of(config, entries[:700])).still_needed()
    assert "2 more times" in advice[0] and advice[-1] == BLIND
    assert Guide(recording_of(config, usual())).still_needed() == []


@pytest.mark.parametrize(
    ("seconds", "needed", "done"),
    [
        (0.12, "straight ahead.*2 more", "corridor"),
        (5, "1 more time", "corridor"),
        (15, "turn", "ahead"),
    ],
)
def test_too_little_data_says_what_to_drive(seconds, needed, done):
    with pytest.raises(TooLittleDataError, match=needed) as caught:
        written(robot("turtlebot4"), [entry for entry in usual() if entry[1] < seconds])
    assert done not in str(caught.value)


@pytest.mark.parametrize(("scale", "shift"), [(0.0, 0.0), (-1.0, 0.0), (10.0, 0.0), (1.0, 0.3)])
def test_commands_that_the_base_did_not_obey_are_refused(scale, shift):
    entries = [(n, t + shift * (n == "cmd_vel"), message) for n, t, message in without_lidar()]
    for name, _, message in entries:
        if name == "cmd_vel":
            message.linear.x *= scale
    with pytest.raises(CalibrationError, match="does not follow the command"):
        written(robot("turtlebot4"), entries)


def test_a_wrong_mount_is_refused():
    config = robot("turtlebot4", {"scan.mount": [0.0, 0.0, 0.2, 0.0, 0.0, -1.57]})
    with pytest.raises(CalibrationError, match=r"scan\.mount"):
        written(config, usual())


@pytest.mark.parametrize("ranges", [math.inf, math.nan, 0.0, 1.0])
def test_a_lidar_that_shows_nothing_gives_no_figure(ranges):
    entries = deepcopy(usual())
    for name, _, message in entries:
        if name == "scan":
            message.ranges[:] = ranges
    with pytest.raises(TooLittleDataError, match="cannot see"):
        written(robot("turtlebot4"), entries)


def test_a_recording_that_starts_and_ends_on_the_move():
    config = robot("turtlebot4")
    entries = [entry for entry in record(config, BLIND_BASE) if 2.0 < entry[1] < 26.3]
    assert_recovered(written(config, entries)[0], shipped_truth(), slack=2.0)
