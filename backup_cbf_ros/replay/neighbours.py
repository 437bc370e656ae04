"""Which of a bag's topics is which neighbour."""

from collections.abc import Mapping

from backup_cbf_ros.config import Config
from backup_cbf_ros.parameters.motion import motion_settings
from backup_cbf_ros.replay.records import LogError
from backup_cbf_ros.replay.topics import NO_TOPIC, Need, asked_topic, named_topics

PREFIX = "neighbours."  # of a neighbour's name in --topic
_ODOMETRY = "nav_msgs/msg/Odometry"


def neighbour_topics(
    config: Config, available: Mapping[str, str], asked: Mapping[str, str]
) -> dict[str, str | None]:
    """Each neighbour's topic by its name in --topic, or None where that leaves it out.

    The type never decides, as the robot's own odometry has it too.
    """
    topics: dict[str, str | None] = {}
    for neighbour in motion_settings(config.values).neighbours:
        name, need = PREFIX + neighbour.name, Need(neighbour.topic, [_ODOMETRY])
        named = named_topics(need, available)
        if name in asked:
            is_wanted = asked[name] != NO_TOPIC
            topics[name] = asked_topic(asked[name], need, available) if is_wanted else None
        elif neighbour.topic in named or len(named) == 1:
            topics[name] = neighbour.topic if neighbour.topic in named else named[0]
        else:
            raise LogError(
                f"the bag has {'several topics' if named else 'no Odometry'} called "
                f"{neighbour.topic}: give --topic {name}=TOPIC, or --topic {name}={NO_TOPIC} to "
                "leave that neighbour out"
            )
    return topics
