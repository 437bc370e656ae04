"""A document from its latched topic, as robot_state_publisher offers `robot_description`."""

import time

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from backup_cbf_ros.core.errors import ConfigError

_PATIENCE = 20.0  # s
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def await_document(node: Node, missing: ConfigError) -> str:
    """The text on the topic that is named like the `missing` key, before `node` spins."""
    topic, texts = node.resolve_topic_name(missing.key), list[str]()
    node.get_logger().info(f"waiting for {topic}")
    listener = node.create_subscription(
        String, missing.key, lambda m: texts.extend(filter(None, [m.data])), _LATCHED
    )
    executor, deadline = SingleThreadedExecutor(), time.monotonic() + _PATIENCE
    executor.add_node(node)
    try:
        while not texts and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
    finally:
        executor.remove_node(node)
        executor.shutdown()
        node.destroy_subscription(listener)
    if not texts:
        raise ConfigError(f"{missing}, and nothing came on {topic} in {_PATIENCE:g} s")
    return texts[0]
