"""Sensors that are dead or stuck, and the honest ones that look like them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.perception.readings import Cloud
from backup_cbf_ros.sim.ground.world import World
from support.ground import held
from support.rooms import BEARINGS, CLOUD, Robot, drive_with, scan

WALL = World(walls=[[3.0, -9.0, 3.0, 9.0]])
ROOM = World(room=[(-2, -2), (3, -2), (3, 2), (-2, 2)])
CORRIDOR = World(walls=[[-50.0, 0.6, 50.0, 0.6], [-50.0, -0.7, 50.0, -0.7]])
NAN_IS_FREE = {"scan.nan_is_free": True}


def dies(value, at):
    def rewrite(time, reading):
        return replace(reading, ranges=np.full(360, value)) if time >= at else reading

    return rewrite


def freezes(at, buffers=1):
    kept = []

    def rewrite(time, reading):
        if time < at:
            kept[:] = [*kept, reading][-buffers:]
            return reading
        kept.append(kept.pop(0))
        return kept[-1]

    return rewrite


@pytest.mark.parametrize("world", [ROOM, WALL], ids=["room", "wall"])
@pytest.mark.parametrize("value", [0.0, math.inf, 8.0, 9.0, math.nan, 5.0])
def test_a_lidar_that_dies_on_the_way_to_a_wall_brakes(world, value):
    trip, results = drive_with(NAN_IS_FREE, world, held(1.0, 0.0), 4.0, dies(value, 1.5))
    assert trip.closest > 0.4 and abs(trip.states[-1, 3]) < 0.01
    assert ("is zero" if value == 0 else "has the lidar died") in results[-1].reason


@pytest.mark.parametrize(
    ("value", "change"),
    [
        (math.inf, {}),
        (8.0, {}),
        (9.0, {}),
        (math.nan, NAN_IS_FREE),
        (0.0, {"scan.empty_is_free": True}),
    ],
)
def test_open_ground_is_crossed_and_so_is_the_way_out_to_it(value, change):
    def rewrite(time, reading):
        return replace(reading, ranges=np.where(reading.ranges > 8.0, value, reading.ranges))

    behind = World(walls=[[-6.0, -9.0, -6.0, 9.0]])
    trip, _ = drive_with(change, behind, held(1.0, 0.0), 4.0, rewrite)
    assert not trip.altered[5:].any() and trip.states[-1, 0] > 3


def test_zeros_name_their_key_and_a_dead_lidar_is_trusted_again_once_it_sees():
    assert "scan.empty_is_free" in Robot().look(scan(rest=0.0))
    assert "is zero" in Robot(NAN_IS_FREE).look(scan((0, 9, math.nan), (20, 0.007), rest=0.0))
    robot, room = Robot({"scan.empty_is_free": True}), scan((0, 90, 1.0), rest=2.0)
    assert robot.look(room) is None
    for step in range(1, 30):
        assert "died" in robot.look(scan(rest=0.0), 0.1 * step)
    assert robot.look(room, 3.0) is None


@pytest.mark.parametrize(
    ("world", "rewrite", "noise"),
    [
        (WALL, freezes(1.0), 0.01),
        (WALL, freezes(1.0), 0.0),
        (WALL, freezes(1.0, buffers=2), 0.01),
        (World(walls=[[-50.0, -5.5, 50.0, 4.5]]), freezes(0.3), 0.0),
        (World(posts=[[2.0, 0.0, 0.02]]), freezes(1.0), 0.0),
        (WALL, dies(2.0, 0.0), 0.0),
    ],
    ids=["noisy", "noise-free", "two buffers", "a glancing wall", "a post", "one value"],
)
def test_a_frozen_scan_brakes(world, rewrite, noise):
    trip, results = drive_with({}, world, held(1.0, 0.0), 4.0, rewrite, noise=noise)
    assert trip.closest > 0.03 and abs(trip.states[-1, 3]) < 0.01
    assert "scan is frozen" in results[-1].reason


@pytest.mark.parametrize("speed", [0.02, 1.0])
def test_it_is_the_check_that_keeps_a_frozen_robot_off_the_wall(speed):
    def closest(check):
        change, start = {"scan.check_repeats": check}, (2.69 if speed < 1 else 0.0, 0.0, 0.0)
        return drive_with(change, WALL, held(speed, 0.0), 8.0, freezes(0.3), start)[0].closest

    assert closest(False) <= 0 < 0.02 < closest(True)


@pytest.mark.parametrize("view", [math.tau, math.pi])
def test_a_noise_free_corridor_is_driven(view):
    trip, _ = drive_with({}, CORRIDOR, held(1.0, 0.0), 6.0, noise=0.0, field_of_view=view)
    assert not trip.altered[5:].any() and trip.states[-1, 0] > 5


def test_turning_in_a_round_room_and_a_driver_that_sends_each_scan_three_times():
    robot = Robot()
    for step in range(60):
        assert robot.look(scan(rest=1.5), 0.1 * step, (0.0, 0.0, 0.2 * step)) is None

    kept = []

    def thrice(time, reading):
        kept.append(reading)
        return kept[(len(kept) - 1) // 3 * 3]

    trip, results = drive_with({}, ROOM, held(1.0, 0.0), 6.0, thrice)
    assert 0.02 < trip.closest < 0.15
    assert not any("frozen" in result.reason for result in results)


def test_a_pose_that_settles_late_is_no_frozen_scan():
    robot, reading = Robot(), scan((-30, 30, 1.0))
    robot.look(reading, 0.0, (0.05, 0.0, 0.0))
    assert not any(robot.look(reading, 0.1 * step) for step in range(1, 20))


@pytest.mark.parametrize(
    "declared", [{}, {"scan.field_of_view": [-3.15, 3.15], "scan.range": [0, 6]}]
)
@pytest.mark.parametrize("heading", [0.0, math.pi / 2], ids=["along", "toward"])
def test_a_repeated_cloud_of_a_corridor(declared, heading):
    with np.errstate(divide="ignore"):
        ranges = np.minimum(1.5 / np.abs(np.sin(BEARINGS + heading)), 6.0)
    points = [ranges * np.cos(BEARINGS), ranges * np.sin(BEARINGS), 0.5 * (ranges < 6)]
    robot, cloud = Robot(CLOUD, declared), Cloud(np.column_stack(points))
    faults = [robot.look(cloud, 0.1 * step, (0.05 * step, 0.0, 0.0)) for step in range(30)]
    assert "frozen" in faults[8] if heading else not any(faults)
