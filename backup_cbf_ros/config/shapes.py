"""A ground robot's footprint and geofence, from checked values."""

from itertools import combinations

from backup_cbf_ros.config.parameters.declaration import Values, corners, members
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.footprint import Footprint, Point, edges
from backup_cbf_ros.models.geofence import Geofence, turn

MAX_FENCE_CONSTRAINTS = 400  # each is compiled in, and evaluated at every checkpoint
_SHORTEST_EDGE = 1e-6  # m
_FARTHEST = 1e7  # m: room for UTM coordinates


def read_footprint(values: Values) -> Footprint:
    """The circle or the polygon under `robot`."""
    if (values["robot.radius"] is None) == (values["robot.footprint"] is None):
        raise ConfigError("give exactly one of robot.radius and robot.footprint")
    return Footprint(values["robot.radius"] or 0.0, _polygon(values, "robot.footprint"))


def read_geofence(values: Values, footprint: Footprint) -> Geofence:
    """The polygons and circles under `geofence`."""
    polygons, circles = {}, {}
    for name in members(values, "geofence.keep_out"):
        key = f"geofence.keep_out.{name}"
        circle = values[f"{key}.circle"]
        if (circle is None) == (values[f"{key}.polygon"] is None):
            raise ConfigError(f"give exactly one of {key}.polygon and {key}.circle")
        if circle is None:
            polygons[name] = _polygon(values, f"{key}.polygon")
        elif circle[2] <= 0 or max(map(abs, circle)) > _FARTHEST:
            raise ConfigError(
                f"{key}.circle must be [x, y, radius], with a positive radius and within "
                f"{_FARTHEST:g} m"
            )
        else:
            circles[name] = tuple(circle)
    keep_in = _polygon(values, "geofence.keep_in")

    sides = len(keep_in) + sum(map(len, polygons.values()))
    count = sides * (len(footprint.polygon) + 1) + len(circles)
    if count > MAX_FENCE_CONSTRAINTS:
        raise ConfigError(
            f"the geofence makes {count} constraints with this footprint, and the limit is "
            f"{MAX_FENCE_CONSTRAINTS}: use fewer corners, or draw the zones in a map (map.file)"
        )
    return Geofence(keep_in, tuple(polygons.items()), tuple(circles.items()))


def _polygon(values: Values, key: str) -> tuple[Point, ...]:
    """A simple polygon, or () if unset. A repeated corner, as in a closed ring, is dropped."""
    if values[key] is None:
        return ()
    if max(map(abs, values[key])) > _FARTHEST:
        raise ConfigError(f"{key} has a corner more than {_FARTHEST:g} m away")
    polygon = tuple(
        start
        for start, end in edges(corners(values[key]))
        if abs(start[0] - end[0]) + abs(start[1] - end[1]) > _SHORTEST_EDGE
    )
    if len(polygon) < 3 or not any(turn(polygon[0], *side) for side in edges(polygon)):
        raise ConfigError(f"{key} has no area")
    for first, second in combinations(edges(polygon), 2):
        if _separates(first, second) and _separates(second, first):
            raise ConfigError(
                f"{key} crosses itself between {first[0]} and {first[1]}: "
                "list the corners in order around the outline"
            )
    return polygon


def _separates(line: tuple[Point, Point], ends: tuple[Point, Point]) -> bool:
    return bool(turn(*line, ends[0]) * turn(*line, ends[1]) < 0)
