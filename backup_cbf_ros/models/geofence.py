"""A keep-in polygon and keep-out zones, as safe-set constraints on a footprint.

Each edge has its own constraints, so that the QP sees both walls of a corner. Once the robot's
middle is on the wrong side they all become its depth there, so that it can turn and come back.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.footprint import (
    Footprint,
    Point,
    edges,
    is_inside,
    signed_root,
    squared_segment_distance,
)

Polygon: TypeAlias = tuple[Point, ...]
Circle: TypeAlias = tuple[float, float, float]  # x, y, radius
Pose: TypeAlias = Sequence[Scalar]  # x, y, yaw


@dataclass(frozen=True)
class Geofence:
    """Fixed limits, in metres in the odometry frame. Polygons are simple, of either winding."""

    keep_in: Polygon = ()
    polygons: tuple[tuple[str, Polygon], ...] = ()  # to keep out of, by name
    circles: tuple[tuple[str, Circle], ...] = ()

    def clearances(self, pose: Pose, footprint: Footprint) -> dict[str, Scalar]:
        """Named distances in metres. All are positive only if the footprint is wholly allowed."""
        found = {}
        if self.keep_in:
            found.update(_polygon("keep_in", self.keep_in, pose, footprint, keep_in=True))
        for name, zone in self.polygons:
            found.update(_polygon(f"keep_out.{name}", zone, pose, footprint, keep_in=False))
        for name, (x, y, radius) in self.circles:
            found[f"keep_out.{name}"] = footprint.distance(*_to_base(pose, (x, y))) - radius
        return found

    def outline(self) -> list[Point]:
        """Points that span the fence: the keep-in polygon, or else the zones."""
        points = [corner for _, zone in self.polygons for corner in zone]
        for _, (x, y, radius) in self.circles:
            points += [(x - radius, y - radius), (x + radius, y + radius)]
        return list(self.keep_in) or points


def _polygon(
    name: str, polygon: Polygon, pose: Pose, footprint: Footprint, *, keep_in: bool
) -> dict[str, Scalar]:
    corners = footprint.polygon
    hub = (0.0, 0.0)
    if corners:
        hub = (sum(x for x, _ in corners) / len(corners), sum(y for _, y in corners) / len(corners))
    middle = _to_world(pose, hub)
    sides = edges(polygon)
    squares = [squared_segment_distance(*middle, *side) for side in sides]

    found = {}
    for i, side in enumerate(sides, 1):
        if not corners:
            found[f"{name}.edge_{i}"] = signed_root(squares[i - 1]) - footprint.radius
        for j, corner in enumerate(corners, 1):
            tip = _to_world(pose, corner)
            # Past the edge is negative, even on the far side of a thin zone.
            sign = 1 - 2 * _crosses((middle, tip), side)
            distance = sign * signed_root(squared_segment_distance(*tip, *side))
            found[f"{name}.edge_{i}.corner_{j}"] = distance - footprint.radius
    if corners:
        for i in _protruding(polygon, keep_in=keep_in):
            found[f"{name}.vertex_{i + 1}"] = footprint.distance(*_to_base(pose, polygon[i]))

    # Lower than any value with the middle allowed, so that coming back is never a step down.
    reach = footprint.radius + max((math.dist(hub, corner) for corner in corners), default=0.0)
    astray = -signed_root(ca.mmin(ca.vertcat(*squares))) - reach
    allowed = ca.eq(is_inside(*middle, polygon), int(keep_in))
    return {key: ca.if_else(allowed, value, astray) for key, value in found.items()}


def _protruding(polygon: Polygon, *, keep_in: bool) -> list[int]:
    """The vertices that point into the allowed side: only these can poke a flat side."""
    area = sum(turn((0.0, 0.0), start, end) for start, end in edges(polygon))
    count = len(polygon)
    convex = [
        turn(polygon[i - 1], polygon[i], polygon[(i + 1) % count]) * area for i in range(count)
    ]
    return [i for i in range(count) if (convex[i] < 0 if keep_in else convex[i] > 0)]


def turn(a: Point, b: Point, c: Point) -> Scalar:
    """Positive when a, b, c turn left."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _crosses(first: tuple[Point, Point], second: tuple[Point, Point]) -> Scalar:
    return ca.logic_and(
        turn(*second, first[0]) * turn(*second, first[1]) < 0,
        turn(*first, second[0]) * turn(*first, second[1]) <= 0,
    )


def _to_world(pose: Pose, point: Point) -> tuple[Scalar, Scalar]:
    cos, sin = ca.cos(pose[2]), ca.sin(pose[2])
    return pose[0] + cos * point[0] - sin * point[1], pose[1] + sin * point[0] + cos * point[1]


def _to_base(pose: Pose, point: Point) -> tuple[Scalar, Scalar]:
    cos, sin = ca.cos(pose[2]), ca.sin(pose[2])
    x, y = point[0] - pose[0], point[1] - pose[1]
    return cos * x + sin * y, cos * y - sin * x
