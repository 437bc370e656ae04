"""The observation sources of a collision monitor and of the costmaps, in our terms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from backup_cbf_ros.migration.draft import Draft
from backup_cbf_ros.migration.server import Server
from backup_cbf_ros.parameters.spelling import quote, suggest

SCAN, CLOUD = "sensor_msgs/msg/LaserScan", "sensor_msgs/msg/PointCloud2"
_RANGE, _COSTMAP = "sensor_msgs/msg/Range", "nav2_msgs/msg/Costmap"
_MONITOR_TYPES = {
    "scan": SCAN, "pointcloud": CLOUD, "range": _RANGE, "costmap": _COSTMAP,
    "polygon": "geometry_msgs/msg/PolygonInstanceStamped",
}  # fmt: skip
_LAYER_TYPES = {"LaserScan": SCAN, "PointCloud2": CLOUD}
_TIMEOUT, _COSTMAP_TIMEOUT = 0.5, 2.0  # s: our defaults
_FLOOR, _CEILING = 0.05, 1.8  # m: our default band


@dataclass
class Source:
    """A sensor, with further keys of ours as (value, comment)."""

    name: str
    origin: str
    type: str
    topic: str
    enabled: bool = True
    keys: dict[str, tuple[Any, str]] = field(default_factory=dict)
    zones: list[str] = field(default_factory=list)


def monitor_sources(monitor: Server, draft: Draft) -> Iterator[Source]:
    """Those of a collision monitor or a collision detector."""
    for name in monitor.names("observation_sources") if monitor else ():
        source = Source(
            name,
            monitor.cite(name),
            _type(monitor, f"{name}.type", "scan", _MONITOR_TYPES),
            monitor.topic(f"{name}.topic", "scan"),
            monitor.flag(f"{name}.enabled", True),
            zones=monitor.names(f"{name}.exclusion_zones"),
        )
        source.keys["timeout"] = _timeout(monitor, source, draft)
        if source.type == CLOUD:
            _read_cloud(monitor, source, draft)
        elif source.type == _COSTMAP:
            threshold = monitor.number(f"{name}.cost_threshold", 253.0)
            advice = "as in Nav2; under 254, the inflation counts the robot's size twice"
            source.keys["cost_threshold"] = int(threshold), advice
            unknown = monitor.flag(f"{name}.treat_unknown_as_obstacle", True)
            source.keys["unknown_is_occupied"] = unknown, "as in Nav2"
        yield source


def costmap_sources(costmap: Server) -> Iterator[Source]:
    """Those that mark obstacles in a layer that is in use."""
    listed = costmap.names("plugin_names", ["obstacle_layer"])  # the key's name before Foxy
    for layer in costmap.names("plugins", listed) if costmap else ():
        switch = f"{layer}.enabled"
        if not (costmap.is_placeholder(switch) or costmap.flag(switch, True)):
            continue
        for name in costmap.names(listing := f"{layer}.observation_sources"):
            key = f"{layer}.{name}"
            if not costmap.flag(f"{key}.marking", True):
                continue
            kind = _type(costmap, f"{key}.data_type", "LaserScan", _LAYER_TYPES)
            topic = costmap.topic(f"{key}.topic") or costmap.as_topic(listing, name)
            source = Source(name, costmap.cite(key), kind, topic)
            if kind == CLOUD:
                low = max(costmap.number(f"{key}.min_obstacle_height", 0.0), _FLOOR)
                high = costmap.number(f"{key}.max_obstacle_height") or _CEILING
                source.keys["height"] = [low, high], "m above the base frame, clear of the floor"
            yield source
        if "RangeSensorLayer" in costmap.text(f"{layer}.plugin"):
            for topic in costmap.names(f"{layer}.topics"):
                checked = costmap.as_topic(f"{layer}.topics", topic)
                yield Source(checked.rpartition("/")[2], costmap.cite(layer), _RANGE, checked)


def _type(server: Server, key: str, default: str, types: dict[str, str]) -> str:
    if (word := server.text(key, default)) not in types:
        raise server.error(key, f"cannot be {quote(word)}.{suggest(word, types)}")
    return types[word]


def _timeout(monitor: Server, source: Source, draft: Draft) -> tuple[float, str]:
    """Theirs if it is the stricter. The robot drives blind for as long as this lasts."""
    ours = _COSTMAP_TIMEOUT if source.type == _COSTMAP else _TIMEOUT
    theirs = monitor.number(f"{source.name}.source_timeout", monitor.number("source_timeout", 2.0))
    if theirs <= 0:
        draft.dropped.append(f"source_timeout 0 for {source.origin}: silence always brakes.")
        return ours, "s; Nav2 had no timeout"
    if theirs <= ours:
        return theirs, "s, from source_timeout"
    return ours, f"s; Nav2 waited {theirs:g}, so raise it if the sensor is that slow"


def _read_cloud(monitor: Server, source: Source, draft: Draft) -> None:
    name = source.name
    band = [monitor.number(f"{name}.min_height", 0.05), monitor.number(f"{name}.max_height", 0.5)]
    if monitor.flag(f"{name}.use_global_height"):
        draft.dropped.append(f"{source.origin}.use_global_height: heights are above the base.")
        source.keys["height"] = [_FLOOR, _CEILING], "m. GUESS: Nav2's band was not above the base"
    else:
        source.keys["height"] = band, "m above the base frame, from min_height and max_height"
    if monitor.text(f"{name}.transport_type", "raw") != "raw":
        draft.dropped.append(f"{source.origin}.transport_type: publish the raw cloud as well.")
