"""Evenly spaced beams from one point: the form that scans and clouds share."""

import math
from dataclasses import dataclass, field

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.native import Kernels
from backup_cbf_ros.perception.plane import Indices, Mask, Points


@dataclass(frozen=True)
class BeamLayout:
    """Beams 0 to `count` - 1. Index `count` stands for the rest of the circle."""

    origin: complex
    start: float  # rad, the bearing of beam 0
    step: float  # rad to the next beam; negative for clockwise
    count: int
    kernels: Kernels | None = field(default=None, compare=False)  # for work along these beams

    @property
    def figures(self) -> tuple[float, float, float, float, int]:
        """As a kernel takes it."""
        return self.origin.real, self.origin.imag, self.start, self.step, self.count

    def beams_at(self, offsets: Points) -> Indices:
        """The beam nearest in bearing to each point, given relative to the origin."""
        if self.kernels:
            beams = np.empty(offsets.shape, np.intp)
            self.kernels.beams_at(self.start, self.step, self.count, offsets, offsets.size, beams)
            return beams
        return np.minimum(self.places(offsets) + 0.5, self.count).astype(np.intp)

    def places(self, offsets: Points) -> Array:
        """The same with its fraction: from -0.5, and on past the last beam round the circle."""
        beams: Array = (np.arctan2(offsets.imag, offsets.real) - self.start) / self.step + 0.5
        turn = math.tau / abs(self.step)
        beams -= turn * np.floor(beams / turn)  # np.mod is several times slower
        return beams - 0.5

    def bridge(self, free: Array, max_gap: float) -> Array:
        """Fill each run of zeros no wider than `max_gap` with the lesser of its two neighbours.

        With no beam to fill, the result is `free` itself.
        """
        step = abs(self.step)
        rest = max(math.tau - (self.count + 1) * step, 0.0)  # a full circle may be a beam short
        if free[:-1].min() > 0:
            free[-1] = min(free[0], free[-2]) if rest <= max_gap else 0.0
            return free
        known = (free > 0).nonzero()[0]
        if len(known) == 0:
            return free
        following = np.concatenate([known[1:], known[:1]])
        runs = following - known - 1
        runs[-1] += self.count + 1
        widths = runs * step
        widths[-1] += rest - step  # the last run holds the rest of the circle in place of a beam
        lesser = np.where(widths <= max_gap, np.minimum(free[known], free[following]), 0.0)
        bridged = free.copy()
        gaps = lesser.repeat(runs)  # those before the first known beam come last
        seam = len(gaps) - known[0]
        bridged[free == 0] = np.concatenate([gaps[seam:], gaps[:seam]])
        return bridged


@dataclass(frozen=True)
class Sweep:
    """What one message says along each beam of a fan in the base frame. Distances are in metres."""

    ranges: Array  # (count,) to the obstacle, where `hit`
    hit: Mask  # (count,)
    guessed: Mask  # (count,) hits that were too close to measure
    measured: Array  # (count + 1,) how far the beam was seen to be free; 0 for no information
    free: Array  # (count + 1,) the same with narrow gaps bridged; 0 is blind
    near: float  # the sensor sees nothing closer
    far: float  # nor farther
    duration: float = 0.0  # s from the first beam to the last
    planar: bool = False  # a scan, whose beam passes nothing on the way to its return
    doubtful: float = 0.0  # within this, no return may also mean too close
    flags_close: bool = False  # it has a -inf, so its driver tells too close from no return
    blind_by_nan: bool = False  # a sector is blind because its ranges are NaN
