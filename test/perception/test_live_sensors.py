"""Sensors that are switched and tuned while the filter runs."""

import math

import pytest

from backup_cbf_ros import ConfigError
from support.rooms import Robot, scan, transforms

HALVES = {
    "scan.field_of_view": [-2.0, 2.0],
    "sensors.rear.mount": [0.0] * 6,
    "sensors.rear.field_of_view": [1.0, 5.3],
}
AT_REST, POST = [0.0] * 5, scan((-3, 3, 1.0))


def test_what_a_sensor_alone_covered_is_unseen_while_it_is_off():
    robot = Robot(HALVES)
    robot.look(scan((170, 179, 1.0)), sensor="rear")
    assert robot.look(scan()) is None and robot.lower[0] == -1.0 and len(robot.points)
    robot.tune({"sensors.rear.enabled": False})
    assert robot.look(scan(), 5.0) is None
    assert (robot.lower[0], robot.upper[0], len(robot.points)) == (0.0, 1.0, 0)
    assert "rear is off" in robot.world.warnings[0]
    assert "sensors.rear.enabled" in robot.filter(AT_REST, [-0.5, 0.0]).reason


@pytest.mark.parametrize(
    "kind", ["sensor_msgs/msg/LaserScan", "sensor_msgs/msg/Range", "nav2_msgs/msg/Costmap"]
)
def test_with_every_sensor_off_the_robot_stands(kind):
    robot = Robot({"scan.enabled": False, "scan.type": kind, "scan.mount": None})
    robot.world.add_pose(0.0, AT_REST[:3])
    assert robot.world.update(0.0) is None
    assert [robot.filter(AT_REST, [speed, 0.0]).command[0] for speed in (1, -1)] == [0.0, 0.0]
    robot.tune({"obstacles.unseen_speed": 0.1})
    robot.world.update(0.05)
    assert robot.filter(AT_REST, [1.0, 0.0]).command[0] == pytest.approx(0.1)


def test_switched_on_it_uses_a_fresh_reading_at_once_and_a_stale_one_never():
    robot = Robot()
    robot.look(POST)
    for time, fresh in ((1.0, False), (2.0, True)):
        robot.tune({"scan.enabled": False})
        robot.world.add_pose(time, AT_REST[:3], "odom")
        assert (robot.look(POST, time) if fresh else robot.world.update(time)) is None
        robot.tune({"scan.enabled": True})
        assert (robot.world.update(time + 0.05) is None) == fresh
        assert (robot.gap_to(1.0) < 0.01, robot.upper[0]) == (fresh, float(fresh))


def test_a_switch_does_not_revive_a_dead_lidar():
    robot = Robot()
    robot.look(scan((0, 90, 2.5), rest=2.0))
    assert "died" in robot.look(scan(), 0.1)
    robot.tune({"scan.enabled": False})
    assert robot.look(scan(), 0.2) is None
    robot.tune({"scan.enabled": True})
    assert "died" in robot.look(scan(), 0.3)


def test_a_mount_is_moved_and_given_back_to_tf():
    robot, post = Robot({"scan.timeout": 0.5}), scan((-3, 3, 1.0), frame="laser")
    robot.world.add_transforms(transforms(("base_link", "laser", 0.1, 0, 0)))
    robot.look(post)
    for time, mount, place in ((0.1, [0, 0, 0, 0, 0, math.pi / 2], 1j), (0.2, [], 1.1)):
        robot.tune({"scan.mount": mount})
        assert robot.world.update(time) is None
        assert abs(robot.points - place).max() < 0.06


def test_keys_that_were_unset_take_effect_at_the_next_update():
    robot = Robot()
    robot.look(scan((90, 179, math.nan)))
    assert robot.lower[0] == 0.0
    for change, lowest in (
        ({"scan.nan_is_free": True}, -1.0),
        ({"scan.field_of_view": [-2, 2]}, 0.0),
        ({"scan.field_of_view": None, "geofence.keep_out.a.circle": [5, 5, 1]}, -1.0),
        ({"scan.range": [0.05, 0.2]}, 0.0),
    ):
        robot.tune(change)
        assert robot.world.update(0.1) is None and robot.lower[0] == lowest
    robot.tune({"scan.timeout": 0.05})
    assert "0.05 s" in robot.world.update(0.1)


def test_tuning_keeps_what_is_remembered_until_the_memory_is_cut():
    robot, blind = Robot(), scan((-20, 20, math.nan))
    robot.look(POST)
    robot.look(blind, 0.1)
    robot.tune({"scan.max_gap": 0.1, "scan.timeout": 1.0})
    robot.look(blind, 0.2)
    assert robot.gap_to(1.0) < 0.01
    robot.tune({"obstacles.memory": 0.1})
    robot.look(blind, 0.3)
    assert len(robot.points) == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scan.range": [3.0, 1.0]}, "low to high"),
        ({"scan.timeout": 0.0}, "scan.timeout"),
        ({"scan.enabeld": False}, "scan.enabled"),
        ({"scan.type": "sensor_msgs/msg/Range"}, "restart"),
        ({"sensors.rear.topic": "other"}, "restart"),
        ({"sensors.new.enabled": True}, "add or remove a sensor"),
    ],
)
def test_a_bad_change_is_refused_whole(change, words):
    robot = Robot(HALVES)
    before = robot.config
    with pytest.raises(ConfigError, match=words):
        robot.tune({"sensors.rear.enabled": False, **change})
    assert robot.config is before


def test_a_robot_with_no_lidar_cannot_be_given_one():
    robot = Robot({"scan.mount": None, "geofence.keep_in": [-3, -3, 3, -3, 3, 3, -3, 3]})
    with pytest.raises(ConfigError, match="add or remove a sensor"):
        robot.tune({"scan.enabled": True})
