"""A robot's outline in the plane. In arrays, a point is the complex number x + iy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

Point: TypeAlias = tuple[float, float]


def edges(polygon: Sequence[Point]) -> list[tuple[Point, Point]]:
    """Each side of a closed `polygon`, as its two ends."""
    return list(zip(polygon, [*polygon[1:], polygon[0]], strict=True))


def from_segments(points: Any, starts: Any, ends: Any) -> Any:
    """The way to `points` from the nearest place on each segment. The arrays broadcast."""
    sides, offsets = ends - starts, points - starts
    along = (offsets * np.conj(sides)).real / (np.abs(sides) ** 2 + 1e-300)
    return offsets - np.clip(along, 0.0, 1.0) * sides


def turn(first: Any, second: Any, third: Any) -> Any:
    """Positive where the way through three points turns left. The arrays broadcast."""
    return (np.conj(second - first) * (third - first)).imag


def is_inside(points: Any, starts: Any, ends: Any) -> Any:
    """Which `points` are in the polygon with the edges from `starts` to `ends`, (k,) each."""
    points = points[..., None]
    above = ends.imag > points.imag
    crossed = ((starts.imag > points.imag) != above) & ((turn(starts, ends, points) > 0) == above)
    return crossed.sum(axis=-1) % 2 == 1


@dataclass(frozen=True)
class Footprint:
    """A circle of `radius` about the origin, or a simple `polygon`, in metres in the base frame."""

    radius: float = 0.0
    polygon: tuple[Point, ...] = ()

    @cached_property
    def corners(self) -> Any:
        """The polygon's corners, or the circle's centre, as a complex array."""
        return np.array([complex(*corner) for corner in self.polygon] or [0j])

    @cached_property
    def outer_radius(self) -> float:
        """Radius of the circle that the shape sweeps as it turns in place."""
        return self.radius + self.lever

    @cached_property
    def lever(self) -> float:
        """Metres that the outline can move for one radian of turn: none, for a circle."""
        return max((math.hypot(*corner) for corner in self.polygon), default=0.0)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """(x_min, x_max, y_min, y_max)."""
        xs, ys = zip(*(self.polygon or [(0.0, 0.0)]), strict=True)
        grow = self.radius
        return min(xs) - grow, max(xs) + grow, min(ys) - grow, max(ys) + grow

    def gaps(self, points: Any) -> tuple[Any, Any]:
        """How far `points` in the base frame are outside, and the way in which that grows.

        Returns:
            Metres, negative inside, and complex numbers of unit length, both shaped as `points`.
        """
        ends = np.roll(self.corners, -1)
        ways = from_segments(points[..., None], self.corners, ends)
        way = np.take_along_axis(ways, np.abs(ways).argmin(axis=-1)[..., None], -1)[..., 0]
        distance = np.where(is_inside(points, self.corners, ends), -1, 1) * (np.abs(way) + 1e-300)
        return distance - self.radius, way / distance
