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


def box(x: float, y: float, length: float, width: float, yaw: float = 0.0) -> Array:
    """A rectangle about (x, y), as [x0, y0, x1, ...]."""
    corners = np.array([1, -1, -1, 1]) * length / 2 + np.array([1j, 1j, -1j, -1j]) * width / 2
    return np.asarray(x + 1j * y + np.exp(1j * yaw) * corners).view(float)


def cross(a: Points, b: Points) -> Array:
    """Positive when `b` points to the left of `a`."""
    return np.asarray((np.conj(a) * b).imag)


def segment_distance(point: Points, start: Points, end: Points) -> Array:
    """Distance from points to segments, broadcast against each other."""
    along = np.clip(((point - start) / (end - start)).real, 0.0, 1.0)
    return np.asarray(np.abs(point - start - along * (end - start)))


def polygon_distance(point: Points, polygon: Points) -> Array:
    """Distance from points to a polygon's outline: negative inside."""
    # The corners go on the first axis, along which NumPy reduces fastest.
    starts = polygon.reshape(-1, *[1] * point.ndim)
    ends = np.concatenate([starts[1:], starts[:1]])
    upward, left = ends.imag > point.imag, cross(ends - starts, point - starts) > 0
    crossings = ((starts.imag > point.imag) != upward) & (left == upward)
    distance = segment_distance(point, starts, ends).min(axis=0)
    signed: Array = np.where(crossings.sum(axis=0) % 2, -distance, distance)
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
        corners = self.corners.reshape(-1, *[1] * start.ndim)
        side = cross(end - start, corners - start)
        edge = np.roll(corners, -1, axis=0) - corners
        cuts = (side * np.roll(side, -1, axis=0) < 0) & (
            cross(edge, start - corners) * cross(edge, end - corners) < 0
        )
        apart = segment_distance(corners, start, end).min(axis=0)
        depth = np.minimum(side.max(axis=0), -side.min(axis=0)) / np.abs(end - start)
        tips = np.minimum(self.distance(start), self.distance(end))
        cut = np.where(tips < 0, np.maximum(tips, -depth), -depth)
        gaps: Array = np.where(cuts.any(axis=0), cut, np.minimum(apart, tips))
        return gaps
