"""Polygons and circles, from checked values."""

from functools import lru_cache

import numpy as np

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.obstacles.footprint import Footprint, edges, turn
from backup_cbf_ros.obstacles.zones import Zone
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values, corners, members

MOST_ZONES = 500
_SHORTEST_EDGE = 1e-6  # m
_FARTHEST = 1e7  # m: room for UTM coordinates
_WIDEST_ROBOT, _LONGEST_ROBOT = 20.0, 150.0  # m; robot.radius allows the same width

GEOFENCE = (
    Parameter(
        "geofence.keep_in", Kind.POLYGON, None,
        "Polygon to stay inside, m in the odometry frame. It need not be convex.",
        length=(3, 1000), live=True,
    ),
    Parameter(
        "geofence.keep_out.<name>.polygon", Kind.POLYGON, None,
        "Polygon to stay out of, m in the odometry frame.", length=(3, 1000), live=True,
    ),
    Parameter(
        "geofence.keep_out.<name>.circle", Kind.DOUBLE_ARRAY, None,
        "Circle to stay out of, as `[x, y, radius]`, m in the odometry frame.",
        length=(3, 3), live=True,
    ),
)  # fmt: skip


def check_footprint(key: str, footprint: Footprint) -> None:
    """Refuse a size that only a slip of the unit explains. A long train of trailers passes."""
    x_min, x_max, y_min, y_max = footprint.bounds
    length, width = x_max - x_min, y_max - y_min
    if min(length, width) > _WIDEST_ROBOT or max(length, width) > _LONGEST_ROBOT:
        raise ConfigError(
            f"{key} makes the robot {length:g} m long and {width:g} m wide: give its outline in "
            "metres, not in millimetres",
            key,
        )


def read_geofence(values: Values) -> tuple[Zone, ...]:
    """The polygons and circles that `values` has under `geofence`."""
    fence = values["geofence.keep_in"]
    kept_in = [read_polygon("geofence.keep_in", tuple(fence))] if fence else []
    return *kept_in, *read_zones_under(values, "geofence.keep_out").values()


def read_zones_under(values: Values, family: str) -> dict[str, Zone]:
    """The polygon or the circle of each member of a `family` of keys, by the member's key."""
    names, zones = members(values, family), {}
    if len(names) > MOST_ZONES:
        raise ConfigError(f"{family} has {len(names)} zones; the limit is {MOST_ZONES}", family)
    for key in (f"{family}.{name}" for name in names):
        circle, polygon = values[f"{key}.circle"], values[f"{key}.polygon"]
        if (circle is None) == (polygon is None):
            message = f"give exactly one of {key}.polygon and {key}.circle"
            raise ConfigError(message, f"{key}.polygon")
        if polygon:
            zones[key] = read_polygon(f"{key}.polygon", tuple(polygon))
        elif circle[2] <= 0 or max(map(abs, circle)) > _FARTHEST:
            raise ConfigError(
                f"{key}.circle must be [x, y, radius], with a positive radius and within "
                f"{_FARTHEST:g} m",
                f"{key}.circle",
            )
        else:
            zones[key] = Zone(key.removeprefix("geofence."), ((circle[0], circle[1]),), circle[2])
    return zones


@lru_cache(maxsize=4 * MOST_ZONES)  # The model is built again on each live change.
def read_polygon(key: str, flat: tuple[float, ...]) -> Zone:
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
