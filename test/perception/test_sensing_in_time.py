"""Freshness, motion between and during scans, jumps, and memory."""

import cmath
import math

import numpy as np
import pytest

from backup_cbf_ros.perception.memory import MAX_REMEMBERED
from backup_cbf_ros.perception.readings import Scan
from support.rooms import BEARINGS, Robot, scan


def test_a_scan_that_never_came_or_went_stale_brakes_until_it_returns():
    robot = Robot({"scan.timeout": 0.3})
    robot.world.add_pose(0.0, (0, 0, 0))
    assert "scan never came" in robot.world.update(0.0)
    assert robot.world.ages(0.0) == {"scan": math.inf}
    assert robot.look(scan(), time=1.0) is None
    assert robot.world.update(1.29) is None
    assert "scan.timeout (0.3 s)" in robot.world.update(1.31)
    assert robot.look(scan(), time=2.0) is None
    robot.world.add_scan("scan", scan(), 99.0)
    assert "another clock" in robot.world.update(2.1)


def test_each_sensor_must_be_fresh():
    robot = Robot({"sensors.rear.mount": [0, 0, 0, 0, 0, math.pi], "sensors.rear.topic": "/back"})
    assert "rear never came: nothing was received on '/back'" in robot.look(scan())
    assert robot.look(scan((0, 1.0)), sensor="rear") is None
    assert robot.points == pytest.approx([-1.0])
    assert "sensors.rear.timeout" in robot.look(scan(), time=0.6)


def test_a_scan_waits_for_a_pose():
    robot = Robot()
    robot.world.add_scan("scan", scan((0, 2.0)), 0.0)
    assert "no pose" in robot.world.update(0.0)
    robot.world.add_pose(0.02, (1.0, 0.0, 0.0))
    assert robot.world.update(0.02) is None
    assert robot.points == pytest.approx([3.0])


@pytest.mark.parametrize("stamp", [0.13, 0.34], ids=["between poses", "after the last"])
def test_a_scan_is_placed_at_the_pose_of_its_stamp_across_the_yaw_seam(stamp):
    robot = Robot()
    for time in (0.0, 0.1, 0.2, 0.3):
        robot.world.add_pose(time, (time, 0.0, math.remainder(2.9 + 2 * time, math.tau)))
    robot.world.add_scan("scan", scan((0, 2.0)), stamp)
    assert robot.world.update(0.35) is None
    assert robot.points == pytest.approx([stamp + cmath.rect(2.0, 2.9 + 2 * stamp)])


@pytest.mark.parametrize(("time_increment", "straight"), [(0.1 / 360, True), (0.0, False)])
def test_a_wall_scanned_while_moving_comes_out_straight(time_increment, straight):
    times = np.arange(360) * 0.1 / 360
    facing = np.cos(BEARINGS + 2.0 * times)
    ranges = np.where(facing > 0.5, (2.0 - times) / facing, math.inf)
    robot = Robot()
    for time in (0.0, 0.05, 0.1):
        robot.world.add_pose(time, (time, 0.0, 2.0 * time))
    robot.world.add_scan("scan", Scan(ranges, -math.pi, math.radians(1), 0.1, 9, time_increment), 0)
    robot.world.update(0.1)
    assert (np.abs(robot.points.real - 2.0).max() < 1e-6) == straight


def test_beams_that_would_be_from_the_future_were_taken_at_once():
    robot = Robot()
    robot.world.add_pose(0.0, (0.0, 0.0, 0.0), "odom")
    robot.look(scan((0, 2.0), time_increment=0.1 / 360), time=0.1, pose=(0.1, 0.0, 0.0))
    assert robot.points == pytest.approx([2.1])


@pytest.mark.parametrize(
    ("pose", "frame"), [((5, 1, 0), "odom"), ((0, 0, 2), "odom"), ((0.05, 0, 0), "other")]
)
def test_after_an_odometry_jump_obstacles_stay_beside_the_robot(pose, frame):
    robot = Robot()
    robot.look(scan((0, 1.0)))
    robot.world.add_pose(0.05, pose, frame)
    assert "odometry has jumped" in robot.world.update(0.05)
    assert robot.points == pytest.approx([complex(*pose[:2]) + cmath.exp(1j * pose[2])])
    robot.world.add_scan("scan", scan((0, 1.0)), 0.04)
    assert "odometry has jumped" in robot.world.update(0.06)
    robot.world.add_scan("scan", scan(), 0.1)
    assert robot.world.update(0.1) is None
    assert len(robot.points) == 0


def test_a_clock_that_jumps_back_leaves_nothing_behind():
    robot = Robot()
    robot.look(scan((0, 1.0), degrees=180), time=100.0)
    robot.world.add_pose(0.0, (0, 0, 3), "odom")
    assert "never came" in robot.world.update(0.0)
    assert robot.look(scan(degrees=180), time=0.1, pose=(0, 0, 3)) is None
    assert len(robot.points) == 0


def test_a_point_is_remembered_briefly_once_out_of_view():
    def remembered(distance, seconds, change):
        robot = Robot(change)
        robot.look(scan((89, distance), degrees=180))
        for step in range(1, round(10 * seconds) + 1):
            assert robot.look(scan(degrees=180), 0.1 * step, (0.0, 0.0, -0.1)) is None
        return robot.gap_to(cmath.rect(distance, math.radians(89))) < 1e-9

    assert remembered(1.0, 1.9, {})
    assert not remembered(1.0, 2.2, {})
    assert not remembered(1.0, 0.1, {"obstacles.memory": 0.0})
    assert remembered(0.3, 10.0, {}), "within reach of turning, it must outlast any wait"


def test_a_point_that_is_seen_to_be_gone_is_dropped_but_a_hidden_one_is_kept():
    robot = Robot()
    robot.look(scan((0, 1.0), (90, 1.0)))
    robot.look(scan((90, 0.5)), time=0.1)
    assert robot.points == pytest.approx([0.5j, 1j])


def test_a_point_that_fell_inside_range_min_stays_if_the_driver_writes_zero_for_it():
    robot = Robot({"scan.empty_is_free": True})
    robot.look(scan((0, 0.65), rest=0.0, range_min=0.6))
    for step in range(1, 50):
        robot.look(scan(rest=0.0, range_min=0.6), 0.1 * step, (0.1, 0.0, 0.0))
    assert robot.points == pytest.approx([0.65])
    robot.look(scan(rest=0.0, range_min=0.6), 5.0)
    assert len(robot.points) == 0


def test_memory_is_bounded():
    robot, rng = Robot({"obstacles.memory": 60.0}), np.random.default_rng(0)
    for step in range(40):
        ranges = rng.uniform(1.4 - 0.025 * step, 1.41 - 0.025 * step, 3600) + 0.3 * rng.random(3600)
        robot.look(Scan(ranges, 0.0, math.tau / 3600, 0.05, 10.0), 0.1 * step)
    assert len(robot.points) == 3600 + MAX_REMEMBERED


def test_one_short_reading_does_not_make_the_zone_inside_range_min_count_as_seen():
    robot = Robot()
    robot.look(scan((0, 0.65), (90, 0.4), range_min=0.6))
    robot.look(scan(range_min=0.6), 0.1, (0.1, 0.0, 0.0))
    assert robot.points == pytest.approx([0.65])


def test_a_sensor_cannot_erase_what_another_saw():
    robot = Robot({"sensors.low.mount": [0.0] * 6, "sensors.low.topic": "/low"})
    robot.look(scan((0, 0.65), range_min=0.6), sensor="low")
    robot.look(scan(range_min=0.6), 0.1, (0.1, 0.0, 0.0), sensor="low")
    assert robot.look(scan(), 0.15, (0.1, 0.0, 0.0)) is None
    assert robot.points == pytest.approx([0.65])
