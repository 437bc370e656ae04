"""What the demo's robot publishes: its clock, odometry and lidar, and the world for RViz."""

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PointStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker

from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.people import Person, peopled
from backup_cbf_ros.sim.ground.world import World

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # Not among ROS's wheels, and only RViz needs it.
    TFMessage = None

_LIDAR = Lidar(beams=720)


class Sensors:
    """Each call of `publish` is one period of simulated time."""

    def __init__(
        self,
        node: Node,
        world: World,
        mount: Sequence[float],
        period: float,
        people: Sequence[Person] = (),
    ) -> None:
        self._people = people
        self._world, self._mount, self._period = world, mount, period
        self._rng = np.random.default_rng(0)
        self._cycle = 0
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._scan = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self._transforms = TFMessage and node.create_publisher(TFMessage, "/tf", 10)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._drawing = node.create_publisher(Marker, "world", latched)
        self._drawing.publish(_outlines(peopled(world, people, 0.0)))
        self._places = node.create_publisher(PointStamped, "person", 10) if people else None

    def publish(self, state: Sequence[float], seconds: float = 0.0) -> None:
        """Tell the time, and what is sensed at (x, y, yaw, v, omega) `seconds` into the scene."""
        self._cycle += 1
        stamp = Time(nanoseconds=self._cycle * round(self._period * 1e9)).to_msg()
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.stamp, odometry.header.frame_id = stamp, "odom"
        _place(odometry.pose.pose.position, odometry.pose.pose.orientation, *state[:3])
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = state[3:]
        self._clock.publish(Clock(clock=stamp))
        self._odometry.publish(odometry)
        if self._cycle % round(1 / (_LIDAR.rate * self._period)) == 0:
            world = peopled(self._world, self._people, seconds)
            self._scan.publish(self._laser_scan(world, state, stamp))
            if self._places:
                self._drawing.publish(_outlines(world))
                for place in (complex(each.at(seconds)) for each in self._people):
                    point = Point(x=place.real, y=place.imag)
                    self._places.publish(PointStamped(header=odometry.header, point=point))
        if self._transforms:
            base = _transform(stamp, "odom", "base_link", *state[:3])
            laser = _transform(stamp, "base_link", "laser", *self._mount[:2], self._mount[5])
            self._transforms.publish(TFMessage(transforms=[base, laser]))

    def _laser_scan(self, world: World, state: Sequence[float], stamp: Any) -> LaserScan:
        scan = _LIDAR.scan(world, state, self._mount, self._rng)
        message = LaserScan(
            angle_min=scan.angle_min,
            angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
            angle_increment=scan.angle_increment,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=array("f", scan.ranges),
        )
        message.header.stamp, message.header.frame_id = stamp, "laser"
        return message


def _place(position: Any, orientation: Any, x: float, y: float, yaw: float) -> None:
    position.x, position.y = x, y
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def _transform(stamp: Any, parent: str, child: str, *pose: float) -> TransformStamped:
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp, parent
    _place(message.transform.translation, message.transform.rotation, *pose)
    return message


def _outlines(world: World) -> Marker:
    marker = Marker(type=Marker.LINE_LIST, ns="world")
    marker.header.frame_id = "odom"
    marker.pose.orientation.w, marker.scale.x = 1.0, 0.02
    marker.color.r = marker.color.g = marker.color.b = marker.color.a = 0.8
    marker.points = [Point(x=end.real, y=end.imag) for end in world.lines().ravel().tolist()]
    return marker
