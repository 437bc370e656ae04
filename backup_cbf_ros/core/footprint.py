"""Plane shapes, and signed distances to them as CasADi expressions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar

Point: TypeAlias = tuple[float, float]

_ROOT_GUARD = 1e-18  # m^2: keeps the derivative of a distance finite at zero


def edges(polygon: Sequence[Point]) -> list[tuple[Point, Point]]:
    """Each side of a closed polygon, as its two ends."""
    return list(zip(polygon, [*polygon[1:], polygon[0]], strict=True))


def squared_segment_distance(x: Scalar, y: Scalar, start: Point, end: Point) -> Scalar:
    """Squared distance from (x, y) to a segment of non-zero length."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    x, y = x - start[0], y - start[1]
    along = ca.fmin(ca.fmax((x * dx + y * dy) * (1.0 / (dx * dx + dy * dy)), 0.0), 1.0)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2


def is_inside(x: Scalar, y: Scalar, polygon: Sequence[Point]) -> Scalar:
    """1 inside a simple polygon of either winding, else 0, by counting crossings."""
    inside = 0
    for (x0, y0), (x1, y1) in edges(polygon):
        if y0 != y1:
            spans = ca.logic_and(y >= min(y0, y1), y < max(y0, y1))
            inside = ca.ne(inside, ca.logic_and(spans, x < x0 + (y - y0) * ((x1 - x0) / (y1 - y0))))
    return inside


def signed_root(signed_square: Scalar) -> Scalar:
    """The distance whose square, with its sign kept, is given."""
    size = ca.sqrt(ca.fabs(signed_square) + _ROOT_GUARD)
    return ca.if_else(signed_square < 0, -size, size)


@dataclass(frozen=True)
class Footprint:
    """A circle of `radius` about the origin, or a simple polygon, in metres in the base frame."""

    radius: float = 0.0
    polygon: tuple[Point, ...] = ()

    @cached_property
    def outer_radius(self) -> float:
        """Radius of the circle that the shape sweeps as it turns in place."""
        return self.radius + max((math.hypot(*corner) for corner in self.polygon), default=0.0)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """(x_min, x_max, y_min, y_max)."""
        xs, ys = zip(*(self.polygon or [(0.0, 0.0)]), strict=True)
        grow = self.radius
        return min(xs) - grow, max(xs) + grow, min(ys) - grow, max(ys) + grow

    def signed_square(self, x: Scalar, y: Scalar) -> Scalar:
        """A value that orders points as `distance` does, with no root."""
        if not self.polygon:
            return x * x + y * y
        sides = edges(self.polygon)
        if len(sides) == 4 and all(a[0] == b[0] or a[1] == b[1] for a, b in sides):
            return self._signed_square_to_box(x, y)  # a quarter of the work, for most robots
        square = ca.mmin(ca.vertcat(*(squared_segment_distance(x, y, *side) for side in sides)))
        return square * (1 - 2 * is_inside(x, y, self.polygon))

    def distance(self, x: Scalar, y: Scalar) -> Scalar:
        """Distance from (x, y) to the outline: negative inside."""
        return signed_root(self.signed_square(x, y)) - self.radius

    def _signed_square_to_box(self, x: Scalar, y: Scalar) -> Scalar:
        (x0, y0), (x1, y1) = min(self.polygon), max(self.polygon)
        over_x = ca.fabs(x - (x0 + x1) / 2) - (x1 - x0) / 2
        over_y = ca.fabs(y - (y0 + y1) / 2) - (y1 - y0) / 2
        # Sums with fabs stand for max(., 0) and min(., 0), whose branches cost more.
        worst = ca.fmax(over_x, over_y)
        out_x, out_y, depth = (
            over_x + ca.fabs(over_x),
            over_y + ca.fabs(over_y),
            worst - ca.fabs(worst),
        )
        return (out_x**2 + out_y**2 - depth**2) / 4
