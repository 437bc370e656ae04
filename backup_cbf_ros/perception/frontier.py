"""Points on the border of the space that a sweep found free, but for the faces of obstacles."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.fan import BeamLayout, Sweep
from backup_cbf_ros.perception.plane import NO_POINTS, Mask, Points, directions, thin

_THIN_ABOVE = 2000  # points


def find_frontier(
    fan: BeamLayout, sweep: Sweep, is_moving: Mask, spacing: float, sight: float
) -> Points:
    """Within `sight` metres. A beam that `is_moving` casts no shadow, as that moves on too."""
    free = np.minimum(sweep.free, sight)
    points = _along_beams(fan, free, is_moving, spacing)
    if sweep.far < sight or sweep.free is not sweep.measured:
        points = np.concatenate([points, _across_beams(fan, sweep, free[:-1], spacing, sight)])
    if len(points) > _THIN_ABOVE:
        points = points[thin(points, spacing / 2)]
    return points + fan.origin


def _along_beams(fan: BeamLayout, free: Array, is_moving: Mask, spacing: float) -> Points:
    """Where one beam ends well before the next: the edge of a blind sector or a shadow."""
    if fan.kernels:
        given = fan.start, fan.step, fan.count, free, is_moving, spacing
        points = np.empty(_THIN_ABOVE, np.complex128)
        if (count := fan.kernels.along_beams(*given, points, len(points))) > len(points):
            fan.kernels.along_beams(*given, points := np.empty(count, np.complex128), count)
        return points[:count]
    rises = np.concatenate([free[1:], free[:1]]) - free
    if len(beams := (is_moving & (free > 0)).nonzero()[0]):
        rises[beams[rises[beams] > 0]] = 0.0
        rises[beams[rises[beams - 1] < 0] - 1] = 0.0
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


def _across_beams(
    fan: BeamLayout, sweep: Sweep, free: Array, spacing: float, sight: float
) -> Points:
    """Where beams end in nothing: at the sensor's range, or in a bridged gap."""
    unmarked = ~sweep.hit | (sweep.ranges > sweep.far)
    ends = (unmarked & (free > 0) & (free < sight)).nonzero()[0]
    if len(ends) == 0:
        return NO_POINTS
    ends = ends[:: max(int(spacing / (abs(fan.step) * free[ends].max()) / 2), 1)]
    return np.asarray(free[ends] * directions(fan.start + fan.step * ends))
