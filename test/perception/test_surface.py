"""The points handed to the filter, against the true shape of things."""

import math

import numpy as np
import pytest

from backup_cbf_ros.perception.readings import Cloud
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from support.rooms import CLOUD, Robot

SIDE = 0.29
WALLS = [[-40, SIDE, 40, SIDE], [-40, -SIDE, 40, -SIDE]]
CORRIDOR, BACKGROUND = World(walls=WALLS), [[-9, 1, 9, 1], [-9, -1, 9, -1]]
SETTLED = 10  # scans


def watch(scene, lidar, speed=0.0, turn=0.0, slip=0.0, drift=0.0, cloud=False, scans=50):
    """For each scan, the points and the frontier within 0.6 m, from the robot's true position."""
    robot, rng, seen = Robot(CLOUD if cloud else {}), np.random.default_rng(0), []
    for time in 0.1 * np.arange(scans):
        times = (time, time + lidar.sweep)
        world = scene(time) if callable(scene) else scene
        reading = lidar.scan(world, [(speed * t, 0, turn * t) for t in times], [0.0] * 6, rng)
        if cloud:
            bearings = reading.angle_min + reading.angle_increment * np.arange(lidar.beams)
            ends = np.minimum(reading.ranges, 9.0) * np.exp(1j * (bearings + math.pi / lidar.beams))
            reading = Cloud(np.column_stack([ends.real, ends.imag, np.full(len(ends), 0.3)]))
        for t in times:
            robot.world.add_pose(t, (speed * t, drift * t, (turn + slip) * t))
        robot.world.add_scan("scan", reading, time)
        assert robot.world.update(times[1]) is None
        points = np.concatenate([robot.points, robot.frontier]) - complex(speed, drift) * time
        seen.append(points[np.abs(points) < 0.6] * np.exp(-1j * slip * time))
    return seen


def intrusions(seen):
    """How far the worst point of each scan stands into the corridor."""
    return np.array([SIDE - np.abs(points.imag).min() for points in seen[SETTLED:]])


@pytest.mark.parametrize("noise", [0.01, 0.02])
@pytest.mark.parametrize(
    ("lidar", "motion"),
    [
        ({}, {}),
        ({}, {"speed": 1.0}),
        ({}, {"speed": -0.2}),
        ({}, {"turn": 1.0}),
        ({"sweep": 0.1}, {"speed": 0.5}),
        ({"beams": 1080, "field_of_view": 1.5 * math.pi}, {"speed": 0.1}),
        ({"beams": 1440}, {"speed": 0.5, "cloud": True}),
    ],
)
def test_a_wall_is_placed_to_a_third_of_the_noise_and_stays_there(noise, lidar, motion):
    nearest = intrusions(watch(CORRIDOR, Lidar(noise=noise, **lidar), **motion))
    assert np.median(np.abs(nearest)) < noise / 3
    assert np.median(np.abs(np.diff(nearest))) < 0.1 * noise
    assert -0.2 * noise < nearest.min() and nearest.max() < noise


@pytest.mark.parametrize(
    "motion", [{"turn": 1.0, "slip": 0.3}, {"turn": 0.3, "slip": -0.05}, {"drift": 0.03}]
)
def test_false_odometry_does_not_blur_a_wall(motion):
    seen = watch(CORRIDOR, Lidar(), **motion)
    assert np.median(intrusions(seen)) < 0.008
    for side in (1, -1):
        assert max(abs(p.imag[side * p.imag > 0]).min() for p in seen[SETTLED:]) < SIDE + 0.005


@pytest.mark.parametrize("noise", [0.01, 0.02])
@pytest.mark.parametrize("motion", [{}, {"turn": 0.5}, {"turn": 1.0, "slip": 0.3}])
@pytest.mark.parametrize(
    "world",
    [
        World(walls=[[0.3, 0, 1.3, 1], [0.3, 0, 1.3, -1]]),
        World(walls=[[0.3, 0, 0.45, 0.02], [0.3, 0, 0.4, -0.6], *BACKGROUND]),
        World([[0.325, 0, 0.025]], BACKGROUND),
        World([[0.308, 0, 0.008]], BACKGROUND),
    ],
    ids=["corner", "jamb", "table leg", "rod"],
)
def test_what_sticks_out_is_not_worn_away(world, motion, noise):
    seen = watch(world, Lidar(noise=noise), **motion)[SETTLED:]
    worn = np.array([points.real[np.abs(points - 0.3) < 0.1].min() - 0.3 for points in seen])
    assert abs(np.median(worn)) < 0.003 + 0.3 * noise
    assert worn.max() < 0.01 + 0.4 * noise


@pytest.mark.parametrize("noise", [0.01, 0.02])
def test_a_rod_is_not_merged_into_the_wall_behind_it(noise):
    seen = watch(World([[0.308, 0, 0.008]], [[0.36, -9, 0.36, 9]]), Lidar(noise=noise))
    worn = np.array([points.real.min() - 0.3 for points in seen[SETTLED:]])
    assert np.median(worn) < 0.5 * noise and worn.max() < 1.5 * noise


@pytest.mark.parametrize("speed", [0.05, 0.3, 1.5])
def test_a_leg_that_comes_nearer_is_not_late(speed):
    def front(time):
        return 0.55 - min(speed * max(time - 1.5, 0), 0.3)

    seen = watch(lambda time: World([[front(time) + 0.06, 0, 0.06]], BACKGROUND), Lidar())
    late = [points.real.min() - front(0.1 * k) for k, points in enumerate(seen)]
    assert max(late[SETTLED:]) < 0.015


def test_a_box_put_before_a_wall_counts_in_its_first_scan():
    box = World(walls=[*WALLS, [-0.03, SIDE - 0.05, 0.03, SIDE - 0.05]])
    seen = watch(lambda time: box if time > 1.95 else CORRIDOR, Lidar(), scans=21)
    assert intrusions(seen)[-1] > 0.045


def test_a_noise_free_scan_stays_exact():
    world = World([[1.0, 0.26, 0.02]], WALLS)
    for k, points in enumerate(watch(world, Lidar(noise=0.0), speed=0.3, turn=0.1)):
        points = points[np.abs(points + 0.03 * k - (1 + 0.26j)) > 0.3]  # clear of its shadow
        assert np.abs(points.imag).min() == pytest.approx(SIDE, abs=1e-9)


def test_a_rough_surface_is_not_taken_for_noise():
    slats = World([[x, 0.3, 0.01] for x in np.arange(-1, 1, 0.025)], [[-9, 0.32, 9, 0.32]])
    assert np.abs(intrusions(watch(slats, Lidar(noise=0.001), scans=20))).max() < 0.003
