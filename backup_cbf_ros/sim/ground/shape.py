"""A robot's outline, and plane geometry on arrays. Points are complex numbers, x + iy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from backup_cbf_ros.core.arrays import Array

Points: TypeAlias = NDArray[np.complex128]


def points(pairs: ArrayLike) -> Points:
    """From [[x0, y0], ...] or [x0, y0, x1, ...]."""
    flat = np.asarray(pairs, dtype=float).reshape(-1, 2)
    return np.asarray(flat[:, 0] + 1j * flat[:, 1])


def cross(a: Points, b: Points) -> Array:
    """Positive when `b` points to the left of `a`."""
    return np.asarray((np.conj(a) * b).imag)


def segment_distance(point: Points, start: Points, end: Points) -> Array:
    """Distance from points to segments, broadcast against each other."""
    along = np.clip(((point - start) / (end - start)).real, 0.0, 1.0)
    return np.asarray(np.abs(point - start - along * (end - start)))


def polygon_distance(point: Points, polygon: Points) -> Array:
    """Distance from points to a polygon's outline: negative inside, by the winding number."""
    starts, ends, point = polygon, np.roll(polygon, -1), point[..., None]
    winding = np.angle((ends - point) * np.conj(starts - point)).sum(axis=-1)
    distance = segment_distance(point, starts, ends).min(axis=-1)
    signed: Array = np.where(np.abs(winding) > np.pi, -distance, distance)
    return signed


@dataclass(frozen=True)
class Shape:
    """A circle, or else a polygon, in the base frame."""

    radius: float
    corners: Points

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Shape":
        """The footprint that a configuration describes."""
        corners = points(values["robot.footprint"] or [])
        return cls(values["robot.radius"] or 0.0, corners[corners != np.roll(corners, -1)])

    @property
    def reach(self) -> float:
        """Distance to the farthest point."""
        return self.radius + float(np.abs(self.corners).max(initial=0.0))

    def outline(self, pose: ArrayLike) -> Points:
        """The outline at (x, y, yaw), to draw."""
        x, y, yaw = np.asarray(pose)[:3]
        circle = self.radius * np.exp(2j * np.pi * np.arange(32) / 32)
        return np.asarray(x + 1j * y + np.exp(1j * yaw) * (circle if self.radius else self.corners))

    def distance(self, point: Points) -> Array:
        """Distance to points in the base frame: negative inside."""
        if self.radius:
            return np.asarray(np.abs(point) - self.radius)
        return polygon_distance(point, self.corners)

    def wall_distance(self, start: Points, end: Points) -> Array:
        """Distance to segments in the base frame: negative where they cut the outline."""
        if self.radius:
            return segment_distance(np.zeros(1, complex), start, end) - self.radius
        a, b, corners = start[..., None], end[..., None], self.corners
        side = cross(b - a, corners - a)
        edge = np.roll(corners, -1) - corners
        cuts = (side * np.roll(side, -1, axis=-1) < 0) & (
            cross(edge, a - corners) * cross(edge, b - corners) < 0
        )
        apart = segment_distance(corners, a, b).min(axis=-1)
        depth = np.minimum(side.max(axis=-1), -side.min(axis=-1)) / np.abs(end - start)
        tips = np.minimum(self.distance(start), self.distance(end))
        cut = np.where(tips < 0, np.maximum(tips, -depth), -depth)
        gaps: Array = np.where(cuts.any(axis=-1), cut, np.minimum(apart, tips))
        return gaps
