"""The node's time: one axis that never runs backwards, and stamps placed on it."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from backup_cbf_ros.ros.messages import seconds
from backup_cbf_ros.runtime.timeline import Timeline


class NodeClock:
    """Steady time on a robot, so that setting its clock upsets no timeout; else simulated time."""

    def __init__(self, node: Node, on_jump_back: Callable[[], None]) -> None:
        self._ros = node.get_clock()
        self._on_jump_back = on_jump_back
        self.steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.is_simulated = bool(node.get_parameter("use_sim_time").value)
        self.timeline = Timeline(time.monotonic())

    def now(self) -> float:
        """Seconds on the axis."""
        wall = time.monotonic()
        if not self.is_simulated:
            return wall
        if self.timeline.follow(1e-9 * self.ros_nanoseconds(), wall):
            self._on_jump_back()
        return self.timeline.now

    def age(self, stamp: Any) -> float:
        """Seconds by which a stamp is behind ROS time. An unset one counts as the arrival."""
        stamped = seconds(stamp)
        return 1e-9 * self.ros_nanoseconds() - stamped if stamped else 0.0

    def stamp(self, header: Any) -> None:
        """Set a header to the present ROS time."""
        header.stamp.sec, header.stamp.nanosec = divmod(self.ros_nanoseconds(), 10**9)

    def ros_nanoseconds(self) -> int:
        """The present ROS time."""
        # Outside a simulation ROS time is the system's, and this is many times cheaper.
        return int(self._ros.now().nanoseconds) if self.is_simulated else time.time_ns()
