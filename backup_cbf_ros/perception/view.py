"""One sweep placed in the state's frame: what it hit, what it saw, and where its sight ends."""

import cmath
import math
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.fan import BeamLayout, Sweep
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.plane import NO_POINTS, Indices, Mask, Points, Pose, directions, thin

_CLEARLY = 0.01  # m, so that two sensors with one range do not erase each other's frontier
_THIN_ABOVE = 2000  # frontier points
_CLOUD_GAP = math.radians(5)  # between the points of a sparse cloud
_IN_RANGE = 0.99  # of the range: some drivers write range_max for no return


class PlacedScan:
    """`first` and `last` are the robot's poses at the first and the last beam."""

    def __init__(
        self, sweep: Sweep, layout: MountedBeams, first: Pose, last: Pose, envelope: Envelope
    ) -> None:
        self.sweep, self._rays, fan = sweep, layout.rays, layout.fan
        self.layout, self._envelope = layout, envelope
        turn, shift = last.yaw - first.yaw, last.position - first.position
        beams = sweep.hit.nonzero()[0]
        ranges = sweep.ranges[beams]
        points = fan.origin + ranges * layout.rays[beams]
        if turn or shift:
            shares = layout.shares[beams]
            points = first.outward(points * directions(turn * shares)) + shift * shares
        else:
            points = first.outward(points)
        self.points: Points = points
        real = ~sweep.guessed[beams] if sweep.guessed.any() else slice(None)
        self.returns: Points = points[real]  # the points that were measured
        self.beams, self.ranges = beams[real], ranges[real]  # of each of those
        self.moving: Mask | None = None  # which of them are on things that move, if any
        self._real = real

        skew = turn / max(fan.count - 1, 1)
        step = fan.step + skew if abs(skew) < abs(fan.step) / 2 else fan.step
        origin = (first.outward(fan.origin) + last.outward(fan.origin)) / 2
        self.fan = BeamLayout(origin, fan.start + first.yaw, step, fan.count)
        self._travel = last.outward(fan.origin) - first.outward(fan.origin)
        # A sensor whose range ends short of where frontiers count guards no side.
        reaches = sweep.far > envelope.frontier_from + abs(fan.origin)
        self.probes_seen: Mask = (sweep.free[layout.probe_beams] > 0) & reaches

    def set_moving(self, moving: Mask | None) -> None:
        """Leave the `moving` returns to their tracks. Call it before asking for the frontier."""
        self.moving = moving
        if moving is not None:
            is_still = np.ones(len(self.points), dtype=bool)
            is_still[self._real] = ~moving
            self.points = self.points[is_still]

    @cached_property
    def frontier(self) -> Points:
        """Where its sight ends, but for the shadows of things that move, which move on too."""
        envelope = self._envelope
        return self._find_frontier(envelope.spacing, envelope.sight + abs(self.layout.fan.origin))

    @property
    def is_full_turn(self) -> bool:
        """Whether its beams go all the way round."""
        step = abs(self.fan.step)
        return (self.fan.count + 1.5) * step > math.tau

    @property
    def is_seamless(self) -> bool:
        """Whether the first beam follows on from the last, as any other does from its neighbour."""
        step = abs(self.fan.step)
        return abs(self.fan.count * step - math.tau) < 1.5 * step and abs(self._travel) < _CLEARLY

    def origins(self, beams: Indices | Array) -> Points | complex:
        """Where the sensor was when it measured these beams."""
        if not self._travel:
            return self.fan.origin
        shares = beams / max(self.fan.count - 1, 1) - 0.5
        return np.asarray(self.fan.origin + self._travel * shares)

    def locate(self, points: Points) -> tuple[Array, Array]:
        """The beam, with its fraction, that would hit each point, and from how far."""
        offsets = points - self.fan.origin
        for _ in range(2 if self._travel else 0):
            offsets = points - self.origins(self.fan.places(offsets))
        return self.fan.places(offsets), np.abs(offsets)

    def locate_one(self, point: complex) -> tuple[float, float]:
        """The same for one point, without NumPy's overhead."""
        fan, origin = self.fan, self.fan.origin
        for _ in range(3 if self._travel else 1):
            distance, bearing = cmath.polar(point - origin)
            place = ((bearing - fan.start) / fan.step + 0.5) % (math.tau / abs(fan.step)) - 0.5
            origin = fan.origin + self._travel * (place / max(fan.count - 1, 1) - 0.5)
        return place, distance

    def sees(self, points: Points) -> Mask:
        """Which points are in space that this view found free."""
        offsets = points - self.fan.origin
        return np.abs(offsets) < self.sweep.free[self.fan.beams_at(offsets)] - _CLEARLY

    def refutes(self, other: "PlacedScan", tolerance: float) -> bool:
        """Whether this view finds free space where the other has a return."""
        sweep, points = self.sweep, other.returns[other.ranges < _IN_RANGE * other.sweep.far]
        points = points[np.abs(points - self.fan.origin) > sweep.near]
        return bool(self.looks_through(points, tolerance).any())

    def looks_through(self, points: Points, tolerance: float) -> Mask:
        """Which points it sees past by `tolerance`, on their own beam and to either side."""
        sweep, fan = self.sweep, self.fan
        side = 1 if sweep.planar else math.ceil(_CLOUD_GAP / abs(fan.step))
        free = sweep.free * np.append(np.abs(self._rays), 1.0)
        clear = sliding_window_view(np.pad(free, side, "wrap"), 2 * side + 1).min(axis=1)
        offsets = points - fan.origin
        through: Mask = np.abs(offsets) < clear[fan.beams_at(offsets)] - tolerance
        return through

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
        if self.moving is not None:
            beams = self.beams[self.moving]
            rises[beams[(rises[beams] > 0) & (free[beams] > 0)]] = 0.0
            rises[beams[(rises[beams - 1] < 0) & (free[beams] > 0)] - 1] = 0.0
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
