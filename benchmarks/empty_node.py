"""The floor for the node: its topics, timer and executor, with no filter.

`python -m benchmarks.empty_node RATE` repeats the last command at RATE Hz, or at once for 0.
"""

import sys

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from backup_cbf_ros.ros.inputs import NEWEST
from backup_cbf_ros.ros.spin import spin, start_ros


def main(rate: float) -> None:
    start_ros([])
    node = Node("safety_filter")
    latest = {"cmd_in": Float64MultiArray(data=[0.0, 0.0])}
    output = node.create_publisher(Float64MultiArray, "cmd_out", 1)
    diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
    for topic in ("~/h", "~/solve_time"):
        node.create_publisher(Float64, topic, 1)
    node.create_timer(0.2, lambda: diagnostics.publish(DiagnosticArray()))
    node.create_subscription(Float64MultiArray, "state", lambda m: latest.update(state=m), NEWEST)
    on_command = (lambda m: latest.update(cmd_in=m)) if rate else output.publish
    node.create_subscription(Float64MultiArray, "cmd_in", on_command, NEWEST)
    if rate:
        node.create_timer(1 / rate, lambda: output.publish(latest["cmd_in"]))
    spin(node, until=lambda: False)


if __name__ == "__main__":
    main(float(sys.argv[1]))
