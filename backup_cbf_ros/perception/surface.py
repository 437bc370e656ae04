"""The surface behind a sensor's noisy returns: averaged over time, then along the scan.

Time comes first, because it blurs no shape. The less noise it leaves, the smaller the corner or
bump that the average along the scan can tell from noise, and so spare.
"""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.expectation import NOTHING, Expectation
from backup_cbf_ros.perception.noise import Noise
from backup_cbf_ros.perception.plane import NO_POINTS, Indices, Mask, Points
from backup_cbf_ros.perception.smoothing import PAD, Windows, smooth
from backup_cbf_ros.perception.view import PlacedScan

_LEAST_GAIN = 1 / 6  # the weight of a new return in a settled estimate
_CLEARLY = 4.5  # standard deviations: a return so far from the estimate replaces it
_MOVED = (3, 4.3), (9, 4.0)  # so many beams together, by so many standard deviations
_DRIFT_WIDTH, _DRIFT = 41, 1.7  # the same for a shift of a whole surface
_TURNING = 0.01  # rad between two views, from which wheels may slip enough to blur a corner


class Surface:
    """One sensor's estimate. Variances are in units of that of a single return."""

    def __init__(self) -> None:
        self.noise = Noise()
        self._points, self._variances = NO_POINTS, np.empty(0)
        self._heading = 0.0

    def estimate(self, view: PlacedScan, wanted: Mask) -> tuple[Indices, Array]:
        """The beams of the `wanted` returns, and the best estimate of their ranges."""
        beams, measured, points = view.beams[wanted], view.ranges[wanted], view.returns[wanted]
        if len(beams) == 0:
            self._points = NO_POINTS
            return beams, measured
        origins = view.origins(beams)
        offsets = points - origins
        errors, variances = self._compare(view, beams, offsets)
        self.noise.learn(view, errors)
        if not (deviation := self.noise.deviation):
            self._points, self._variances = points, np.ones(len(points))
            return beams[:0], measured[:0]
        offsets, self._variances, ranges = _settle(
            view, beams, measured, offsets, errors, variances, deviation
        )
        self._points = origins + offsets
        return beams, ranges

    def _compare(self, view: PlacedScan, beams: Indices, offsets: Points) -> tuple[Array, Array]:
        """How much farther each return is than the last estimate, and the variance of that one."""
        turn = math.remainder(view.fan.start - self._heading, math.tau)
        self._heading = view.fan.start
        if len(self._points) < 2:
            return np.abs(offsets) - NOTHING, np.ones(len(beams))
        if kernels := view.fan.kernels:
            old, new = len(self._points), len(beams)
            errors, variances = np.empty(new), np.empty(new)
            kernels.compare_surface(
                *(*view.fan.figures, view.travel.real, view.travel.imag),
                *(self._points, self._variances, old, beams, offsets, new, self.noise.deviation),
                *(int(abs(turn) > _TURNING), np.empty(6 * old + new), errors, variances),
            )
            return errors, variances
        ranges = np.abs(offsets)
        expectation = Expectation(view, self._points, self._variances, self.noise.deviation)
        expected, variances = expectation.at(beams, ranges)
        if abs(turn) > _TURNING and (slip := expectation.slip(ranges, expected)):
            expected, variances = expectation.at(np.asarray(beams + slip), ranges)
        return ranges - expected, variances


def _settle(
    view: PlacedScan, beams: Indices, measured: Array, offsets: Points, errors: Array,
    variances: Array, deviation: float,
) -> tuple[Points, Array, Array]:  # fmt: skip
    """The offsets and variances averaged over time, and the ranges averaged along the scan too."""
    if kernels := (fan := view.fan).kernels:
        kernels.settle_surface(
            *(fan.step, fan.count, int(view.is_seamless), beams, measured, len(beams), deviation),
            *(np.empty(2 * (fan.count + 2 * PAD)), offsets, errors, variances),
        )
        return offsets, variances, errors
    errors, known = _follow(errors / deviation, variances, beams, fan.count)
    gains = np.where(known, np.maximum(variances / (variances + 1), _LEAST_GAIN), 1.0)
    rest = 1 - gains
    ranges = np.maximum(measured - deviation * rest * errors, measured / 2)
    variances = rest * rest * variances + gains * gains
    smoothed = smooth(ranges, deviation * np.sqrt(variances), beams, view)
    return offsets * (ranges / measured), variances, smoothed


def _follow(errors: Array, variances: Array, beams: Indices, count: int) -> tuple[Array, Mask]:
    """The errors less what odometry's drift explains, and which are then only noise."""
    spread = np.sqrt(1 + variances)
    known = np.abs(errors) < _CLEARLY * spread
    errors = np.where(known, errors, 0.0)
    row = np.zeros(count)
    row[beams] = errors
    drift = Windows(row).sums(_DRIFT_WIDTH)[beams]
    drift *= np.maximum(1 - _DRIFT**2 * _DRIFT_WIDTH / (drift * drift + 1e-12), 0.0)
    errors -= drift / _DRIFT_WIDTH
    row[beams] = errors * known / spread
    windows, moved = Windows(row), np.zeros(count, dtype=bool)
    for width, deviations in _MOVED:
        moved |= np.abs(windows.sums(width)) > deviations * math.sqrt(width)
    return errors, known & ~moved[beams]
