"""The nearest return in each direction, which bounds what a cloud and its memory cost."""

import math
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Indices, Pose

_ACROSS, _UP = 360, 90  # bins of bearing and of elevation
_STALE = 0.1  # m by which a remembered return must be nearer than a new one, to be more than noise


def nearest_in_each_direction(offsets: Any, ranks: Any) -> Indices:
    """The index of the one of `offsets`, (k, 3), with the least of `ranks` in each bin."""
    x, y, z = offsets.T
    across = ((np.arctan2(y, x) + math.pi) * (_ACROSS / math.tau)).astype(np.intp)
    up = ((np.arctan2(z, np.sqrt(x * x + y * y)) + math.pi / 2) * (_UP / math.pi)).astype(np.intp)
    bins = across * (_UP + 1) + up
    least = np.full((_ACROSS + 1) * (_UP + 1), np.inf, dtype=ranks.dtype)
    np.minimum.at(least, bins, ranks)
    found, chosen = (ranks == least[bins]).nonzero()[0], np.full(len(least), -1)
    chosen[bins[found]] = found
    return np.asarray(chosen[chosen >= 0])


class NearestReturns:
    """Those of one sensor, new and remembered. `points` are rows of `geometry.POINT`."""

    def __init__(self) -> None:
        self.points, self._times = np.zeros((0, 4)), np.zeros(0)

    def add(self, points: Array, time: float, origin: Array, memory: float, reach: float) -> None:
        """Take in new `points`, seen from `origin`. Keep `memory` seconds, and `reach` metres."""
        is_kept = (self._times > time - memory) & (self._times < time)
        times = np.concatenate([np.full(len(points), time), self._times[is_kept]])
        points = np.concatenate([points, self.points[is_kept]])
        offsets = points[:, :3] - origin
        offsets[:, 2] *= points[:, 3]
        ranges = np.linalg.norm(offsets, axis=1)
        kept = nearest_in_each_direction(offsets, ranges + _STALE * (times < time))
        kept = kept[ranges[kept] < reach]
        self.points, self._times = points[kept], times[kept]

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the points where they are around the vehicle, whose pose has jumped."""
        flat = new.outward(old.inward(self.points[:, 0] + 1j * self.points[:, 1]))
        self.points[:, 0], self.points[:, 1] = flat.real, flat.imag
