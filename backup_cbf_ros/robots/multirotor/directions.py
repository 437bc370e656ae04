"""Returns in space, thinned to the nearest in each direction."""

import math
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.backlog import Steps
from backup_cbf_ros.perception.coordinates import FARTHEST, Coordinates
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.plane import Indices

_ACROSS, _UP = 240, 90  # bins of bearing and of elevation
_BINS = (_ACROSS + 1) * (_UP + 1)


def _bins_of(offsets: Any) -> Indices:
    x, y, z = offsets.T
    across = ((np.arctan2(y, x) + math.pi) * (_ACROSS / math.tau)).astype(np.intp)
    up = ((np.arctan2(z, np.sqrt(x * x + y * y)) + math.pi / 2) * (_UP / math.pi)).astype(np.intp)
    return np.asarray(across * (_UP + 1) + up)


def nearest_in_each_direction(offsets: Any, ranks: Any) -> Indices:
    """The index of the one of `offsets`, (k, 3), with the least of `ranks` in each bin."""
    bins, least = _bins_of(offsets), np.full(_BINS, np.inf, dtype=ranks.dtype)
    np.minimum.at(least, bins, ranks)
    found, chosen = (ranks == least[bins]).nonzero()[0], np.full(len(least), -1)
    chosen[bins[found]] = found
    return np.asarray(chosen[chosen >= 0])


class _Directions:
    """Each bin's nearest return so far, in `offsets`, and the square of its range, in `least`."""

    def __init__(self, mount: Array, envelope: Envelope) -> None:
        self._mount, self._kernels = np.array(mount, np.float32, order="C"), envelope.kernels
        self._radius = envelope.footprint.radius
        self.least = np.full(_BINS, np.inf, np.float32)
        self.offsets = np.empty((_BINS, 3), np.float32)

    def add(self, cloud: Coordinates, first: int, end: int) -> float:
        """Take these points in, and give the greatest square of a range among them."""
        if not self._kernels:
            return self._add(cloud.copy(first, end, np.float32).T)
        square: float = self._kernels.nearest_by_direction(
            *(cloud.places(), first, end, self._mount, self._radius),
            *(_ACROSS, _UP, self.least, self.offsets),
        )
        return square

    def _add(self, points: Any) -> float:
        with np.errstate(invalid="ignore", over="ignore"):
            turned = points @ self._mount[:3, :3].T
            square, local = np.einsum("ij,ij->i", turned, turned), turned + self._mount[:3, 3]
            valid = (square > 0) & (square < FARTHEST**2)  # drivers write NaN or 0 for no return
            valid &= np.einsum("ij,ij->i", local, local) > self._radius**2
        turned, square = turned[valid], square[valid]
        bins = _bins_of(turned)
        np.minimum.at(self.least, bins, square)
        found = (square == self.least[bins]).nonzero()[0]
        self.offsets[bins[found]] = turned[found]
        return float(square.max(initial=0.0))


def thin_cloud(cloud: Coordinates, mount: Array, envelope: Envelope) -> Steps[tuple[Array, float]]:
    """The nearest returns off the vehicle, and the metres to the farthest.

    They are rows of x, y and z from the sensor, along the axes of the base.
    """
    directions, square = _Directions(mount, envelope), 0.0
    for first, end in cloud.slices(compiled=bool(envelope.kernels)):
        if first:
            yield
        square = max(square, directions.add(cloud, first, end))
    found = (directions.least < np.inf).nonzero()[0]
    return directions.offsets.take(found, axis=0).astype(np.float64), math.sqrt(square)
