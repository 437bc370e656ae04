"""Each cycle on `~/status`, `~/h` and `~/solve_time`, for whoever listens."""

import time
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64

from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.runtime.supervisor import Cycle

try:
    from backup_cbf_ros.msg import FilterStatus
except ImportError:  # pip builds no messages
    FilterStatus = None

_DEPTH = 10
_RECOUNT = 0.02  # s between counts of the subscribers, which at 500 Hz are a cost of their own


class StatusTopics:
    """A topic with no subscriber costs no message."""

    def __init__(self, node: Node, clock: NodeClock) -> None:
        self._clock = clock
        self._h = node.create_publisher(Float64, "~/h", _DEPTH)
        self._solve_time = node.create_publisher(Float64, "~/solve_time", _DEPTH)
        self._status = None
        self._heard = [False] * 3
        self._counted_at = 0.0
        if FilterStatus is None:
            node.get_logger().info(
                "running without ~/status, as backup_cbf_ros/msg/FilterStatus is not built "
                "(colcon builds it, pip does not); /diagnostics carries the same figures"
            )
        else:
            self._status = node.create_publisher(FilterStatus, "~/status", _DEPTH)
            self._message = FilterStatus()

    def publish(self, cycle: Cycle, frame: str) -> None:
        """Publish one cycle, whose obstacle is in `frame`."""
        if (now := time.monotonic()) - self._counted_at > _RECOUNT:
            publishers = self._h, self._solve_time, self._status
            self._heard = [bool(each and each.get_subscription_count()) for each in publishers]
            self._counted_at = now
        h_heard, solve_time_heard, status_heard = self._heard
        if h_heard:
            self._h.publish(Float64(data=float(cycle.result.h)))
        if solve_time_heard:
            self._solve_time.publish(Float64(data=float(cycle.result.solve_time)))
        if status_heard and self._status:
            self._status.publish(self._filled(cycle, frame))

    def _filled(self, cycle: Cycle, frame: str) -> Any:
        message, result = self._message, cycle.result
        self._clock.stamp(message.header)
        message.header.frame_id = frame
        message.mode, message.reason = result.mode.value, result.reason
        message.h, message.h_path = float(result.h), float(result.h_path)
        message.h_terminal = float(result.h_terminal)
        message.active = list(result.active)
        message.solve_time = float(result.solve_time)
        message.command_in = list(cycle.command_in or ())
        message.command_out = result.command.tolist()
        message.backup = result.backup
        message.obstacle = [float(value) for value in result.obstacle or ()]
        message.blocked_time = cycle.blocked_time
        return message
