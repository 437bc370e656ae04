"""One sweep placed in the state's frame: what it hit, what it saw, and where its sight ends."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sensing.envelope import Envelope
from backup_cbf_ros.sensing.fan import Fan, Sweep
from backup_cbf_ros.sensing.layout import Layout
from backup_cbf_ros.sensing.plane import NO_POINTS, Mask, Points, Pose, directions, thin

_SAME_SURFACE = 0.08  # m: a point this little behind a return is that return, with noise
_CLEARLY = 0.01  # m, so that two sensors with one range do not erase each other's frontier
_THIN_ABOVE = 2000  # frontier points


class View:
    """`first` and `last` are the robot's poses at the first and the last beam."""

    def __init__(
        self, sweep: Sweep, layout: Layout, first: Pose, last: Pose, envelope: Envelope
    ) -> None:
        self.sweep, fan = sweep, layout.fan
        turn, shift = last.yaw - first.yaw, last.position - first.position
        beams = sweep.hit.nonzero()[0]
        points = fan.origin + sweep.ranges[beams] * layout.rays[beams]
        if turn or shift:
            shares = layout.shares[beams]
            points = first.outward(points * directions(turn * shares)) + shift * shares
        else:
            points = first.outward(points)
        self.points: Points = points
        self.returns: Points = points[~sweep.guessed[beams]] if sweep.guessed.any() else points

        skew = turn / max(fan.count - 1, 1)
        step = fan.step + skew if abs(skew) < abs(fan.step) / 2 else fan.step
        origin = (first.outward(fan.origin) + last.outward(fan.origin)) / 2
        self.fan = Fan(origin, fan.start + first.yaw, step, fan.count)
        self.frontier = self._find_frontier(envelope.spacing, envelope.sight + abs(fan.origin))
        # A sensor whose range ends short of where frontiers count guards no side.
        reaches = sweep.far > envelope.frontier_from + abs(fan.origin)
        self.probes_seen: Mask = (sweep.free[layout.probe_beams] > 0) & reaches

    def sees(self, points: Points) -> Mask:
        """Which points are in space that this view found free."""
        offsets = points - self.fan.origin
        return np.abs(offsets) < self.sweep.free[self.fan.beams_at(offsets)] - _CLEARLY

    def settles(self, points: Points) -> Mask:
        """Which earlier obstacle points this view either found again or found gone."""
        offsets = points - self.fan.origin
        distances, seen = np.abs(offsets), self.sweep.measured[self.fan.beams_at(offsets)]
        return (seen > 0) & (distances >= self.sweep.near) & (distances < seen + _SAME_SURFACE)

    def _find_frontier(self, spacing: float, sight: float) -> Points:
        """Points on the border of the free space, wherever that is not an obstacle's face."""
        free = np.minimum(self.sweep.free, sight)
        points = self._along_beams(free, spacing)
        if self.sweep.far < sight or self.sweep.free is not self.sweep.measured:
            points = np.concatenate([points, self._across_beams(free[:-1], spacing, sight)])
        if len(points) > _THIN_ABOVE:
            points = points[thin(points, spacing / 2)]
        return points + self.fan.origin

    def _along_beams(self, free: Array, spacing: float) -> Points:
        """Where one beam ends well before the next: the edge of a blind sector or a shadow."""
        fan = self.fan
        rises = np.concatenate([free[1:], free[:1]]) - free
        edges = (np.abs(rises) > spacing).nonzero()[0]
        if len(edges) == 0:
            return NO_POINTS
        rises = rises[edges]
        counts = (np.abs(rises) / spacing).astype(np.intp)
        shorter = edges + (rises < 0)
        if edges[-1] == fan.count:
            shorter[-1] = -1 if rises[-1] > 0 else 0  # -1 is the blind side of beam 0
        rays = directions(fan.start + fan.step * shorter).repeat(counts)
        starts = free[shorter] - spacing * (counts.cumsum() - counts - 1)
        return np.asarray(rays * (starts.repeat(counts) + spacing * np.arange(len(rays))))

    def _across_beams(self, free: Array, spacing: float, sight: float) -> Points:
        """Where beams end in nothing: at the sensor's range, or in a bridged gap."""
        fan, unmarked = self.fan, ~self.sweep.hit | (self.sweep.ranges > self.sweep.far)
        ends = (unmarked & (free > 0) & (free < sight)).nonzero()[0]
        if len(ends) == 0:
            return NO_POINTS
        ends = ends[:: max(int(spacing / (abs(fan.step) * free[ends].max()) / 2), 1)]
        return np.asarray(free[ends] * directions(fan.start + fan.step * ends))
