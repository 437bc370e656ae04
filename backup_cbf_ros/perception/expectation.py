"""The ranges that an earlier estimate of the surface predicts for a new view's beams."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Indices, Points
from backup_cbf_ros.perception.view import PlacedScan

NOTHING = 1e6  # m, in place of a range where nothing is expected
_ADJACENT = 1.5  # beams from a return to an earlier one that says something about it
_STEEPEST = 4.0  # depth over width between two returns on one surface
_TIE = 1e-6  # of the way from one return to the next
_BASELINE = math.radians(2)  # to each side, over which a surface's slope is taken
_OUTLIER, _SIGNIFICANT = 6.0, 2.5  # standard deviations


class Expectation:
    """Two or more `points`, with their `variances`, as the view's sensor would see them."""

    def __init__(self, view: PlacedScan, points: Points, variances: Array, noise: float) -> None:
        places, distances = view.locate(points)
        order = places.argsort(kind="stable")
        self._places, self._distances = places[order], distances[order]
        self._variances, self._noise, self._step = variances[order], noise, abs(view.fan.step)

    def at(self, places: Indices | Array, ranges: Array) -> tuple[Array, Array]:
        """The range expected along each of these beams, which measured `ranges`; its variance."""
        before = self._places[1:-1].searchsorted(places)
        after = before + 1
        left, right = places - self._places[before], self._places[after] - places
        first = np.where(np.abs(left) < _ADJACENT, self._distances[before], NOTHING)
        second = np.where(np.abs(right) < _ADJACENT, self._distances[after], NOTHING)
        rise = second - first
        share = np.minimum(np.maximum(left / (left + right + 1e-12), 0.0), 1.0)
        steep = (np.abs(rise) > _STEEPEST * self._step * ranges + 2 * self._noise).nonzero()[0]
        if len(steep):
            # At an edge it is the one or the other: a mixture would wear the nearer thing away.
            # A return that lies between them is on a grazing wall, and starts afresh.
            found = (ranges[steep] - first[steep]) / rise[steep]
            end = found > 0.5
            first[steep[np.abs(found - share[steep]) + _TIE < np.abs(found - end)]] = 2 * NOTHING
            share[steep] = end
        variances = self._variances[before]
        return first + share * rise, variances + share * (self._variances[after] - variances)

    def slip(self, ranges: Array, expected: Array) -> float:
        """By how many beams the view is turned from where odometry has it, by least squares."""
        side = math.ceil(_BASELINE / self._step)
        if len(ranges) <= 2 * side:
            return 0.0
        errors, middle = (ranges - expected)[side:-side], ranges[side:-side]
        slopes = (expected[2 * side :] - expected[: -2 * side]) / (2 * side)
        steepest = _STEEPEST / 2 * self._step * middle
        slopes *= (np.abs(slopes) < steepest) & (np.abs(errors) < _OUTLIER * self._noise)
        weight, moment = float(slopes @ slopes), float(slopes @ errors)
        return moment / weight if abs(moment) > _SIGNIFICANT * self._noise * weight**0.5 else 0.0
