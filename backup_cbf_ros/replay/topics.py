"""Which of a bag's topics plays which part."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from backup_cbf_ros.parameters.spelling import quote, suggest
from backup_cbf_ros.replay.records import LogError

NO_TOPIC = "none"
_TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")  # the second is ROS 1's older name


class Need(NamedTuple):
    """One of the node's subscriptions."""

    topic: str  # what the node calls it
    types: Collection[str]
    optional: bool = False


def choose_topics(
    needs: Mapping[str, Need], available: Mapping[str, str], asked: Mapping[str, str]
) -> dict[str, str]:
    """The topic for each need: the user's choice, the node's own name, or the only one that fits.

    `available` maps each topic of the bag to its type.
    """
    for name in asked:
        if name not in needs:
            raise LogError(f"--topic: nothing is called {quote(name)}.{suggest(name, needs)}")
    chosen: dict[str, str] = {}
    for name, need in needs.items():
        named = named_topics(need, available)
        if name in asked and not (need.optional and asked[name] == NO_TOPIC):
            chosen[name] = asked_topic(asked[name], need, available)
        elif name not in asked and len(named) == 1:
            chosen[name] = named[0]

    left = {name: need for name, need in needs.items() if name not in {*chosen, *asked}}
    for name, need in left.items():
        fitting = [t for t, kind in available.items() if kind in need.types]
        fitting = sorted(set(fitting) - set(chosen.values()))
        rivals = [other for other in left.values() if set(other.types) & set(need.types)]
        if len(fitting) == 1 and len(rivals) == 1:
            chosen[name] = fitting[0]
        elif fitting:
            raise LogError(
                f"{name} could be {_some(fitting)}: choose with --topic {name}={fitting[0]}"
            )
        elif not need.optional:
            raise LogError(
                f"the bag has no {' or '.join(need.types)} messages for {name}. "
                f"It has: {_some([f'{t} ({kind})' for t, kind in available.items()], ', ')}"
            )
    return chosen


def transform_topics(name: str, available: Mapping[str, str], state_topic: str) -> list[str]:
    """The topics called `name` in the state's namespace or above it, or else wherever they are.

    The robots of a fleet give their frames the same names, so their trees must not be mixed.
    """
    found = [t for t, kind in available.items() if kind in _TRANSFORMS and t.endswith(f"/{name}")]
    return [topic for topic in found if state_topic.startswith(topic.removesuffix(name))] or found


def named_topics(need: Need, available: Mapping[str, str]) -> list[str]:
    """The topics of the right type that end in the node's name for them."""
    fitting = [topic for topic, kind in available.items() if kind in need.types]
    return [topic for topic in fitting if f"/{topic}".endswith("/" + need.topic.lstrip("~/"))]


def asked_topic(asked: str, need: Need, available: Mapping[str, str]) -> str:
    """The topic that the user `asked` for, if it fits."""
    topic = asked if asked in available else f"/{asked}"
    if topic not in available:
        raise LogError(f"the bag has no messages on {quote(asked)}.{suggest(asked, available)}")
    if available[topic] not in need.types:
        raise LogError(f"{topic} holds {available[topic]}, not {' or '.join(need.types)}")
    return topic


def _some(items: list[str], joint: str = " or ") -> str:
    return joint.join(items[:12] + ["..."] * (len(items) > 12)) or "nothing"
