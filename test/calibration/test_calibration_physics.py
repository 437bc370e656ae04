"""Calibrated figures against bases in MuJoCo, whose wheels slip and whose odometry lies."""

from functools import cache

import pytest

from backup_cbf_ros.sim.ground.drive import TICK
from benchmarks.ground.calibration import FLOORS, ORIGIN, Trial, trial

calibrated = cache(trial)
on_each_floor = pytest.mark.parametrize(("name", "grip"), FLOORS)


@on_each_floor
def test_the_stop_is_covered_and_within_a_quarter_of_the_truth(name, grip):
    done = calibrated(name, grip)
    top = done.config.values["robot.max_speed"]
    for share in (1.0, -1.0, 0.5):
        true, written = done.stops(share * top)
        assert true < written < 1.25 * true
    true, written = done.stops(0.2 * top)
    assert true < written
    assert 0 <= done.config.settings.delay - done.conditions.delay < 0.02


@on_each_floor
def test_no_start_is_quicker_and_no_turn_ends_later_than_written(name, grip):
    done = calibrated(name, grip)
    values = done.config.values
    base = done.conditions.plant(values, ORIGIN)
    for tick in range(1, 100):
        base.step((values["robot.max_speed"], 0.0), TICK)
        assert base.state[3] < values["robot.acceleration"] * tick * TICK + 0.002
    base.step((0.0, values["robot.max_turn_rate"]), 3.0)
    yaw, rate = base.state[2], base.state[4]
    base.step((0.0, 0.0), 2.0)
    braking, lag = values["robot.turn_braking"], values["robot.turn_lag"]
    assert base.state[2] - yaw < rate**2 / (2 * braking) + braking * lag**2 / 2


@on_each_floor
def test_a_charge_at_a_wall_arrives_without_contact(name, grip):
    done = calibrated(name, grip)
    assert done.config.settings.alpha == 20
    for least, last in done.charges():
        assert least > 0 and last < 0.45


def test_wheels_that_lie_are_named_and_their_figure_would_hit():
    done = calibrated("jackal", 0.2)
    assert any(note.startswith("The wheels slip") for note in done.notes)
    assert not any("slip" in note for note in calibrated("turtlebot4", 1.0).notes)
    by_wheels = done.config.updated({"robot.braking": 12.0})
    assert min(least for least, _ in Trial(by_wheels, done.conditions, []).charges()) <= 0
