"""Listen to every safety filter in the graph. /diagnostics needs no message of our own."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy

from backup_cbf_ros.ros.diagnostics import NAME_SUFFIX
from backup_cbf_ros.ros.spin import start_ros

# Best effort: a monitor on a bad link must never make the filter wait or send again.
_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


@dataclass(frozen=True)
class Report:
    """The latest word from one filter."""

    level: int  # of REP 107
    message: str
    values: dict[str, str]
    heard_at: float  # s, on time.monotonic()


def watch(ros_arguments: Sequence[str], show: Callable[[dict[str, Report]], bool]) -> None:
    """Hand `show` the reports by node name, many times a second, until it returns True."""
    reports: dict[str, Report] = {}

    def hear(message: DiagnosticArray) -> None:
        for status in message.status:
            if status.name.endswith(NAME_SUFFIX):
                values = {pair.key: pair.value for pair in status.values}
                report = Report(ord(status.level), status.message, values, time.monotonic())
                reports[status.hardware_id] = report

    start_ros(ros_arguments)
    try:
        node = rclpy.create_node(
            f"backup_cbf_monitor_{os.getpid()}", start_parameter_services=False
        )
        node.create_subscription(DiagnosticArray, "/diagnostics", hear, _QOS)
        while not show(reports):
            rclpy.spin_once(node, timeout_sec=0.05)
    finally:
        rclpy.try_shutdown()
