"""Each cycle on `~/status`, `~/h` and `~/solve_time`, for whoever listens."""

from rclpy.node import Node
from std_msgs.msg import Float64

from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.runtime.supervisor import Cycle

try:
    from backup_cbf_ros.msg import FilterStatus
except ImportError:  # pip builds no messages
    FilterStatus = None

_DEPTH = 10


class StatusTopics:
    """A topic with no subscriber costs no message."""

    def __init__(self, node: Node, clock: NodeClock) -> None:
        self._clock = clock
        self._number = Float64()
        self._h = node.create_publisher(Float64, "~/h", _DEPTH)
        self._solve_time = node.create_publisher(Float64, "~/solve_time", _DEPTH)
        self._status = None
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
        result = cycle.result
        for publisher, value in ((self._h, result.h), (self._solve_time, result.solve_time)):
            if publisher.get_subscription_count():
                self._number.data = float(value)
                publisher.publish(self._number)
        if self._status is None or not self._status.get_subscription_count():
            return
        message = self._message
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
        self._status.publish(message)
