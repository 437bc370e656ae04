"""What becomes of a configuration's zones and maps where there is no ROS, and so no tf."""

from typing import NamedTuple

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.map_file import load_map
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.perception.areas import Areas
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.whereabouts import Whereabouts
from backup_cbf_ros.safety_filter import SafetyFilter

_ODOM, _MAP, _BASE = "odom", "map", "base_link"  # REP 105


class Offline(NamedTuple):
    """A configuration that needs no topic for its zones and maps, and a note on each change."""

    config: Config
    notes: list[str]


def offline(config: Config, with_map: bool = False) -> Offline:
    """Puts `map` at odometry's origin, and leaves out what only a topic could supply or place.

    `map.file` stays only `with_map`.
    """
    if config.problem.model.body is None:
        return Offline(config, [])
    sensing = sensing_settings(config.values)
    changes: dict[str, object] = {}
    notes: list[str] = []

    def leave_out(section: str, why: str) -> None:
        changes.update({key: None for key in config.given if key.startswith(f"{section}.")})
        notes.append(f"{section} is left out: {why}")

    frames = {area.key: frame_name(area.frame) or _BASE for area in sensing.areas}
    if (mask := sensing.speed_mask) and mask.topic:
        leave_out("speed_mask", "it comes on a topic")
    elif mask:
        frames["speed_mask"] = frame_name(mask.frame) or _MAP
    for key, frame in frames.items():
        if frame == _MAP:
            changes[f"{key}.frame"] = _ODOM
            notes.append(f"{key} is placed as if '{_MAP}' were the odometry frame")
        elif frame not in (_ODOM, _BASE):
            leave_out(key, f"only tf can place '{frame}'")
    if sensing.uses_map and not with_map:
        leave_out("map", "keep-out maps are not simulated among people")
    elif sensing.map_topic:
        leave_out("map", "it comes on a topic; name its file with --map")
    for neighbour in sensing.motion.neighbours:
        leave_out(f"neighbours.{neighbour.name}", "it comes on a topic")
    return Offline(config.updated(changes) if changes else config, notes)


def limit_speed(safety: SafetyFilter, config: Config) -> None:
    """Give a filter with no `Surroundings` the speed limits of an `offline` configuration."""
    if config.problem.model.body is None:
        return
    sensing = sensing_settings(config.values)
    where = Whereabouts(sensing)
    where.add_pose(0.0, Pose(), _ODOM, _BASE)
    areas = Areas(where)
    areas.retune(sensing)
    if sensing.speed_mask:
        areas.replace_mask(load_map(sensing.speed_mask.file))
    areas.follow(0.0)
    safety.set_speed_limits(areas.limits)
