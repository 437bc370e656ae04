"""Whether a near return that falls silent has left, or has come too close to be reported.

Some drivers write the same for both, and do not say where their blind zone ends.
"""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.plane import Mask, Points
from backup_cbf_ros.perception.view import PlacedScan

NOISE = 0.02  # m
_SEVERAL = 3  # beams: fewer may be noise
_CLOSING = 0.01  # m from one scan to the next
_SHIFT = 0.05  # m by which a surface must have moved
_STEP = 0.15  # m that the robot may come nearer before the next scan
_SAME_THING = 0.3  # m


def nearest_return(view: PlacedScan) -> float | None:
    """How close the sensor showed that it can see, or None if nothing is near its blind zone."""
    doubtful = view.sweep.doubtful
    if not doubtful or len(near := view.ranges[view.ranges < doubtful + _STEP]) == 0:
        return None
    return float(np.sort(near)[min(_SEVERAL, len(near)) - 1])


def seen_to_go(points: Points, view: PlacedScan, after: PlacedScan, nearest: float) -> Mask:
    """Which points, of those outside the blind zone, are on a thing that moved between views."""
    reach, which = view.sweep.doubtful + _SAME_THING, np.zeros(len(points), dtype=bool)
    old = view.returns[view.ranges < reach]
    offsets = old - after.fan.origin
    beams = np.minimum(after.fan.beams_at(offsets), after.fan.count - 1)
    hit, ranges, expected = after.sweep.hit[beams], after.sweep.ranges[beams], np.abs(offsets)
    if hit.all():  # none fell silent, so there is nothing to explain
        return which

    # It has come into free space, and not just flickered with the noise at the zone's edge;
    distances, new = np.abs(points - view.fan.origin), after.returns[after.ranges < reach]
    new = new[view.looks_through(new, _SHIFT)]
    signs = [new[_gaps(new, points[distances < reach]) > NOISE]]
    # or its front has drawn back; or even its flanks, which cannot be too close, are gone.
    front = expected < nearest + _SHIFT
    flanks = ~front & (expected < nearest + _STEP)
    drawn_back = hit & (ranges > expected + NOISE) & (ranges < reach)
    for part, changed in ((front, drawn_back), (flanks, after.looks_through(old, _SHIFT))):
        if 2 * np.count_nonzero(part & changed) > np.count_nonzero(part):
            signs.append(old[part & changed])
    if len(moved := np.concatenate(signs)) >= _SEVERAL:
        near = ((distances > nearest - NOISE) & (distances < reach)).nonzero()[0]
        which[near] = _gaps(points[near], moved) < _SAME_THING
    return which


def _gaps(points: Points, others: Points) -> Array:
    """From each point to the nearest of a few hundred of the others."""
    others = others[:: len(others) // 300 + 1]
    return np.asarray(np.abs(points[:, None] - others).min(axis=1, initial=np.inf))


def closing_from(view: PlacedScan, before: Sweep | None) -> Array:
    """For each near return of a thing that is coming in, its range a scan before; else 0."""
    ranges = np.zeros(len(view.ranges))
    if before and len(before.hit) == len(view.sweep.hit):
        near = ((view.ranges < view.sweep.doubtful) & before.hit[view.beams]).nonzero()[0]
        earlier = before.ranges[view.beams[near]]
        closing = earlier - view.ranges[near] > _CLOSING
        if 2 * np.count_nonzero(closing) > len(near):
            ranges[near[closing]] = earlier[closing]
    return ranges
