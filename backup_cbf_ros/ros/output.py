"""The publisher of `cmd_out`."""

from collections.abc import Sequence

from rclpy.duration import Duration
from rclpy.node import Node

from backup_cbf_ros.config.layouts import Layout
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.messages import Writer, has_header
from backup_cbf_ros.runtime.steering import Steering

_DELIVERY_TIME = 1.0  # s to wait for the last command to be acknowledged


class Output:
    """Sends commands in a message of its own, so nothing unguarded in `cmd_in` can get through."""

    def __init__(
        self, node: Node, layout: Layout, clock: NodeClock, steering: Steering | None
    ) -> None:
        self._clock, self._steering = clock, steering
        self._by_yaw_rate = layout.yaw_rate_for_steering
        self._writer = Writer(layout)
        self._is_stamped = has_header(self._writer.message)
        # Reliable, which best-effort subscribers hear too.
        self.publisher = node.create_publisher(type(self._writer.message), "cmd_out", 1)

    def send(self, command: Sequence[float], now: float, frame: str) -> None:
        """Publish a command with a fresh stamp."""
        if self._steering:
            angle = command[1]
            if self._by_yaw_rate:
                command = self._steering.twist_from_command(command)
                angle = self._steering.angle_of(command)
            self._steering.note_sent(angle, now)
        message = self._writer.fill(command)
        if self._is_stamped:
            self._clock.stamp(message.header)
            message.header.frame_id = frame
        self.publisher.publish(message)

    def flush(self) -> None:
        """Wait until the subscribers have the last command: it would die with the process."""
        self.publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_TIME))
