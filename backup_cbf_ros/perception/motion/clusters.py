"""A view's returns, cut into runs that each lie on one thing."""

import math
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Indices, Mask, Points
from backup_cbf_ros.perception.view import PlacedScan

_BREAK, _SLANT = 0.12, 2.0  # m between neighbours, and how many beam spacings more
_WIDEST = 3.0  # m
_WIDEST_STEP = math.radians(2)  # between the points of a sparse cloud


class Clusters(NamedTuple):
    """Cluster i holds `order[starts[i]:][:counts[i]]` of the view's returns."""

    order: Indices
    points: Points  # the returns in that order
    starts: Indices
    counts: Indices
    centres: Points
    widths: Array  # m from the first point to the last
    are_small: Mask  # enough to be a thing that moves, and not a wall
    step: float  # rad between neighbouring returns

    def slice(self, i: int) -> slice:
        """Where cluster `i` is in `order` and in `points`."""
        start = self.starts.item(i)
        return slice(start, start + self.counts.item(i))


def find_clusters(view: PlacedScan, reach: float) -> Clusters | None:
    """Those within `reach` metres of the sensor, if any. One may span the seam of a full turn."""
    order = (view.ranges < min(reach, 0.99 * view.sweep.far)).nonzero()[0]
    if len(order) == 0:
        return None
    step = abs(view.fan.step)
    if not view.sweep.planar and len(order) > 1:
        gaps = np.sort(np.diff(view.beams[order]))  # np.median takes several times as long
        median = (gaps.item(len(gaps) // 2) + gaps.item((len(gaps) - 1) // 2)) / 2
        step = min(step * median, _WIDEST_STEP)
    if not (kernels := view.fan.kernels):
        return _cut(view, order, step)
    count = len(order)
    turned, starts, counts = (np.empty(count, np.intp) for _ in range(3))
    points, centres, widths = np.empty(count, complex), np.empty(count, complex), np.empty(count)
    found = kernels.cut_clusters(
        *(view.returns, view.ranges, order, count, _BREAK, _SLANT * step),
        *(turned, points, starts, counts, centres, widths),
    )
    each = starts[:found], counts[:found], centres[:found], widths[:found]
    return Clusters(turned, points, *each, each[-1] < _WIDEST, step)


def _cut(view: PlacedScan, order: Indices, step: float) -> Clusters:
    points = view.returns[order]
    apart = np.abs(points - np.concatenate([points[-1:], points[:-1]]))
    starts = (apart > _BREAK + _SLANT * step * view.ranges[order]).nonzero()[0]
    if len(starts) == 0:
        starts = np.zeros(1, dtype=np.intp)
    elif first := starts.item(0):
        order = np.concatenate([order[first:], order[:first]])
        points = view.returns[order]
        starts -= first
    ends = np.concatenate([starts[1:], [len(order)]])
    centres = np.add.reduceat(points, starts) / (ends - starts)
    widths = np.abs(points[ends - 1] - points[starts])
    return Clusters(order, points, starts, ends - starts, centres, widths, widths < _WIDEST, step)
