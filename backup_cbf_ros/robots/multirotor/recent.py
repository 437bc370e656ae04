"""What one sensor has seen lately: its returns, thinned to bound their cost, and how far it saw."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Indices, Pose
from backup_cbf_ros.robots.multirotor.directions import nearest_in_each_direction

BEARINGS = 72  # at which it is told how far the sensors see
_CELL = 0.08  # m
_STALE = 0.1  # m by which a remembered return must be nearer than a new one, to be more than noise


def _nearest_in_each_cell(points: Array, ranks: Array) -> Indices:
    """Scans then fill each other's gaps along a wall, which one sees only at a grazing angle."""
    order = ranks.argsort()
    cells = np.floor(points[order, :2] / _CELL).dot([1.0, 1j])
    return np.asarray(order[np.unique(cells, return_index=True)[1]])


class Recent:
    """`points` are rows of `geometry.POINT`, in the state's frame."""

    def __init__(self) -> None:
        self.points, self._times = np.zeros((0, 4)), np.zeros(0)
        self._views: list[tuple[float, Array, Array]] = []  # when, from where, and how far

    def add(self, points: Array, time: float, origin: Array, memory: float, reach: float) -> None:
        """Take in new `points`, seen from `origin`. Keep `memory` seconds, and `reach` metres."""
        is_kept = (self._times > time - memory) & (self._times < time)
        times = np.concatenate([np.full(len(points), time), self._times[is_kept]])
        points = np.concatenate([points, self.points[is_kept]])
        offsets = points[:, :3] - origin
        offsets[:, 2] *= points[:, 3]
        ranges = np.linalg.norm(offsets, axis=1)
        ranks = ranges + _STALE * (times < time)
        if points[:, 3].any():
            kept = nearest_in_each_direction(offsets, ranks)
        else:
            kept = _nearest_in_each_cell(points, ranks)
        kept = kept[ranges[kept] < reach]
        self.points, self._times = points[kept], times[kept]

    def add_view(self, sight: Array, time: float, origin: Array, memory: float) -> None:
        """Note the metres seen from `origin` at each of `BEARINGS`, anticlockwise from x."""
        self._views = [each for each in self._views if time - memory < each[0] < time]
        self._views.append((time, origin, sight))

    def sight(self) -> Array:
        """Those metres now. A vehicle that leans to speed up sees little, but has seen more."""
        if not self._views:
            return np.zeros(BEARINGS)
        _, origins, sights = map(np.array, zip(*self._views, strict=True))
        flown = np.linalg.norm(origins - origins[-1], axis=1)
        return np.asarray((sights - flown[:, None]).max(axis=0))

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the points where they are around the vehicle, whose pose has jumped."""
        flat = new.outward(old.inward(self.points[:, 0] + 1j * self.points[:, 1]))
        self.points[:, 0], self.points[:, 1] = flat.real, flat.imag
        self._views = []
