"""The searches over two views' returns by which `evidence.py` proves that something has moved."""

from functools import cached_property
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.motion.clusters import Clusters
from backup_cbf_ros.perception.motion.tools import scipy_tools
from backup_cbf_ros.perception.plane import Indices, Mask, Points, as_rows
from backup_cbf_ros.perception.view import PlacedScan

_SIDES = np.array([[-1], [1]])
_MOST_PAIRS = 500_000  # up to so many, trying all is quicker than a tree


class Returns:
    """Those of a `view`."""

    def __init__(self, view: PlacedScan) -> None:
        self._points, self._kernels = view.returns, view.fan.kernels

    def gaps(self, points: Points) -> Array:
        """Metres from each of the `points` to the nearest of them."""
        if not self._kernels or len(points) * len(self._points) > _MOST_PAIRS:
            return np.asarray(self._tree.query(as_rows(points))[0])
        gaps = np.empty(len(points))
        self._kernels.gaps_to(self._points, len(self._points), points, len(points), gaps)
        return gaps

    @cached_property
    def _tree(self) -> Any:
        points = as_rows(self._points)
        return scipy_tools().tree(points, 32, compact_nodes=False, balanced_tree=False)


def looked_through(view: PlacedScan, clear: Array, shift: float, points: Points) -> Indices:
    """Which `points` are in the `view`'s range, and `shift` metres inside what is `clear`."""
    fan, near = view.fan, view.sweep.near
    if fan.kernels:
        which = np.empty(len(points), np.intp)
        given = *fan.figures, clear, shift, near, points, len(points), which
        return which[: fan.kernels.looked_through(*given)]
    offsets = points - fan.origin
    distances = np.abs(offsets)
    return ((distances < clear[fan.beams_at(offsets)] - shift) & (distances > near)).nonzero()[0]


def left_behind(
    view: PlacedScan, clusters: Clusters, wanted: Mask, points: Points, least: float, most: float
) -> tuple[Indices, Indices]:
    """Which earlier `points` have a `wanted` cluster behind them, and which of its returns that is.

    It must be from `least` to `most` metres behind. A thing that is partly hidden does not count,
    as it may be what the walker has uncovered.
    """
    fan, count = view.fan, len(view.ranges)
    half = clusters.step / abs(fan.step) / 2
    if fan.kernels:
        which, behind = np.empty(len(points), np.intp), np.empty(len(points), np.intp)
        found = fan.kernels.left_behind(
            *(*fan.figures, view.sweep.free, view.beams, view.ranges, count),
            *(clusters.order, clusters.starts, clusters.counts, wanted, len(wanted)),
            *(half, least, most, points, len(points)),
            *(np.empty(count + fan.count + 1, np.intp), which, behind),
        )
        return which[:found], behind[:found]
    ends = clusters.order[np.array([clusters.starts, clusters.starts + clusters.counts - 1])]
    beside = view.sweep.free.take(view.beams[ends] + _SIDES, mode="wrap")
    wanted = wanted & (beside > view.ranges[ends] - least).all(axis=0)
    ranges, offsets = np.zeros(count), points - fan.origin
    ranges[clusters.order] = view.ranges[clusters.order] * wanted.repeat(clusters.counts)
    places = fan.places(offsets)
    behind = np.minimum(view.beams.searchsorted(places - half), count - 1)
    gone = (ranges[behind] - np.abs(offsets)) * (view.beams[behind] <= places + half)
    which = ((gone > least) & (gone < most)).nonzero()[0]
    return which, behind[which]
