"""Zones that come, move and go while the node runs, on a robot that started with none."""

import math
import time

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces import srv
from sensor_msgs.msg import LaserScan

from support.ros_messages import odometry, scan_of_wall, twist

SPILL, FENCE = "geofence.keep_out.spill", "geofence.keep_in"
AHEAD = twist(0.3)


@pytest.fixture(scope="module")
def robot(shared_graph):
    patient = {f"{name}.timeout": 5.0 for name in ("state", "command", "scan")}
    shared_graph.start(
        {"config": "turtlebot4", "command.out_type": "geometry_msgs/msg/Twist", **patient}
    )
    shared_graph.outputs = shared_graph.record(Twist, "cmd_out")
    shared_graph.stream(Odometry, "state", lambda: odometry(at=time.time()))
    shared_graph.stream(LaserScan, "scan", lambda: scan_of_wall(8.0, at=time.time()), rate=10.0)
    shared_graph.stream(Twist, "cmd_in", AHEAD)
    drives(shared_graph)
    return shared_graph


def drives(graph):
    graph.next(graph.outputs, lambda output: output == AHEAD)


def is_held_by(graph, name):
    graph.next(graph.reports, lambda report: name in repr(report))
    graph.next(graph.outputs, lambda output: output.linear.x < AHEAD.linear.x)


def zone_keys(graph):
    names = graph.call(srv.ListParameters, "list_parameters").result.names
    return [name for name in names if name.startswith("geofence.keep_out")]


def test_a_zone_is_added_moved_reshaped_and_removed(robot):
    assert robot.set(f"{SPILL}.circle", [1.25, 0.0, 1.0]).successful
    is_held_by(robot, "keep_out.spill")
    assert robot.set(f"{SPILL}.circle", [5, 0, 1]).successful
    assert list(robot.get(f"{SPILL}.circle")) == [5.0, 0.0, 1.0]
    drives(robot)
    wedge = "[[0.25, -1], [3, 0], [0.25, 1]]"
    assert robot.set_atomically({f"{SPILL}.circle": [], f"{SPILL}.polygon": wedge}).successful
    is_held_by(robot, "keep_out.spill.edge_3")
    assert robot.set(f"{SPILL}.polygon", []).successful
    drives(robot)
    assert zone_keys(robot) == []


def test_a_fence_of_500_corners_is_added_and_removed(robot):
    angles = [math.tau * i / 500 for i in range(500)]
    ring = [value for a in angles for value in (5 * math.cos(a) - 4.75, 5 * math.sin(a))]
    assert robot.set(FENCE, ring).successful
    is_held_by(robot, "keep_in")
    assert robot.set(FENCE, []).successful
    drives(robot)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        (f"{SPILL}.circle", [0.0, 0.0, 1.0], "no safe backup"),
        (f"{SPILL}.circle", [3.0, 0.0], "3 items"),
        (f"{SPILL}.circle", "far", "list of numbers"),
        (f"{SPILL}.polygon", [2, 0, 3, 1, 3, 0, 2, 1], "crosses itself"),
        (f"{SPILL}.cirle", [3.0, 0.0, 1.0], "no parameter"),
    ],
)
def test_a_bad_zone_is_refused_and_leaves_nothing(robot, name, value, reason):
    result = robot.set(name, value)
    assert not result.successful and reason in result.reason
    assert zone_keys(robot) == []
    drives(robot)
