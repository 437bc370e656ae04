"""Why a topic is silent, read from the graph, with the setting that fixes it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile, ReliabilityPolicy

from backup_cbf_ros.robots.messages import MessageLayout
from backup_cbf_ros.runtime.health import Level, Notice

# For each policy, the value that a publisher may offer and the one that it then cannot serve.
_CLASHES = {
    "reliability": (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE),
    "durability": (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL),
    "liveliness": (LivelinessPolicy.AUTOMATIC, LivelinessPolicy.MANUAL_BY_TOPIC),
}
_NOT_YET_KNOWN = "_NODE_NAME_UNKNOWN_"  # a topic is discovered before the name of its node
UNNAMED = "a node"
_FOREVER = 10**18  # ns: each middleware has a huge number of its own for an unset duration


@dataclass(frozen=True)
class Link:
    """One of the node's topics."""

    name: str  # before remapping
    type: str
    type_key: str  # the parameter that sets the type; empty if none does
    qos: QoSProfile
    optional: bool = False  # whether it may do without a publisher
    other_types: tuple[str, ...] = ()  # to use where the peers do
    is_remote: bool = False  # from another robot, whose radio must never be asked to send again
    is_heeded: Callable[[], bool] = lambda: True  # a sensor that is off may have no publisher
    is_wanted: Callable[[], bool] = lambda: True  # it is subscribed to from when this first holds

    @classmethod
    def of(cls, name: str, layout: MessageLayout, qos: QoSProfile) -> "Link":
        """The link that carries a layout."""
        others = tuple(each.type for each in layout.variants[1:])
        return cls(name, layout.type, layout.type_key, qos, other_types=others)

    @property
    def types(self) -> tuple[str, ...]:
        """Each type that it can carry."""
        return (self.type, *self.other_types)


def loop_fault(node: Node, link: Link) -> str | None:
    """The fault of an input that `cmd_out` has been remapped onto."""
    topic = node.resolve_topic_name(link.name)
    if topic != node.resolve_topic_name("cmd_out"):
        return None
    return (
        f"cmd_out and {link.name} are both remapped to {topic}, so the filter would hear itself: "
        f"give one a topic of its own, as in -r {link.name}:=/other_topic"
    )


def input_notices(node: Node, link: Link) -> Iterator[Notice]:
    """What is wrong between an input and its publishers."""
    topic = node.resolve_topic_name(link.name)
    publishers = node.get_publishers_info_by_topic(topic)
    if not publishers and not link.optional and link.is_heeded():
        yield Notice(
            Level.ERROR,
            f"no publisher on {topic}: start one, or remap with -r {link.name}:=/its_topic"
            + _candidates(node, link),
        )
    yield from _mismatches(link, topic, publishers, "publishes")


def output_notices(node: Node, link: Link, is_needed: bool = True) -> Iterator[Notice]:
    """What is wrong between `cmd_out` and the robot."""
    topic = node.resolve_topic_name(link.name)
    subscribers = node.get_subscriptions_info_by_topic(topic)
    if not subscribers and is_needed:
        yield Notice(
            Level.WARN,
            f"no subscriber on {topic}: start the robot's driver, or remap with "
            f"-r {link.name}:=/its_topic",
        )
    yield from _mismatches(link, topic, subscribers, "subscribes to")


def _mismatches(link: Link, topic: str, peers: Sequence[Any], verb: str) -> Iterator[Notice]:
    found = [
        (name_of(peer), text) for peer in peers if (text := _mismatch(link, topic, peer, verb))
    ]
    # Beside a peer that does connect, the odd one may be a mere onlooker.
    level = Level.ERROR if len(found) == len(peers) else Level.WARN
    for who, text in sorted(set(found)):
        yield Notice(level, f"{who} {text}", gist=text)


def name_of(peer: Any) -> str:
    """The full name of an endpoint's node."""
    if peer.node_name == _NOT_YET_KNOWN:
        return UNNAMED
    return f"{peer.node_namespace.rstrip('/')}/{peer.node_name}"


def _mismatch(link: Link, topic: str, peer: Any, verb: str) -> str | None:
    if peer.topic_type not in link.types:
        fix = f"set {link.type_key} to {peer.topic_type}" if link.type_key else f"remap {link.name}"
        return f"{verb} {topic} with the type {peer.topic_type}, not {link.type}: {fix}"
    fixes = " and ".join(_qos_fixes(peer.qos_profile, link.qos, peer_publishes=verb == "publishes"))
    return f"{verb} {topic} with an incompatible QoS: set its {fixes}" if fixes else None


def _qos_fixes(theirs: QoSProfile, ours: QoSProfile, *, peer_publishes: bool) -> Iterator[str]:
    """rclpy's own check finds a deadline in every discovered profile, so it cannot be used."""
    for policy, (weak, strong) in _CLASHES.items():
        their_value, our_value = getattr(theirs, policy), getattr(ours, policy)
        if peer_publishes and (their_value, our_value) == (weak, strong):
            yield f"{policy} to {strong.name.lower()}"
        elif not peer_publishes and their_value == strong != our_value:
            yield f"{policy} to {weak.name.lower()}"
    for policy in ("deadline", "liveliness_lease_duration"):  # the node promises neither
        if not peer_publishes and 0 < getattr(theirs, policy).nanoseconds < _FOREVER:
            yield f"{policy} to the default"


def _candidates(node: Node, link: Link) -> str:
    """The topics in the graph that the user may have meant."""
    ours = {end.topic_name for end in node.publishers}
    found = [
        topic
        for topic, types in node.get_topic_names_and_types()
        if set(link.types) & set(types) and topic not in ours and node.count_publishers(topic)
    ]
    return f" (published with that type: {', '.join(sorted(found)[:3])})" if found else ""
