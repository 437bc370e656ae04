"""Plane geometry. A point is the complex number x + iy, so a rotation is one product."""

import cmath
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array

Points: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

NO_POINTS: Points = np.empty(0, dtype=np.complex128)


class Pose(NamedTuple):
    """Where a frame is in its parent."""

    position: complex = 0j
    yaw: float = 0.0

    def outward(self, points: Any) -> Any:
        """From this frame into its parent."""
        return points * cmath.rect(1.0, self.yaw) + self.position

    def inward(self, points: Any) -> Any:
        """From the parent into this frame."""
        return (points - self.position) * cmath.rect(1.0, -self.yaw)

    def compose(self, child: "Pose") -> "Pose":
        """Where a frame that is at `child` in this one is in the parent."""
        return Pose(self.outward(child.position), self.yaw + child.yaw)


def directions(angles: Array) -> Points:
    """Unit vectors. Quicker than `np.exp(1j * angles)`."""
    rays = np.empty(len(angles), dtype=np.complex128)
    rays.real, rays.imag = np.cos(angles), np.sin(angles)
    return rays


def as_rows(points: Points) -> Array:
    """The same points as a (k, 2) array."""
    return np.ascontiguousarray(points).view(np.float64).reshape(-1, 2)


def cell_keys(points: Points, size: float) -> NDArray[np.int64]:
    """A number for the square of side `size` that each point is in, ordered row by row."""
    cells = np.floor(as_rows(points) / size).astype(np.int64)
    return (cells[:, 1] << 32) + cells[:, 0]


def thin(points: Points, size: float) -> Indices:
    """Which points to keep, in their order, so that each square holds only its first."""
    return np.sort(np.unique(cell_keys(points, size), return_index=True)[1])
