"""A cloud's points, left where they lie in a message or an array."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.perception.readings import MAX_CLOUD_POINTS, Cloud, check_size

FARTHEST = 1000.0  # m; native/clouds.c has the same
# Points in a slice of work, by whether it is compiled: each about a millisecond on a desktop.
SLICE = {True: 320_000, False: 16_384}


class Coordinates:
    """`axes` are x, y and z: (height, width) floats of 4 or 8 bytes, in any order and spacing."""

    def __init__(self, axes: Sequence[NDArray[Any]]) -> None:
        self._axes, self.count = axes, axes[0].size

    @classmethod
    def of(cls, cloud: Cloud) -> "Coordinates":
        """Those of a cloud's array."""
        check_size(len(cloud.points) or 1, MAX_CLOUD_POINTS, "points")
        points = np.asarray(cloud.points if len(cloud.points) else np.empty((0, 3)))
        if points.shape[1:] != (3,):
            raise ValueError(f"a cloud's points must be (k, 3), not {points.shape}")
        if points.dtype.kind != "f" or points.itemsize not in (4, 8):
            points = points.astype(np.float64)
        return cls(list(points.T[:, None]))

    def places(self) -> NDArray[np.intp]:
        """Where they are in memory, for a kernel. It holds for as long as this object lives."""
        rows = [
            (a.ctypes.data, *a.strides, a.itemsize, not a.dtype.isnative, a.shape[1])
            for a in self._axes
        ]
        return np.array(rows, dtype=np.intp)

    def slices(self, compiled: bool) -> Iterator[tuple[int, int]]:
        """The first point of each slice of work, and the one after its last."""
        size = SLICE[compiled]
        return ((first, min(first + size, self.count)) for first in range(0, self.count, size))

    def copy(self, first: int, end: int, kind: type) -> NDArray[Any]:
        """Those points, as (3, k) numbers of this `kind`."""
        found: NDArray[Any] = np.empty((3, end - first), kind)
        with np.errstate(invalid="ignore", over="ignore"):
            for row, axis in zip(found, self._axes, strict=True):
                row[:] = axis[0, first:end] if len(axis) == 1 else axis.flat[first:end]
        return found
