"""What each range of a scan means (REP 117).

range_min to range_max     an obstacle, or no information if it is on the robot itself
+inf, 0, over range_max    no return: free as far as range_max
NaN, negative              no information
-inf, under range_min      too close: an obstacle where the beam leaves the footprint
"""

import numpy as np

from backup_cbf_ros.sensing import hull
from backup_cbf_ros.sensing.fan import Sweep
from backup_cbf_ros.sensing.layout import Layout
from backup_cbf_ros.sensing.readings import Scan, SensingError
from backup_cbf_ros.sensing.settings import SensorSettings

_FARTHEST = 1000.0  # m, in place of an infinite range_max
_TOUCHING = 1e-3  # m outside the footprint


def sweep_scan(scan: Scan, layout: Layout, settings: SensorSettings) -> Sweep:
    """Sort the beams into obstacles, free space and blind sectors."""
    if not 0 <= scan.range_min < scan.range_max:
        raise SensingError(
            f"its range_min ({scan.range_min:g}) must be from 0 to below its range_max "
            f"({scan.range_max:g})"
        )
    longest = min(scan.range_max, _FARTHEST)
    near, far = settings.range or (scan.range_min, longest)
    near, far = max(near, scan.range_min), min(far, longest)
    if near >= far:
        raise SensingError(f"its own range does not overlap {settings.key}.range")
    with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
        ranges = scan.ranges.astype(np.float64)
    plain = ranges > np.maximum(layout.last_exits, scan.range_min)  # an obstacle, or no return
    hit, guessed, covered = ranges <= longest, ~plain, None
    measured = np.zeros(len(ranges) + 1)
    np.minimum(ranges, far, out=measured[:-1])

    if len(odd := guessed.nonzero()[0]):
        values, exits = ranges[odd], layout.exits[odd]
        # A return that is too close may be anywhere up to range_min, so perhaps off the robot.
        too_close = ((values > 0) & (values < scan.range_min)) | (values == -np.inf)
        guessed[odd] = touching = too_close & (exits < scan.range_min)
        outside = (values > 0) & (values >= np.maximum(exits, scan.range_min))
        if outside.any():  # it may still end on the robot, past a notch or from a sensor outside
            ends = layout.fan.origin + values[outside] * layout.rays[odd[outside]]
            outside[outside.copy()] = ~hull.contains(layout.footprint, ends)
        hit[odd] = found = touching | outside
        ranges[odd[touching]] = exits[touching] + _TOUCHING
        measured[odd] = np.where(found, ranges[odd], far * (values == 0))
        covered = odd[(values == -np.inf) & ~touching]

    if settings.field_of_view:
        measured *= layout.in_view
    if not measured.any():
        raise SensingError("it holds no information: every beam is NaN or ends on the robot")
    free = layout.fan.bridge(measured, settings.max_gap)
    if settings.field_of_view:
        free *= layout.in_view
    if covered is not None:
        free[covered] = 0.0  # it may not be the robot itself, so it is never bridged
    duration = scan.time_increment * (len(ranges) - 1)
    return Sweep(ranges, hit, guessed, measured, free, near, far, duration)
