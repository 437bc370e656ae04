"""Clusters gathered into things: a body, two legs, or the parts to each side of a post."""

from typing import NamedTuple

import numpy as np

from backup_cbf_ros.perception.motion.clusters import Clusters
from backup_cbf_ros.perception.plane import Mask
from backup_cbf_ros.perception.view import PlacedScan

_LEG = 0.25  # m: the widest cluster that may be only a part of something
_STRIDE = 0.85  # m between the middles of two legs
_BESIDE = 0.2  # m from a part to the rim of a body
_OPEN = 0.8  # m from any other cluster
_NOISE = 0.02  # m, of a cluster's middle
_PART_NOISE, _HIDDEN_NOISE = 0.025, 0.08  # m more for one with parts, and for one partly hidden


class Sighting(NamedTuple):
    """A thing in one view."""

    parts: list[int]  # its clusters
    centre: complex
    width: float  # m
    deviation: float  # m, of `centre`
    parallax: float  # m/s at which the sensor's own motion may shift `centre`
    is_thin: bool  # its parts are no wider than legs
    has_moved: bool
    is_whole: bool  # nothing hides a part of it
    is_hemmed_in: bool  # other things stand near


def gather(
    view: PlacedScan, clusters: Clusters, wanted: Mask, proved: Mask, speed: float
) -> list[Sighting]:
    """Things from the `wanted` clusters, of which some are `proved` to have moved.

    The sensor moves at `speed`, in m/s.
    """
    which = wanted.nonzero()[0]
    if len(which) == 0:
        return []
    chosen, moved = which.tolist(), proved[which].tolist()
    others = np.abs(clusters.centres[which, None] - clusters.centres[~wanted])
    hemmed_in = np.less(
        (others - clusters.widths[~wanted] / 2).min(1, initial=np.inf), _OPEN
    ).tolist()
    centres, widths = clusters.centres[which].tolist(), clusters.widths[which].tolist()
    counts = clusters.counts[which].tolist()
    groups: list[list[int]] = []
    for k in sorted(range(len(chosen)), key=widths.__getitem__, reverse=True):
        nearest, least = None, 0.0
        for group in groups if widths[k] < _LEG else ():
            main = widths[group[0]]
            limit = _STRIDE if main < _LEG and len(group) == 1 else max(main, _LEG) / 2 + _BESIDE
            if (beyond := abs(centres[k] - centres[group[0]]) - limit) < least:
                nearest, least = group, beyond
        if nearest:
            nearest.append(k)
        else:
            groups.append([k])

    found = []
    for group in groups:
        main, parts, count = group[0], [chosen[k] for k in group], sum(counts[k] for k in group)
        # Each leg counts alike, however many beams it gets.
        is_thin = widths[main] < _LEG
        weights = [1 if is_thin else counts[k] for k in group]
        centre = sum(w * centres[k] for w, k in zip(weights, group, strict=True)) / sum(weights)
        width = max(2 * abs(centres[k] - centre) + widths[k] for k in group)
        distance = abs(centre - view.fan.origin)
        deviation, parallax = (
            _NOISE + distance * clusters.step / 4,
            speed * width / (2 * distance + width),
        )
        deviation += _PART_NOISE * (is_thin and count > 3)
        is_whole = not _is_partly_hidden(view, clusters, chosen[main])
        deviation += _HIDDEN_NOISE * (not is_whole)
        flags = is_thin, any(moved[k] for k in group), is_whole, hemmed_in[main]
        found.append(Sighting(parts, centre, width, deviation, parallax, *flags))
    return found


def _is_partly_hidden(view: PlacedScan, clusters: Clusters, i: int) -> bool:
    part, free = clusters.slice(i), view.sweep.free
    for end, side in ((part.start, -1), (part.stop - 1, 1)):
        at = clusters.order.item(end)
        if free.item((view.beams.item(at) + side) % len(free)) < view.ranges.item(at) - 0.1:
            return True
    return False
