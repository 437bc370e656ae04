"""The costmaps' keep-out and speed filters."""

from collections.abc import Iterator

from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.server import Server
from backup_cbf_ros.migration.stack import Stack

_GROUPS = {"KeepoutFilter": "map", "SpeedFilter": "speed_mask"}
_ABSOLUTE = 2  # the filter info's type for a limit in m/s; 1 is a percentage


def add_masks(stack: Stack, draft: Draft) -> None:
    """A mask that never comes brakes the robot, so one that is in doubt is commented out."""
    taken: dict[str, str] = {}
    # Filters that are sure to be on come first, as only one of each kind can be taken.
    for is_open, costmap, name, group in sorted(_filters(stack, draft), key=lambda it: it[0]):
        origin = costmap.cite(name)
        info_topic = stack.absolute(costmap.topic(f"{name}.filter_info_topic"))
        if group in taken:
            if taken[group] != info_topic:
                draft.dropped.append(f"{origin}: only one mask of each kind is read.")
            continue
        taken[group] = info_topic
        if (info := _info_server(stack, info_topic)) is None:
            draft.to_do.append(
                f"{origin} is left out, as no costmap filter info server here publishes "
                f"{info_topic}. Add that server's file with a further --from, or set {group}.topic."
            )
            continue
        if is_open:
            draft.to_do.append(f"A launch file switches {origin}. If it is on, uncomment {group}.")
        draft.set(f"{group}.topic", info.topic("mask_topic"), f"from {origin}", is_set=not is_open)
        for key, (value, comment) in _scale(info, group).items():
            draft.set(f"{group}.{key}", value, comment, is_set=not is_open)


def _scale(info: Server, group: str) -> dict[str, tuple[object, str]]:
    if group == "map":
        return {"occupied_from": (100, "Nav2 takes lower values for costs")}
    return {
        "base": (info.number("base", 0.0), f"from {info.name}"),
        "multiplier": (info.number("multiplier", 1.0), ""),
        "percent": (info.number("type") != _ABSOLUTE, "of robot.max_speed; false for m/s"),
    }


def _filters(stack: Stack, draft: Draft) -> Iterator[tuple[bool, Server, str, str]]:
    """Each filter that may be on: whether launch decides that, its costmap, name and our group."""
    for costmap in filter(None, stack.costmaps):
        for name in (*costmap.names("filters"), *costmap.names("plugins")):
            plugin = costmap.text(f"{name}.plugin").replace("/", ":").rpartition(":")[2]
            is_open = costmap.is_placeholder(f"{name}.enabled")
            if plugin == "BinaryFilter":
                draft.dropped.append(f"{costmap.cite(name)}, a binary filter. It stays in Nav2.")
            elif plugin in _GROUPS and (is_open or costmap.flag(f"{name}.enabled", True)):
                yield is_open, costmap, name, _GROUPS[plugin]


def _info_server(stack: Stack, topic: str) -> Server | None:
    for server in stack.having("mask_topic"):
        if stack.absolute(server.topic("filter_info_topic", "costmap_filter_info")) == topic:
            return server
    return None
