"""Polygons and costmaps, in the library."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from backup_cbf_ros import ConfigError, Polygon
from support.rooms import Robot, configured, scan, transforms, turned, xyz

POLYGONS = {"scan.mount": None, "scan.type": "geometry_msgs/msg/PolygonInstanceStamped"}
COSTMAP = {"scan.mount": None, "scan.type": "nav2_msgs/msg/Costmap"}
AT_REST = [0.0] * 5


def box(x, size=0.4, **more):
    """Its near side is at x."""
    return Polygon([(x, -size), (x + size, -size), (x + size, size), (x, size)], **more)


def costmap(cost, frame="odom"):
    """4 m square about the origin, with that cost from x = 1 to 1.1."""
    cells = np.zeros((40, 40), dtype=np.uint8)
    cells[:, 30] = cost
    origin = Fields(position=xyz(-2.0, -2.0), orientation=turned(0.0))
    metadata = Fields(size_x=40, size_y=40, resolution=0.1, origin=origin)
    return Fields(header=Fields(frame_id=frame), metadata=metadata, data=cells.ravel())


@pytest.mark.parametrize(
    ("frame", "near_side"),
    [("odom", 1), ("", 1), ("base_link", 1.5j), ("mast", 1.7j), ("map", 0.7), ("ground", 1.4j)],
)
def test_a_polygon_stays_where_its_frame_was_at_its_stamp(frame, near_side):
    robot = Robot(POLYGONS)
    links = [("base_link", "mast", 0.2, 0, 0), ("ground", "base_link", 0.1, 0, 0)]
    robot.world.add_transforms(transforms(*links, ("map", "odom", 0.3, 0, 0)))
    robot.world.add_pose(0.0, (0.0, 0.5, math.pi / 2), "odom")
    robot.world.add_scan("scan", Polygon([(1.0, 0.0)], frame), 0.0)
    robot.world.add_pose(0.2, (0.0, 0.6, math.pi / 2), "odom")
    assert robot.world.update(0.2) is None
    assert robot.points == pytest.approx(near_side)


def test_each_id_expires_by_itself_and_silence_brakes():
    robot = Robot(POLYGONS)
    robot.look(box(1.0, id=1))
    assert robot.look(box(-1.4, id=2), 0.3) is None
    assert max(robot.gap_to(1.0), robot.gap_to(-1.0)) < 0.03
    assert robot.look(Polygon([], id=2), 0.6) is None and len(robot.points) == 0
    assert robot.filter(AT_REST, [-0.5, 0.0]).mode == "pass"
    assert "scan is stale" in robot.world.update(1.2)


def test_a_long_wall_is_followed_between_messages_at_little_cost():
    robot = Robot(POLYGONS, {"scan.timeout": 30.0})
    robot.look(Polygon([(-1e5, 1.0), (1e5, 1.0)]))
    robot.world.add_pose(20.0, (20.0, 0.0, 0.0), "odom")
    assert robot.world.update(20.0) is None
    assert robot.gap_to(20 + 1j) < 0.03 and len(robot.points) < 1000


def test_a_robot_inside_a_polygon_is_not_in_open_space():
    robot = Robot(POLYGONS)
    assert robot.look(box(-0.6, size=2.0)) is None
    assert robot.filter(AT_REST, [0.5, 0.0]).mode == "recover"
    assert "deep inside" in robot.look(box(-50.0, size=100.0), 0.1)


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        (box(math.nan), "not finite"),
        (Polygon([1.0, 2.0]), "not finite points"),
        (Polygon(np.ones((1001, 2))), "limit of 1,000"),
        (Polygon([(1.0, -2.0), (1.0, 2.0)] * 500), "limit of 20,000"),
        (box(1.0, frame="nowhere"), "no transform"),
        (scan(), "scan.type"),
    ],
)
def test_a_bad_polygon_brakes_until_a_good_one_comes(reading, words):
    robot = Robot(POLYGONS)
    assert words in robot.look(reading)
    assert robot.look(box(1.0), 0.1) is None


def test_too_many_ids_brake():
    robot = Robot(POLYGONS)
    for i in range(128):
        robot.world.add_scan("scan", box(1.0, id=i), 0.0)
    assert "more than 128 ids" in robot.look(box(1.0, id=128))


@pytest.mark.parametrize(
    ("cost", "keys", "blocks"),
    [
        (254, {}, True),
        (253, {}, False),
        (255, {}, False),
        (253, {"scan.cost_threshold": 253}, True),
        (255, {"scan.cost_threshold": 100}, False),
        (255, {"scan.unknown_is_occupied": True}, True),
    ],
)
def test_which_costs_are_obstacles(cost, keys, blocks):
    robot = Robot(COSTMAP)
    robot.look(costmap(cost))
    robot.tune(keys)
    assert robot.world.update(0.1) is None
    assert (robot.gap_to(1.0) < 0.001) == blocks


def test_a_costmap_is_placed_by_tf_and_says_nothing_of_a_robot_that_is_off_it():
    robot = Robot(COSTMAP)
    robot.world.add_transforms(transforms(("map", "odom", 0.3, 0, 0)))
    assert robot.look(costmap(254, "map")) is None
    assert robot.gap_to(0.7) < 0.001 and robot.upper[0] == 1.0
    robot.world.add_pose(1.9, (-2.5, 0.0, 0.0), "odom")
    assert robot.world.update(1.9) is None and robot.upper[0] == 0.0
    assert "stale" in robot.world.update(2.1)


def test_polygons_take_no_mount_and_do_not_stand_in_for_a_sensor():
    with pytest.raises(ConfigError, match="does not apply"):
        configured(POLYGONS, {"scan.mount": [0.0] * 6})
    sonar = {"sensors.sonar.type": "sensor_msgs/msg/Range", "sensors.sonar.enabled": False}
    robot = Robot(POLYGONS, sonar)
    assert robot.look(Polygon([])) is None and robot.upper[0] == 0.0
