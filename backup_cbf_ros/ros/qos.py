"""ROS's `qos_overrides.<topic>.<entity>.<policy>` parameters.

rclpy's own would fix the reliability when they are declared, and answer a typo with a traceback.
"""

from copy import copy
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import QoSProfile

from backup_cbf_ros.core.errors import ConfigError

_FOLLOW = "best_available"  # ROS's word, though its own looks at the publishers only once
_DEEPEST = 10_000
_CHOICES = {
    "reliability": ("reliable", "best_effort", "system_default", _FOLLOW),
    "durability": ("volatile", "transient_local", "system_default"),
    "history": ("keep_last", "keep_all", "system_default"),
}


def overridden(
    node: Node, topic: str, entity: str, usual: QoSProfile, *, pinned: bool = False
) -> tuple[QoSProfile, bool]:
    """The profile of a `subscription` or a `publisher`, and whether it follows its peers.

    A best-effort subscription does, unless its reliability is set. One that is `pinned` does
    only when it is told to. Raises ConfigError.
    """
    prefix, qos, follows = f"qos_overrides.{topic}.{entity}.", copy(usual), False
    for policy, choices in _CHOICES.items():
        default = getattr(usual, policy)
        may_follow = default.name == "BEST_EFFORT"
        word = _FOLLOW if may_follow and not pinned else default.name.lower()
        allowed = "one of: " + ", ".join(choices)
        chosen = str(_declared(node, prefix + policy, word, allowed)).lower()
        if chosen not in choices:
            raise ConfigError(f"{prefix}{policy} is '{chosen}', but must be {allowed}")
        if chosen == _FOLLOW:
            follows = may_follow
        else:
            setattr(qos, policy, type(default)[chosen.upper()])
    allowed = f"a whole number from 1 to {_DEEPEST}"
    depth = str(_declared(node, prefix + "depth", usual.depth, allowed))
    if not (depth.isdecimal() and len(depth) < 10 and 1 <= int(depth) <= _DEEPEST):
        raise ConfigError(f"{prefix}depth is '{depth}', but must be {allowed}")
    qos.depth = int(depth)
    return qos, follows


def _declared(node: Node, name: str, default: Any, allowed: str) -> Any:
    if not node.has_parameter(name):  # two inputs may share a topic
        descriptor = ParameterDescriptor(
            description="Overrides this policy of the topic's QoS.",
            additional_constraints=allowed,
            read_only=True,
            dynamic_typing=True,  # so that a wrong type gets our message
        )
        node.declare_parameter(name, default, descriptor)
    return node.get_parameter(name).value
