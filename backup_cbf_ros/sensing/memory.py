"""Obstacle points that a sensor cannot see any more."""

import numpy as np

from backup_cbf_ros.sensing import hull
from backup_cbf_ros.sensing.envelope import Envelope
from backup_cbf_ros.sensing.plane import NO_POINTS, Indices, Mask, Points, Pose, thin
from backup_cbf_ros.sensing.view import View

MAX_REMEMBERED = 2000
_THIN_ABOVE = 500  # points
_CELL = 0.01  # m


class Memory:
    """A point is dropped once its sensor sees its place again, or else after `duration` seconds.

    Each sensor has its own, because another may look over or under the obstacle.
    A point that the robot could touch by turning, or that is too close to report, stays
    until the robot has moved off: waiting beside an obstacle does not make it go away.
    """

    def __init__(self, duration: float) -> None:
        self._duration = duration
        self.clear()

    def clear(self) -> None:
        """Forget every point."""
        self.points, self._times = NO_POINTS, np.empty(0)

    def add(self, points: Points, time: float) -> None:
        """Offer points last seen at `time`. `prune` decides which stay."""
        if self._duration > 0:
            self.points = np.concatenate([points, self.points])
            self._times = np.concatenate([np.full(len(points), time), self._times])

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the points where they are around the robot, whose pose has jumped."""
        self.points = new.outward(old.inward(self.points))

    def prune(self, view: View | None, pose: Pose, envelope: Envelope, now: float) -> None:
        """Drop what is out of reach, in view, too old or too much."""
        self._keep(np.abs(self.points - pose.position) < envelope.sight)
        if view and len(self.points):
            self._keep(~view.settles(self.points))
        if len(self.points) == 0:
            return
        local = pose.inward(self.points)
        held = (self._times >= now - self._duration) | (np.abs(local) < envelope.swing)
        if view:
            held |= np.abs(self.points - view.fan.origin) < view.sweep.near
        self._keep(held & ~hull.contains(envelope.footprint, local))  # the robot is there now
        if len(self.points) > _THIN_ABOVE:
            self._keep(thin(self.points, _CELL))
        if len(self.points) > MAX_REMEMBERED:
            distances = np.abs(self.points - pose.position)
            self._keep(np.sort(np.argpartition(distances, MAX_REMEMBERED)[:MAX_REMEMBERED]))

    def _keep(self, which: Mask | Indices) -> None:
        self.points, self._times = self.points[which], self._times[which]
