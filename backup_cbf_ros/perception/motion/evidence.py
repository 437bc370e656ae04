"""Proof that something has moved: a return where a scan at another time looked through.

A wall that comes out of a shadow was never looked through, so it proves nothing. Nor does a return
with a twin in the other scan, as near as an error of odometry could have put it.
"""

import math
from collections import deque
from functools import cached_property

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.motion.clusters import Clusters
from backup_cbf_ros.perception.motion.searches import Returns, left_behind, looked_through
from backup_cbf_ros.perception.plane import NO_POINTS, Indices, Mask, Points
from backup_cbf_ros.perception.view import PlacedScan

_SOON, _LATE = 0.25, 0.75  # s between the scans that are compared, for the quick and for the slow
_NOISE = 0.07  # m
_SLIP, _TURN_SLIP = 0.08, 0.1  # of the way and of the turn, by odometry
_SKEW = 0.04  # s by which a stamp may be off
_SKID = 0.2  # of the turn more, and as much again at `_LEVER`, where the scans themselves show it
_LEVER = 3.0  # m at which an error of heading counts as much as one of position
_SAMPLES, _FEWEST, _USUAL, _OUTLYING = 64, 10, 0.7, 4.0  # returns, a quantile, and times that
_WALL, _WALLS = 1.0, 2.5  # m of one cluster, and of all such
_ON_WALLS = 0.8  # the quantile for walls, most of which may run along the error
_LOST = 3.0  # of both, where walls show that odometry has not followed the robot at all
_THINNEST = 0.06  # m: what is thinner comes and goes between the beams
_CLUTTER = 25  # clusters
_BODY = 0.5  # m
_WOBBLE = 0.004  # rad
_SHARE, _BREADTH = 0.2, 0.15  # of a cluster's returns that must be new, or so many metres
_MOST_KEPT = 64  # scans


class _Past:
    """A view, with how far and how fast odometry had taken and turned the sensor by then."""

    def __init__(
        self, view: PlacedScan, time: float, clusters: Clusters | None, last: "_Past | None"
    ) -> None:
        self.view, self.time, self._clusters = view, time, clusters
        self._returns = Returns(view)
        self._step = clusters.step if clusters else abs(view.fan.step)
        self.turned = self.travelled = self.turn_rate = 0.0
        if last:
            turn = math.remainder(view.fan.start - last.view.fan.start, math.tau)
            self.turned, self.turn_rate = last.turned + abs(turn), turn / (time - last.time)
            self.travelled = last.travelled + abs(view.fan.origin - last.view.fan.origin)

    @cached_property
    def clear(self) -> Array:
        """How far each beam and its neighbours all went."""
        clear = self.view.sweep.free.copy()
        if self.view.is_full_turn:
            clear[-1] = min(clear[0], clear[-2])
        for _ in range(math.ceil(self._step / abs(self.view.fan.step) - 1e-6)):
            padded = np.concatenate([clear[-1:], clear, clear[:1]])
            clear = np.minimum(np.minimum(padded[:-2], padded[2:]), clear)
        return clear

    @property
    def is_cluttered(self) -> bool:
        """Whether it saw more clusters than a crowd is likely to make."""
        return bool(self._clusters and len(self._clusters.counts) > _CLUTTER)

    @cached_property
    def samples(self) -> tuple[Points, Mask]:
        """Some of its returns, and which of them are on walls: too long to be people."""
        if not (clusters := self._clusters):
            return NO_POINTS, np.zeros(0, dtype=bool)
        is_wall = clusters.widths > _WALL
        is_wall &= clusters.widths.dot(is_wall) > _WALLS
        stride = len(clusters.points) // _SAMPLES + 1
        return clusters.points[::stride], is_wall.repeat(clusters.counts)[::stride]

    def refutes(self, points: Points, other: "_Past") -> Indices:
        """Which of the `other`'s `points` it looked through."""
        shift = _NOISE + _SLIP * abs(self.travelled - other.travelled)
        which = looked_through(self.view, self.clear, shift, points)
        if len(which) > 1 and len(self.view.returns):
            angle = _WOBBLE + _TURN_SLIP * abs(self.turned - other.turned) + self._step / 2
            angle += _SKEW * abs(self.turn_rate - other.turn_rate)
            doubted = points[which]
            distances, gaps = np.abs(doubted - self.view.fan.origin), self._returns.gaps(doubted)
            errors = shift + angle * distances
            is_alone = gaps > errors
            if np.count_nonzero(is_alone) > 1 and (
                misfit := self._misfit(other, doubted[is_alone])
            ):
                is_alone &= gaps > errors + misfit * (1 + distances / _LEVER)
            which = which[is_alone]
        return which if len(which) > 1 else which[:0]  # one return is no proof

    def _misfit(self, other: "_Past", doubted: Points) -> float:
        """Metres by which the two views disagree away from the `doubted`, as when wheels slip."""
        way, swing = abs(self.travelled - other.travelled), _LEVER * abs(self.turned - other.turned)
        if way + swing < _NOISE / 4:
            return 0.0
        points, on_wall = other.samples
        offsets = points - self.view.fan.origin
        distances, lost = np.abs(offsets), _LOST * (way + swing)
        shared = (
            distances
            < self.view.sweep.free[self.view.fan.beams_at(offsets)] + lost * on_wall + _NOISE + way
        )
        shared &= np.abs(points - doubted.mean()) > _BODY
        misses = self._returns.gaps(points[shared]) - self._step * distances[shared] / 2
        misses /= 1 + distances[shared] / _LEVER
        # A crowd disagrees with itself too, so only walls can show that odometry is far out.
        skid = (_SLIP * way + _SKID * swing) * (1 + other.is_cluttered)
        of_walls = min(_outlying(misses[on_wall[shared]], _ON_WALLS), lost)
        return max(min(_outlying(misses, _USUAL), skid), of_walls)


def _outlying(misses: Array, quantile: float) -> float:
    """Metres from which a miss stands out from this `quantile` of them."""
    if len(misses) < _FEWEST:
        return 0.0
    return max(_OUTLYING * (np.sort(misses).item(int(quantile * len(misses))) - _NOISE / 5), 0.0)


class Evidence:
    """Compares each view of one sensor with two earlier ones."""

    def __init__(self) -> None:
        self._past: deque[_Past] = deque(maxlen=_MOST_KEPT)

    def add(self, view: PlacedScan, time: float, clusters: Clusters | None) -> None:
        """Take the next `view`, with its `time` and its `clusters`."""
        past = self._past
        past.append(_Past(view, time, clusters, past[-1] if past else None))
        while len(past) > 1 and past[1].time <= time - _LATE:
            past.popleft()

    @property
    def speed(self) -> float:
        """Of the sensor of late, in m/s."""
        first, last = self._past[0], self._past[-1]
        return (last.travelled - first.travelled) / (last.time - first.time or 1.0)

    def sees_through(self, point: complex) -> bool:
        """Whether the latest view found nothing at `point`."""
        latest = self._past[-1]
        place, distance = latest.view.locate_one(point)
        clear = latest.clear.item(min(round(place), latest.view.fan.count))
        return latest.view.sweep.near < distance < clear - 4 * _NOISE

    def moved(self, clusters: Clusters, wanted: Mask, top_speed: float) -> Mask:
        """Which `wanted` of the latest `clusters` have come, or drawn back at up to `top_speed`."""
        late, latest = self._past[0], self._past[-1]
        soon = next((at for at in reversed(self._past) if at.time <= latest.time - _SOON), late)
        spacings = clusters.step * np.abs(clusters.centres - latest.view.fan.origin)
        wanted = wanted & (clusters.counts > 1) & (clusters.widths + spacings > _THINNEST)
        tested = wanted.repeat(clusters.counts).nonzero()[0]
        if late is latest or len(tested) == 0:
            return np.zeros(len(wanted), dtype=bool)
        emptied, points = (
            self._drawn_back(clusters, wanted, late, top_speed),
            clusters.points[tested],
        )
        come = [earlier.refutes(points, latest) for earlier in dict.fromkeys((soon, late))]
        if not (len(emptied) or any(map(len, come))):
            return np.zeros(len(wanted), dtype=bool)
        is_new = np.zeros(len(latest.view.ranges), dtype=np.intp)
        is_new[emptied] = 1
        is_new = is_new[clusters.order]
        is_new[tested[np.concatenate(come)]] = 1
        enough = np.maximum(np.minimum(_SHARE * clusters.counts, _BREADTH / spacings), 2)
        found: Mask = np.add.reduceat(is_new, clusters.starts) >= enough
        return found

    def _drawn_back(
        self, clusters: Clusters, wanted: Mask, earlier: _Past, top_speed: float
    ) -> Indices:
        """The returns that are behind an emptied place: who walks away is in their own shadow."""
        latest, before = self._past[-1], earlier.view
        points = before.returns if before.moving is None else before.returns[~before.moving]
        most = top_speed * (latest.time - earlier.time)
        which, behind = left_behind(latest.view, clusters, wanted, points, _NOISE, most)
        return behind[latest.refutes(points[which], earlier)] if len(which) else behind
