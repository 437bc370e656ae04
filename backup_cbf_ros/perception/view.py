"""One sweep placed in the state's frame: what it hit, what it saw, and where its sight ends."""

import cmath
import math
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.fan import BeamLayout, Sweep
from backup_cbf_ros.perception.frontier import find_frontier
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.plane import Indices, Mask, Points, Pose, directions

_CLEARLY = 0.01  # m, so that two sensors with one range do not erase each other's frontier
_CLOUD_GAP = math.radians(5)  # between the points of a sparse cloud
_IN_RANGE = 0.99  # of the range: some drivers write range_max for no return


class PlacedScan:
    """`first` and `last` are the robot's poses at the first and the last beam."""

    def __init__(
        self, sweep: Sweep, layout: MountedBeams, first: Pose, last: Pose, envelope: Envelope
    ) -> None:
        self.sweep, self._rays, fan = sweep, layout.rays, layout.fan
        self.layout, self._envelope = layout, envelope
        turn = last.yaw - first.yaw
        beams, ranges, points = _place_hits(sweep, layout, first, last)
        self.points: Points = points
        real = ~sweep.guessed[beams] if np.count_nonzero(sweep.guessed) else slice(None)
        self.returns: Points = points[real]  # the points that were measured
        self.beams, self.ranges = beams[real], ranges[real]  # of each of those
        self.moving: Mask | None = None  # which of them are on things that move, if any
        self._real = real

        skew = turn / max(fan.count - 1, 1)
        step = fan.step + skew if abs(skew) < abs(fan.step) / 2 else fan.step
        start, end = first.outward(fan.origin), last.outward(fan.origin)
        self.fan = BeamLayout(
            (start + end) / 2, fan.start + first.yaw, step, fan.count, fan.kernels
        )
        self.travel: complex = end - start  # of the sensor, from the first beam to the last

    @property
    def probes_seen(self) -> Mask:
        """A sensor whose range ends short of where frontiers count guards no side."""
        reaches = self.sweep.far > self._envelope.frontier_from + abs(self.layout.fan.origin)
        return ((self.sweep.free > 0) & reaches).take(self.layout.probe_beams)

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
        is_moving = np.zeros(self.fan.count + 1, dtype=bool)
        if self.moving is not None:
            is_moving[self.beams[self.moving]] = True
        sight = envelope.sight + abs(self.layout.fan.origin)
        return find_frontier(self.fan, self.sweep, is_moving, envelope.spacing, sight)

    @property
    def is_full_turn(self) -> bool:
        """Whether its beams go all the way round."""
        step = abs(self.fan.step)
        return (self.fan.count + 1.5) * step > math.tau

    @property
    def is_seamless(self) -> bool:
        """Whether the first beam follows on from the last, as any other does from its neighbour."""
        step = abs(self.fan.step)
        return abs(self.fan.count * step - math.tau) < 1.5 * step and abs(self.travel) < _CLEARLY

    def origins(self, beams: Indices | Array) -> Points | complex:
        """Where the sensor was when it measured these beams."""
        if not self.travel:
            return self.fan.origin
        shares = beams / max(self.fan.count - 1, 1) - 0.5
        return np.asarray(self.fan.origin + self.travel * shares)

    def locate(self, points: Points) -> tuple[Array, Array]:
        """The beam, with its fraction, that would hit each point, and from how far."""
        offsets = points - self.fan.origin
        for _ in range(2 if self.travel else 0):
            offsets = points - self.origins(self.fan.places(offsets))
        return self.fan.places(offsets), np.abs(offsets)

    def locate_one(self, point: complex) -> tuple[float, float]:
        """The same for one point, without NumPy's overhead."""
        fan, origin = self.fan, self.fan.origin
        for _ in range(3 if self.travel else 1):
            distance, bearing = cmath.polar(point - origin)
            place = ((bearing - fan.start) / fan.step + 0.5) % (math.tau / abs(fan.step)) - 0.5
            origin = fan.origin + self.travel * (place / max(fan.count - 1, 1) - 0.5)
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


def _place_hits(
    sweep: Sweep, layout: MountedBeams, first: Pose, last: Pose
) -> tuple[Indices, Array, Points]:
    """The beams that hit something, their ranges, and where they end in the state's frame."""
    fan, turn, shift = layout.fan, last.yaw - first.yaw, last.position - first.position
    if fan.kernels:
        beams, ranges = np.empty(fan.count, np.intp), np.empty(fan.count)
        points, base = np.empty(fan.count, np.complex128), first.position
        found = fan.kernels.place_hits(
            *(fan.origin.real, fan.origin.imag, fan.count, layout.rays, layout.shares),
            *(sweep.hit, sweep.ranges, base.real, base.imag, first.yaw),
            *(shift.real, shift.imag, turn, beams, ranges, points),
        )
        return beams[:found], ranges[:found], points[:found]
    beams = sweep.hit.nonzero()[0]
    ranges = sweep.ranges[beams]
    points = fan.origin + ranges * layout.rays[beams]
    if not (turn or shift):
        return beams, ranges, first.outward(points)
    shares = layout.shares[beams]
    return beams, ranges, first.outward(points * directions(turn * shares)) + shift * shares
