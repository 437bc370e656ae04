"""Fill a recording from a running robot. Nothing here publishes a command."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from backup_cbf_ros.calibration.recording import Recording
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.replay.records import LogError
from backup_cbf_ros.replay.state_topics import TWIST
from backup_cbf_ros.replay.topics import NO_TOPIC, choose_topics
from backup_cbf_ros.ros.messages import message_class
from backup_cbf_ros.ros.spin import start_ros

_RELIABLE = QoSProfile(depth=100)
_BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_LOOK = 0.5  # s between looks at the graph
_DISCOVERY = 2.0  # s after which a topic may be chosen for its type alone


def listen(
    recording: Recording,
    ros_arguments: Sequence[str],
    asked: Mapping[str, str],
    is_over: Callable[[Mapping[str, str], list[str]], bool],
) -> None:
    """Listen until `is_over(topics, problems)`, which is called twice a second."""
    start_ros(ros_arguments)
    try:
        node = rclpy.create_node(
            f"backup_cbf_calibrate_{os.getpid()}", start_parameter_services=False
        )
        executor, topics = SingleThreadedExecutor(), dict[str, str]()
        executor.add_node(node)
        if "scan" in recording.needs and not recording.lidar.mount:
            with suppress(ConfigError):  # without tf2_msgs, the result says that it has no mount
                kind = message_class("tf2_msgs/msg/TFMessage", "/tf_static")
                for topic in {"/tf_static", node.resolve_topic_name("tf_static")}:
                    node.create_subscription(kind, topic, recording.add_transforms, _LATCHED)
        settled = time.monotonic() + _DISCOVERY
        while True:
            problems = _subscribe(node, recording, asked, topics, time.monotonic() > settled)
            if is_over(topics, problems):
                return
            due = time.monotonic() + _LOOK
            while time.monotonic() < due:
                executor.spin_once(timeout_sec=0.05)
    finally:
        rclpy.try_shutdown()


def _subscribe(
    node: Node, recording: Recording, asked: Mapping[str, str], topics: dict[str, str], guess: bool
) -> list[str]:
    """Add to `topics` each need whose publisher has appeared, and say what is still missing."""
    waiting = {n: v for n, v in recording.needs.items() if n not in topics}
    waiting = {n: v for n, v in waiting.items() if not (v.optional and asked.get(n) == NO_TOPIC)}
    published = {
        topic: peer.topic_type
        for topic, _ in (node.get_topic_names_and_types() if waiting else ())
        for peer in node.get_publishers_info_by_topic(topic)
    }
    problems = []
    for name, need in waiting.items():
        topic = node.resolve_topic_name(asked.get(name, name))
        is_named = name in asked or topic != node.resolve_topic_name(name, only_expand=True)
        if not is_named:
            topic = node.resolve_topic_name(need.topic)
            # A Twist is never guessed: the only one may be a joystick's, ahead of a smoother.
            if guess and name not in ("cmd_vel", TWIST) and topic not in published:
                own = {t: k for t, k in published.items() if t.startswith(node.get_namespace())}
                with suppress(LogError):
                    topic = choose_topics({name: need}, own, {}).get(name, topic)
        if published.get(topic) in need.types:
            take = recording.receiver(name, published[topic])
            # A joystick sends its last zero only once, so that must not be lost.
            peers = node.get_publishers_info_by_topic(topic)
            is_reliable = all(p.qos_profile.reliability == _RELIABLE.reliability for p in peers)
            qos = _RELIABLE if is_reliable and name == "cmd_vel" else _BEST_EFFORT
            kind = message_class(published[topic], topic)
            node.create_subscription(kind, topic, _timed(node, take), qos)
            topics[name] = topic
        elif is_named or not need.optional:
            others = sorted(t for t, kind in published.items() if kind in need.types)
            problems.append(
                f"nothing publishes {name} on {topic}: start it, or name its topic with "
                f"--topic {name}={others[0] if others else 'TOPIC'}"
            )
    return problems


def _timed(node: Node, take: Callable[[object, float], None]) -> Callable[[object], None]:
    return lambda message: take(message, 1e-9 * node.get_clock().now().nanoseconds)
