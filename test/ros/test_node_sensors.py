"""A robot with a lidar, a depth camera or a map, through the node."""

import math
import time
from collections import deque

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from visualization_msgs.msg import MarkerArray

from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.graph import BEST_EFFORT, ERROR, OK, WARN
from support.lockstep import Lockstep
from support.ros_messages import odometry, scan_of_wall, twist

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PERIOD, RADIUS, TOP_SPEED, WALL = 0.05, 0.175, 0.46, 1.6


class TurtleBot:
    """config/turtlebot4.yaml, in front of a wall at x = WALL."""

    def __init__(self, graph):
        graph.start({"config": "turtlebot4", "use_sim_time": True, "robot.keep_curvature": True})
        self.sim = Lockstep(graph, graph.record(Twist, "cmd_out"), PERIOD)
        self.sim.connect({"state": Odometry, "cmd_in": Twist, "scan": LaserScan})
        self.plant = Plant((Motor(0.9, 0.9, 0.15), Motor(7.725, 7.725, 0.15)), state=[0.0] * 5)
        self.gap, self._in_flight = math.inf, deque([(0.0, 0.0)] * 2)

    def drive(self, speed, seconds, scanning=True):
        """The last speed that the node sent."""

        def inputs(now):
            x, _, yaw = self.plant.state[:3]
            scan = scan_of_wall(WALL - x + 0.04 * math.cos(yaw), yaw + math.pi / 2, at=now)
            sent = {"state": odometry(*self.plant.state, at=now), "cmd_in": twist(speed)}
            return sent | ({"scan": scan} if scanning else {})

        for _ in range(round(seconds / PERIOD)):
            output = self.sim.step(inputs)
            self._in_flight.append((output.linear.x, output.angular.z))
            command = self._in_flight.popleft()
            for _ in range(5):
                self.plant.step(command, PERIOD / 5)
                self.gap = min(self.gap, WALL - RADIUS - self.plant.state[0])
        return output.linear.x


def test_a_lidar_robot_from_its_first_scan_to_the_wall_and_back(graph, status_type):
    statuses = graph.record(status_type, "/safety_filter/status")
    drawings = graph.record(MarkerArray, "/safety_filter/markers")
    robot = TurtleBot(graph)

    assert robot.drive(TOP_SPEED, 0.5, scanning=False) == 0.0 == robot.plant.state[0]
    graph.wait_for(lambda: "scan never came" in statuses[-1].reason)
    assert robot.drive(TOP_SPEED, 0.5) == TOP_SPEED
    assert robot.drive(TOP_SPEED, 1.0, scanning=False) == 0.0
    graph.wait_for(lambda: "scan is stale" in statuses[-1].reason)
    assert float(graph.report(ERROR, "scan is stale").values["scan_age"]) > 0.5
    assert robot.drive(TOP_SPEED, 0.3) == TOP_SPEED

    robot.drive(TOP_SPEED, 6.0)  # unguarded, that is 2.7 m more
    assert 0.0 < robot.gap < 0.15
    status = statuses[-1]
    assert status.blocked_time > 1.0 and status.header.frame_id == "odom"
    assert list(status.obstacle) == pytest.approx([WALL, 0.0], abs=0.1)

    drawn = {marker.ns: marker for marker in graph.next(drawings).markers}
    assert {marker.header.frame_id for marker in drawn.values()} == {"odom"}
    nose = max(point.x for point in drawn["footprint"].points)
    assert nose == pytest.approx(robot.plant.state[0] + RADIUS, abs=0.01)
    assert drawn["backup_trajectory"].points[-1].x == pytest.approx(nose - RADIUS, abs=0.02)
    assert drawn["active_points"].points[0].x == pytest.approx(WALL, abs=0.02)

    assert robot.drive(-0.3, 0.3) == -0.3
    graph.wait_for(lambda: statuses[-1].blocked_time == 0.0 and not statuses[-1].obstacle)


def standing_robot(graph, parameters, **options):
    """config/diff_drive.yaml at the origin, asked for full speed."""
    node = graph.start({"config": "diff_drive", **parameters}, **options)
    graph.stream(Odometry, "state", odometry())
    graph.stream(Twist, "cmd_in", twist(0.3))
    graph.record(Twist, "cmd_out")
    return node


def transform(parent, child, x=0.0, yaw=0.0):
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id, link.transform.translation.x = parent, x
    link.transform.rotation.z, link.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return link


def cloud_of_wall(distance, height):
    points = np.array([(distance, y, height) for y in np.linspace(-1, 1, 101)], dtype="<f4")
    fields = [
        PointField(name=name, offset=4 * i, datatype=PointField.FLOAT32, count=1)
        for i, name in enumerate("xyz")
    ]
    cloud = PointCloud2(height=1, width=len(points), fields=fields, point_step=12)
    cloud.header.frame_id, cloud.row_step, cloud.data = "camera", points.nbytes, points.tobytes()
    return cloud


def test_a_scan_and_a_cloud_with_mounts_from_tf_static(graph, interfaces):
    environment = interfaces("tf2_msgs")
    from tf2_msgs.msg import TFMessage

    camera = {
        "sensors.camera.type": "sensor_msgs/msg/PointCloud2",
        "sensors.camera.topic": "points",
    }
    standing_robot(graph, {"scan.timeout": 0.5, **camera}, environment=environment)
    scans = graph.stream(LaserScan, "scan", scan_of_wall(5.0), rate=10, qos=BEST_EFFORT)
    clouds = graph.stream(PointCloud2, "points", cloud_of_wall(0.3, height=3.0), rate=10)
    graph.report(ERROR, "no mount", "scan.mount")

    mounts = [transform("base_link", "mast", x=0.1), transform("mast", "laser", yaw=math.pi)]
    for links in (mounts, [transform("base_link", "camera")]):
        publisher = graph.node.create_publisher(TFMessage, "/tf_static", LATCHED)
        publisher.publish(TFMessage(transforms=links))
    assert float(graph.report(OK).values["camera_age"]) >= 0  # that wall is overhead
    assert graph.node.count_subscribers("/tf_static") == 1  # which `tf_static` is too

    def margin_is(metres):  # the radius and the margin take 0.25
        near = pytest.approx(metres - 0.25, abs=0.02)
        return graph.next(graph.reports, lambda each: float(each.values["h_path"]) == near)

    scans.message = scan_of_wall(0.7)  # the scanner looks backwards, from 0.1 m ahead
    margin_is(0.6)
    clouds.message = cloud_of_wall(0.26, height=0.3)
    margin_is(0.26)
    graph.report(WARN, "filter")

    scans.message = lambda: scan_of_wall(0.7, at=time.time() + 100)
    graph.report(ERROR, "the scan is stamped", "another clock")


def test_a_keep_out_map_placed_by_tf(graph, interfaces):
    environment = interfaces("tf2_msgs")
    from tf2_msgs.msg import TFMessage

    standing_robot(graph, {"map.topic": "keep_out"}, environment=environment)
    grid = OccupancyGrid(data=([0] * 19 + [100]) * 20)  # a wall from x = 1.9 to 2 in the map
    grid.header.frame_id, grid.info.origin.position.y = "map", -1.0
    grid.info.width, grid.info.height, grid.info.resolution = 20, 20, 0.1

    forgetful = graph.node.create_publisher(OccupancyGrid, "keep_out", 1)
    graph.report(ERROR, "map never came", "set its durability to transient_local")
    graph.node.destroy_publisher(forgetful)
    graph.node.create_publisher(OccupancyGrid, "keep_out", LATCHED).publish(grid)
    graph.report(ERROR, "no transform joins them")

    def located_at(x):
        return TFMessage(transforms=[transform("map", "odom", x=x)])

    localisation = graph.stream(TFMessage, "/tf", located_at(0.5), rate=10)
    graph.report(OK)
    localisation.message = located_at(1.62)
    assert 0 <= float(graph.report(WARN, "filter").values["h_path"]) < 0.05
