"""A lidar and a depth camera, on a robot whose pose comes over DDS. It runs until it is ended."""

import array
import cmath
import time
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from backup_cbf_ros.ros.spin import spin, start_ros
from backup_cbf_ros.sim.ground.lidar import Lidar
from benchmarks.depth_camera import HEIGHT, MOUNT, WIDTH, MovingCamera
from benchmarks.sections.lidar import clutter

_LIDAR, _CAMERA_RATE = Lidar(rate=40.0, beams=1080), 15.0
_CLEARING = 1.8  # m about the middle of the room, in which the robot circles
_LIFETIME = 180.0  # s, should nothing end it


class Sensors(Node):
    """Each reading is taken at the newest pose, and has its stamp."""

    def __init__(self) -> None:
        super().__init__("sensors")
        self._world, self._rng = clutter(_CLEARING), np.random.default_rng(0)
        self._camera, self._odometry = MovingCamera(self._rng), Odometry()
        fields = [
            PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")
        ]
        self._cloud = PointCloud2(
            height=HEIGHT, width=WIDTH, fields=fields, point_step=16, row_step=16 * WIDTH
        )
        self._cloud.data = array.array("B", bytes(16 * WIDTH * HEIGHT))
        self._scans = self.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self._clouds = self.create_publisher(PointCloud2, "points", 2)
        self.create_subscription(Odometry, "state", self._on_odometry, 1)
        self.create_timer(1 / _LIDAR.rate, self._scan)
        self.create_timer(1 / _CAMERA_RATE, self._look)

    def _on_odometry(self, message: Odometry) -> None:
        self._odometry = message

    def _pose(self, message: Any, frame: str) -> tuple[float, float, float]:
        message.header.stamp, message.header.frame_id = self._odometry.header.stamp, frame
        at, turn = self._odometry.pose.pose.position, self._odometry.pose.pose.orientation
        return at.x, at.y, 2 * cmath.phase(complex(turn.w, turn.z))

    def _scan(self) -> None:
        message = LaserScan(range_min=_LIDAR.range_min, range_max=_LIDAR.range_max)
        scan = _LIDAR.scan(self._world, self._pose(message, "laser"), [0.0] * 6, self._rng)
        message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
        message.ranges = array.array("f", scan.ranges.astype(np.float32).tobytes())
        self._scans.publish(message)

    def _look(self) -> None:
        x, y, yaw = self._pose(self._cloud, "camera")
        origin = complex(x, y) + cmath.rect(MOUNT[0], yaw)
        ranges = self._world.ranges(origin, yaw + self._camera.bearings, 12.0)
        self._camera.fill(np.frombuffer(self._cloud.data, np.float32), ranges)
        self._clouds.publish(self._cloud)


if __name__ == "__main__":
    start_ros([])
    end = time.monotonic() + _LIFETIME
    spin(Sensors(), until=lambda: time.monotonic() > end)
