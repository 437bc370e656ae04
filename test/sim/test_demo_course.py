"""The demo's course in the quick simulator, and its animation."""

import numpy as np
import pytest
from PIL import Image, ImageColor

from backup_cbf_ros.sim.figures import RED
from backup_cbf_ros.sim.ground import scene
from backup_cbf_ros.sim.ground.animation import save_animation
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.shape import Shape
from support.ground import robot


def trip_with(guard, seed=0, over=scene.is_over):
    course = scene.hall(), scene.START, scene.reckless_driver()
    return drive(robot(scene.ROBOT), *course, guard, 16.0, Conditions(seed=seed), over)


@pytest.mark.parametrize("seed", range(3))
def test_the_filtered_robot_arrives_untouched(seed):
    trip = trip_with(Filtered(robot(scene.ROBOT)), seed)
    assert trip.closest > 0 and scene.has_arrived(trip.states[-1])


def test_it_rests_at_the_goal_when_the_drive_goes_on_as_in_rviz():
    trip = trip_with(Filtered(robot(scene.ROBOT)), over=lambda time, state: False)
    assert trip.closest > 0 and scene.has_arrived(trip.states[-1])
    assert trip.states[-1, 3:] == pytest.approx([0, 0], abs=0.01)


def test_the_animation_plays_a_crash_in_real_time(tmp_path):
    trip, shape = trip_with(Unguarded()), Shape.from_values(robot(scene.ROBOT).values)
    assert trip.closest <= 0
    save_animation(scene.hall(), shape, {"blind": trip}, scene.GOAL, tmp_path / "trip.gif")
    reds, milliseconds = [], []
    with Image.open(tmp_path / "trip.gif") as animation:
        for index in range(animation.n_frames):
            animation.seek(index)
            error = np.array(animation.convert("RGB"), dtype=int) - ImageColor.getrgb(RED)
            reds.append((np.abs(error).max(axis=2) < 25).sum())
            milliseconds.append(animation.info["duration"])
    assert sum(milliseconds[:-1]) / 1000 == pytest.approx(trip.times[-1], abs=0.1)
    assert reds[-1] > reds[len(reds) // 2] + 300  # until the crash, only the legend is red
