"""A recorded state, which is one topic, or a pose topic and a twist topic."""

from collections.abc import Callable, Mapping
from typing import Any

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.assembly import layouts
from backup_cbf_ros.replay.topics import Need
from backup_cbf_ros.runtime.pairing import POSE_TYPE, TWIST_TYPE, Pairing

TWIST = "state_twist"  # its name for --topic


def state_needs(config: Config, topic: str, pose: str = "pose") -> dict[str, Need]:
    """What to look for, where the state's usual name is `topic`, or that of its half `pose`."""
    if twist := config.values["state.twist_topic"]:
        return {"state": Need(pose, [POSE_TYPE]), TWIST: Need(twist, [TWIST_TYPE])}
    return {"state": Need(topic, [layouts(config.values, config.problem.model).state.type])}


def halves(chosen: Mapping[str, str]) -> dict[str, Callable[[Any], Any]]:
    """For each `chosen` topic that is half a state, what takes its messages, as in `Pairing`."""
    if TWIST not in chosen:
        return {}
    pairing = Pairing()
    return {chosen["state"]: pairing.add_pose, chosen[TWIST]: pairing.add_twist}
