"""Moving links, their age, other robots' frames, and sensors that share a topic."""

import cmath
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from backup_cbf_ros.perception.frames import between, to_matrix
from support.rooms import Robot, grid_message, scan, transforms

BY_TF = {"scan.mount": None, "scan.timeout": 0.5}
MOUNTS = [("base_link", "front", 0.1, 0, 0), ("base_link", "rear", -0.1, 0, math.pi)]
NOW = 1000.0


def with_map(*changes):
    cells = np.zeros((60, 60))
    cells[:, 20:] = 100  # from x = 1
    robot = Robot({"scan.mount": None, "map.topic": "keep_out"}, *changes)
    robot.world.add_map_message(grid_message(cells, origin=(0.0, -1.5, 0.0), frame="map"))
    return robot


def update(robot, time, *links, at=None, **options):
    robot.world.add_pose(time, (0.0, 0.0, 0.0), "odom")
    robot.world.add_transforms(transforms(*links, at=at), static=False, **options)
    return robot.world.update(time)


@pytest.mark.parametrize(
    ("stamp", "fresh"),
    [(NOW - 900, False), (NOW - 1, True), (NOW + 1, True), (0.0, True), (1.7e9, True)],
    ids=["old", "late", "post-dated", "unset", "on a clock of its own"],
)
def test_localisation_must_be_fresh(stamp, fresh):
    robot = with_map()
    assert (update(robot, NOW, ("map", "odom", 0.5, 0, 0), at=stamp) is None) == fresh
    assert "'map' to 'odom' is stale" in update(robot, NOW + 3.1)
    assert update(robot, NOW + 3.2, ("map", "odom", 0.4, 0, 0), at=NOW + 3.2) is None
    assert robot.gap_to(0) == pytest.approx(0.6)


def test_a_static_link_never_ages_and_the_timeout_is_a_key():
    robot = with_map()
    robot.world.add_transforms(transforms(("map", "odom", 0.5, 0, 0), at=1.0))
    assert update(robot, NOW) is None
    robot = with_map({"obstacles.transform_timeout": 1000.0})
    assert update(robot, NOW, ("map", "odom", 0.5, 0, 0), at=NOW - 900) is None


def test_a_stamp_from_the_far_future_is_not_trusted_and_does_not_shut_out_true_ones():
    robot, link = with_map(), ("map", "odom", 0.5, 0, 0)
    assert "another clock" in update(robot, NOW, link, at=1.0, arrival=(NOW, lambda stamp: -500))
    assert update(robot, NOW, link, at=1.0, arrival=(NOW, lambda stamp: 0.1)) is None


def test_a_chain_is_read_at_its_latest_common_time_and_any_link_can_be_stale():
    robot = with_map()
    update(robot, NOW, ("map", "floor", 0.0, 0, 0), at=NOW)
    update(robot, NOW, ("map", "floor", 0.4, 0, 0), at=NOW + 1)
    update(robot, NOW, ("map", "floor", 9.0, 0, 0), at=NOW - 60)  # tf2's TF_OLD_DATA
    assert update(robot, NOW, ("floor", "odom", 0.1, 0, 0), at=NOW + 0.25) is None
    assert robot.gap_to(0) == pytest.approx(0.8)
    assert "'floor' to 'odom'" in update(robot, NOW + 2.5, ("map", "floor", 0, 0, 0), at=NOW + 2.5)


def test_a_mount_on_tf_is_read_at_the_scans_stamp():
    robot = Robot(BY_TF)
    robot.world.add_transforms(transforms(("head", "laser", 0.1, 0, 0)))
    update(robot, NOW, ("odom", "base_link", 5, 5, 1), at=1.0)  # above both ends, so of no account
    for time, yaw in ((NOW - 0.1, 0.0), (NOW + 0.3, 2.0)):
        update(robot, NOW, ("base_link", "head", 0, 0, yaw), at=time)
    assert robot.look(scan((0, 2.0), frame="laser"), NOW) is None
    assert robot.points == pytest.approx([cmath.rect(2.1, 0.5)])
    assert "it was moving" in robot.look(scan((0, 2.1), frame="laser"), NOW + 0.7)


def test_a_fixed_mount_may_come_on_tf_once_a_second():
    robot = Robot(BY_TF)
    for step in range(50):
        if step in (0, 10, 20):
            update(robot, NOW + 0.1 * step, MOUNTS[0], at=NOW + 0.1 * step)
        fault = robot.look(scan(frame="front"), NOW + 0.1 * step)
        assert fault is None or (step >= 40 and "transform_timeout" in fault)
    assert fault


def test_interpolation_agrees_with_scipy():
    turns, rng = Rotation.random(40, random_state=0), np.random.default_rng(0)
    for i in range(39):
        share, (start, end) = rng.random(), turns[i : i + 2].as_quat()
        matrix = to_matrix(between((0, 0, 0, *start), (1, 2, 3, *end), share))
        assert matrix[:3, :3] == pytest.approx(Slerp([0, 1], turns[i : i + 2])(share).as_matrix())
        assert matrix[:3, 3] == pytest.approx(share * np.array([1, 2, 3]))


@pytest.mark.parametrize("order", [(True, False, True), (False, True), (True,)])
def test_another_robots_frames_do_not_displace_ours(order):
    robot = with_map()
    for step, shared in enumerate(order):
        time = NOW + 0.1 * step
        update(robot, time, ("map", "odom", 0.2 if shared else 0.5, 0, 0), at=time, shared=shared)
    assert robot.gap_to(0) == pytest.approx(0.8 if all(order) else 0.5)


def test_another_robots_localisation_does_not_stand_in_for_ours():
    robot, theirs = with_map(), ("map", "odom", 0.2, 0, 0)
    update(robot, NOW, theirs, at=NOW, shared=True)
    assert "no transform" in update(robot, NOW, ("odom", "base_link", 0, 0, 0), at=NOW)
    assert "no transform" in update(robot, NOW, theirs, at=NOW, shared=True)


def both(robot, time, frames=("front", "rear")):
    """Each half-circle lidar has a return straight ahead of it."""
    for frame in frames:
        fault = robot.look(scan((0, 1.0 + (frame == "rear")), degrees=180, frame=frame), time)
    return fault


@pytest.mark.parametrize("change", [BY_TF, {}], ids=["no mount", "scan.mount"])
@pytest.mark.parametrize("frames", [("front", "rear"), ("rear", "front")])
def test_lidars_that_share_a_topic_each_have_a_view_and_each_must_live(change, frames):
    robot = Robot(change)
    robot.world.add_transforms(transforms(*MOUNTS))
    assert not any(both(robot, 0.1 * step, frames) for step in range(3))
    assert sorted(robot.points.real) == pytest.approx([-2.1, 1.1])
    assert (robot.lower[0], robot.upper[0]) == (-1.0, 1.0)
    faults = [both(robot, 0.1 * step, ["front"]) for step in range(3, 40)]
    assert all("stale" in fault and "'rear'" in fault for fault in faults[5:])
    assert robot.world.ages(4.0)["scan"] == pytest.approx(3.8)
    assert both(robot, 4.0) is None


def test_one_mount_for_two_frames_brakes_even_once_one_is_silent():
    robot = Robot()
    for step in range(4):
        fault = both(robot, 0.1 * step)
        assert "'front' and 'rear'" in fault and "scan.mount" in fault
    assert all(both(robot, 0.1 * step, ["front"]) for step in range(4, 30))


@pytest.mark.parametrize("frames", ["aaaaabbbbbbbbb", "aaaaabaaaaaaaa"], ids=["renamed", "stray"])
def test_a_frame_that_was_no_second_sensor_is_forgotten(frames):
    robot = Robot()
    faults = [both(robot, 0.1 * step, frame) for step, frame in enumerate(frames)]
    assert faults[5] and faults[-1] is None


def test_frames_without_end_are_refused():
    assert "more than 8 frames" in both(Robot(), 0.0, map(str, range(100)))


def test_graded_cells_name_their_key():
    def robot_at(x, change):
        cells = np.zeros((400, 400))
        cells[:, 20:] = 70
        robot = Robot({"scan.mount": None, "map.topic": "keep_out"}, change)
        robot.world.add_map_message(grid_message(cells))
        robot.world.add_pose(0.0, (x, 10.0, 0.0), "odom")
        return robot, robot.world.update(0.0)

    assert robot_at(0.1, {})[0].world.warnings == ()
    assert "map.occupied_from" in robot_at(0.7, {})[0].world.warnings[0]
    held = robot_at(0.7, {})[0].filter([0.7, 10.0, 0.0, 0.3, 0.0], [0.5, 0.0])
    assert "obstacle" in held.active and "map.occupied_from" in held.reason
    assert "map.occupied_from" in robot_at(10.0, {})[1]
    robot, fault = robot_at(0.7, {"map.occupied_from": 100})
    assert (fault, len(robot.points), robot.world.warnings) == (None, 0, ())
