"""Our sensors, one for each topic of theirs, and the exclusion zones that go with them."""

import re
from collections.abc import Collection, Iterable
from itertools import count

from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.server import Server
from backup_cbf_ros.migration.sources import CLOUD, SCAN, Source, costmap_sources, monitor_sources
from backup_cbf_ros.migration.stack import Stack

_RESERVED = ("scan", "state", "cmd_in", "map")  # the node's own inputs


def add_sensors(stack: Stack, draft: Draft) -> None:
    """The monitor's sources, or else the costmaps', or else a collision detector's."""
    server = stack.monitor
    sources = _by_topic(stack, monitor_sources(server, draft))
    marking = _by_topic(stack, (each for it in stack.costmaps for each in costmap_sources(it)))
    if sources and (left := [each.topic for key, each in marking.items() if key not in sources]):
        draft.to_do.append(
            f"Only the costmaps read {', '.join(left)}. To guard with them, add them under sensors."
        )
    if not (sources := sources or marking):
        server = stack.servers["collision_detector"]
        sources = _by_topic(stack, monitor_sources(server, draft))
    if not sources:
        draft.unknown.append("No sensor is named, so a lidar on the topic scan is guessed.")
        sources = {stack.absolute("scan"): Source("scan", "a GUESS", SCAN, "scan")}

    # The launch argument remaps the topic `scan`, so a source on that topic must be `scan` itself.
    lidars = (each for each in sources.values() if each.type == SCAN)
    first = sources.get(stack.absolute("scan")) or next(lidars, None)
    named: dict[str, Source] = {}
    for source in sources.values():
        name = "scan" if source is first else _free_name(source.name, {*named, *_RESERVED})
        named[name] = source
        _add_sensor(draft, name, source)
    draft.set("tracking.enabled", True, "be at rest before anything that moves can reach the robot")
    _add_zones(server, draft, named)

    draft.unknown.append("The sensors' mounts are left to tf. Without tf, give each its mount.")
    if clouds := [name for name, source in named.items() if source.type == CLOUD]:
        draft.unknown.append(f"A cloud needs its field_of_view and range: {', '.join(clouds)}.")
    draft.to_do.append(
        "The robot does not move toward a side that no sensor sees. If the sensors leave a side "
        "blind, allow it a speed with obstacles.unseen_speed."
    )
    if len(topics := [each.topic for each in named.values() if each.enabled]) > 1:
        draft.to_do.append(
            f"The robot brakes while any of {', '.join(topics)} is silent. Remove the sensors "
            "that it does not have."
        )
    elif not topics:
        draft.to_do.append("Every sensor is switched off, as in Nav2, so the robot cannot drive.")


def _by_topic(stack: Stack, sources: Iterable[Source]) -> dict[str, Source]:
    """Sources that share a topic become one, which sees whatever any of them saw."""
    merged: dict[str, Source] = {}
    for source in sources:
        topic = stack.absolute(source.topic)
        kept = merged.setdefault(topic, source)
        if kept is source or not source.enabled:
            continue
        if not kept.enabled:
            merged[topic] = source
            continue
        kept.zones = [zone for zone in kept.zones if zone in source.zones]
        if "height" in kept.keys and "height" in source.keys:
            (band, comment), (other, _) = kept.keys["height"], source.keys["height"]
            kept.keys["height"] = [min(band[0], other[0]), max(band[1], other[1])], comment
    return merged


def _free_name(wish: str, taken: Collection[str]) -> str:
    """A plain word that can stand in a key."""
    word = re.sub(r"\W", "_", wish, flags=re.ASCII)[:40]
    word = word if word[:1].isalpha() else f"source_{word}"
    names = (f"{word}_{number}" if number > 1 else word for number in count(1))
    return next(name for name in names if name not in taken)


def _add_sensor(draft: Draft, name: str, source: Source) -> None:
    group = name if name == "scan" else f"sensors.{name}"
    draft.set(f"{group}.type", source.type, f"from {source.origin}")
    if name == "scan":
        draft.launch["scan"] = source.topic
    else:
        draft.set(f"{group}.topic", source.topic)
    if not source.enabled:
        draft.set(f"{group}.enabled", False, "as in Nav2")
    for key, (value, comment) in source.keys.items():
        draft.set(f"{group}.{key}", value, comment)


def _add_zones(server: Server, draft: Draft, sensors: dict[str, Source]) -> None:
    """Nav2 lists the zones under each source, and here each zone lists its sensors."""
    taken: set[str] = set()
    for zone in dict.fromkeys(zone for source in sensors.values() for zone in source.zones):
        taken.add(name := _free_name(zone, taken))
        group, origin = f"exclusion_zones.{name}", f"m, from {server.cite(zone)}"
        if server.text(f"{zone}.type") == "circle":
            if (radius := server.number(key := f"{zone}.radius", 0.0)) <= 0:
                raise server.error(key, "must be above 0 for a circular exclusion zone")
            draft.set(f"{group}.circle", [0.0, 0.0, radius], origin)
        elif polygon := server.polygon(key := f"{zone}.points"):
            draft.set(f"{group}.polygon", polygon, origin)
        else:
            raise server.error(key, "must give the corners of that exclusion zone")
        frame = server.frame(f"{zone}.frame_id")
        if frame not in ("", server.frame("base_frame_id", "base_footprint")):
            draft.set(f"{group}.frame", frame)
        draft.set(f"{group}.sensors", [key for key, each in sensors.items() if zone in each.zones])
        enabled, comment = server.flag(f"{zone}.enabled", False), "as in Nav2"
        if [
            key
            for key in ("min_height", "max_height")
            if server.number(f"{zone}.{key}") is not None
        ]:
            enabled, comment = False, "Nav2's had a height band, and this one would hide more"
            draft.dropped.append(
                f"The height band of {server.cite(zone)}. {group} hides returns at every height, "
                "so it is switched off until you enable it."
            )
        draft.set(f"{group}.enabled", enabled, comment)
