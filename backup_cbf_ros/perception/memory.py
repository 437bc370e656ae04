"""Obstacle points that a sensor cannot see any more."""

from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.blind_zone import NOISE, closing_from, nearest_return, seen_to_go
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.plane import NO_POINTS, Indices, Mask, Pose, thin
from backup_cbf_ros.perception.view import PlacedScan

MAX_REMEMBERED = 2000
_THIN_ABOVE = 500  # points
_CELL = 0.01  # m
_SAME_SURFACE = 0.08  # m: a point this little behind a return is that return, with noise
_CLOSE = 0.35  # m beyond the outline and the sensor's blind zone
_WALKING = 0.3  # m/s
_NEARER = 0.005  # m: a point that comes this much closer after it fell silent is not gone
_WATCH = 1.0, 2.0  # s after it was seen, between which that is judged
_FLAGGED = -1.0  # in place of a range: the driver has called this point too close, with -inf


class Memory:
    """A point is dropped once its sensor sees its place again, or else after `duration` seconds.

    Each sensor has its own, because another may look over or under the obstacle.
    A point that the robot could touch by turning, or that is too close to report, stays
    until the robot has moved off: waiting beside an obstacle does not make it go away.
    """

    def __init__(self, duration: float) -> None:
        self.duration = duration
        self.clear()

    def clear(self) -> None:
        """Forget every point."""
        self.points, self._times = NO_POINTS, np.empty(0)
        self._ranges = np.empty(0)  # m: from this far, the sensor is known to see the point
        self._last: Sweep | None = None

    def add(self, view: PlacedScan, time: float, following: PlacedScan | None = None) -> None:
        """Offer the returns of a view taken at `time`. `prune` decides which stay."""
        if self.duration <= 0:
            return
        count = len(view.returns)
        self.points = np.concatenate([view.returns, self.points])
        self._times = np.concatenate([np.full(count, time), self._times])
        self._ranges = np.concatenate([view.ranges, self._ranges])
        if (nearest := nearest_return(view)) is not None:
            self._ranges[:count] = np.minimum(view.ranges, nearest)
            if following:
                self._ranges[seen_to_go(self.points, view, following, nearest)] = 0.0
            self._ranges[:count] = np.maximum(self._ranges[:count], closing_from(view, self._last))
        self._last = view.sweep
        if view.moving is not None:  # a track follows them, unless they come too close to be seen
            gone = view.moving & (
                view.ranges > view.layout.last_exits[view.beams] + view.sweep.near + _CLOSE
            )
            self._keep(np.concatenate([~gone, np.ones(len(self.points) - count, dtype=bool)]))

    def disown(self, tracks: Sequence[Track], time: float) -> None:
        """Forget what was on one of the `tracks`, if that was seen to have left by this `time`."""
        for track in tracks if len(self.points) else ():
            if track.is_seen and abs(track.velocity) > _WALKING:
                size, ago = track.radius + _SAME_SURFACE, time - self._times
                was_on_it = np.abs(self.points - track.position + track.velocity * ago) < size
                self._keep(~was_on_it | (np.abs(self.points - track.position) < size))

    def forget(self, which: Mask) -> None:
        """Drop these of the `points`."""
        self._keep(~which)

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the points where they are around the robot, whose pose has jumped."""
        self.points = new.outward(old.inward(self.points))

    def prune(self, view: PlacedScan | None, pose: Pose, envelope: Envelope, now: float) -> None:
        """Drop what is out of reach, in view, too old or too much."""
        self._keep(self._in_question(view, pose.position, envelope.sight))
        if len(self.points) == 0:
            return
        too_close: Mask | bool = False
        if view:
            settled, close = self._compare(view, now)
            unsettled = (~settled).nonzero()[0]
            too_close = close[unsettled]
            self._keep(unsettled)
            if len(self.points) == 0:
                return
        local = pose.inward(self.points)
        held = (self._times >= now - self.duration) | (np.abs(local) < envelope.swing) | too_close
        self._keep(held & ~hull.contains(envelope.footprint, local))  # the robot is there now
        if len(self.points) > _THIN_ABOVE:
            self._keep(thin(self.points, _CELL))
        if len(self.points) > MAX_REMEMBERED:
            distances = np.abs(self.points - pose.position)
            self._keep(np.sort(np.argpartition(distances, MAX_REMEMBERED)[:MAX_REMEMBERED]))

    def _in_question(self, view: PlacedScan | None, place: complex, sight: float) -> Indices:
        """The points in `sight`. The kernel also leaves out those that `_compare` would settle."""
        points = self.points
        if not (view and view.fan.kernels):
            return (np.abs(points - place) < sight).nonzero()[0]
        sweep, which = view.sweep, np.empty(len(points), np.intp)
        found = view.fan.kernels.in_question(
            *(*view.fan.figures, sweep.measured, max(sweep.near, sweep.doubtful), _SAME_SURFACE),
            *(points, len(points), place.real, place.imag, sight, which),
        )
        return which[:found]

    def _compare(self, view: PlacedScan, now: float) -> tuple[Mask, Mask]:
        """Which points the view found again or found gone, and which may be too close for it."""
        sweep, offsets = view.sweep, self.points - view.fan.origin
        distances, beams = np.abs(offsets), view.fan.beams_at(offsets)
        seen = sweep.measured[beams]
        settled = (seen > 0) & (distances < seen + _SAME_SURFACE)
        close = distances < max(sweep.near, sweep.doubtful)
        if len(which := close.nonzero()[0]):
            looked, beams = seen[which] > 0, np.minimum(beams[which], view.fan.count - 1)
            distances, hit, guessed = distances[which], sweep.hit[beams], sweep.guessed[beams]
            inside, silent = distances < sweep.near, looked & ~hit
            returned = looked & hit & ~guessed
            self._ranges[which[returned & ~inside]] = sweep.ranges[beams[returned & ~inside]]
            self._ranges[which[inside & looked & guessed & sweep.flags_close]] = _FLAGGED
            ranges = self._ranges[which]
            # A cloud's ray may pass over a low obstacle, but a scan's cannot pass through one.
            pierced = returned & (sweep.ranges[beams] > distances + _SAME_SURFACE) & sweep.planar
            unflagged = silent & (ranges == _FLAGGED) & (sweep.doubtful == 0)
            # No return, where the driver may write that for too close: has it left, or come in?
            ages = now - self._times[which]
            left = distances > ranges + np.where(ages < _WATCH[1], NOISE, 2 * NOISE)
            left |= (distances > ranges - _NEARER) & (ages > _WATCH[0]) & (ages < _WATCH[1])
            settled[which] &= np.where(inside, pierced | unflagged, hit | left)
            close[which] = inside | silent
        return settled, close

    def _keep(self, which: Mask | Indices) -> None:
        self.points = self.points[which]
        self._times, self._ranges = self._times[which], self._ranges[which]
