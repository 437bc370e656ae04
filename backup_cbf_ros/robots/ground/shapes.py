"""A ground robot's footprint and zones, from checked values."""

from functools import lru_cache

import numpy as np

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.obstacles.footprint import Footprint, edges, turn
from backup_cbf_ros.obstacles.zones import Zone
from backup_cbf_ros.parameters.declaration import Values, corners, members

MOST_ZONES = 500
_SHORTEST_EDGE = 1e-6  # m
_FARTHEST = 1e7  # m: room for UTM coordinates


def read_footprint(values: Values) -> Footprint:
    """The circle or the polygon that `values` has under `robot`."""
    radius, polygon = values["robot.radius"], values["robot.footprint"]
    if (radius is None) == (polygon is None):
        raise ConfigError("give exactly one of robot.radius and robot.footprint", "robot.radius")
    outline = _polygon("robot.footprint", tuple(polygon)).corners if polygon else ()
    return Footprint(radius or 0.0, outline)


def read_zones(values: Values) -> tuple[Zone, ...]:
    """The polygons and circles that `values` has under `geofence`."""
    fence, names = values["geofence.keep_in"], members(values, "geofence.keep_out")
    if len(names) > MOST_ZONES:
        raise ConfigError(
            f"geofence.keep_out has {len(names)} zones; the limit is {MOST_ZONES}",
            "geofence.keep_out",
        )
    zones = [_polygon("geofence.keep_in", tuple(fence))] if fence else []
    for name in names:
        key = f"geofence.keep_out.{name}"
        circle, polygon = values[f"{key}.circle"], values[f"{key}.polygon"]
        if (circle is None) == (polygon is None):
            message = f"give exactly one of {key}.polygon and {key}.circle"
            raise ConfigError(message, f"{key}.polygon")
        if polygon:
            zones.append(_polygon(f"{key}.polygon", tuple(polygon)))
        elif circle[2] <= 0 or max(map(abs, circle)) > _FARTHEST:
            raise ConfigError(
                f"{key}.circle must be [x, y, radius], with a positive radius and within "
                f"{_FARTHEST:g} m",
                f"{key}.circle",
            )
        else:
            zones.append(Zone(f"keep_out.{name}", ((circle[0], circle[1]),), circle[2]))
    return tuple(zones)


@lru_cache(maxsize=2 * MOST_ZONES)  # The model is built again on each live change.
def _polygon(key: str, flat: tuple[float, ...]) -> Zone:
    """A simple polygon. A repeated corner, as in a closed ring, is dropped."""
    if max(map(abs, flat)) > _FARTHEST:
        raise ConfigError(f"{key} has a corner more than {_FARTHEST:g} m away", key)
    polygon = tuple(
        start
        for start, end in edges(corners(flat))
        if abs(start[0] - end[0]) + abs(start[1] - end[1]) > _SHORTEST_EDGE
    )
    name = key.removeprefix("geofence.").removesuffix(".polygon")
    zone = Zone(name, polygon, keep_in=name == "keep_in")
    if len(polygon) < 3 or not turn(zone.edges[0, 0], *zone.edges.T).any():
        raise ConfigError(f"{key} has no area", key)
    starts, ends = zone.edges.T
    separates = np.sign(turn(starts[:, None], ends[:, None], starts))
    separates = separates * np.roll(separates, -1, axis=1) < 0
    if len(crossing := (separates & separates.T).nonzero()[0]):
        first, second = edges(polygon)[crossing[0]]
        raise ConfigError(
            f"{key} crosses itself between {first} and {second}: "
            "list the corners in order around the outline",
            key,
        )
    return zone
