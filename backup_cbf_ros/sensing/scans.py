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
    with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
        ranges = scan.ranges.astype(np.float64)
    hit = (ranges > 0) & (ranges <= longest)
    measured = np.zeros(len(ranges) + 1)
    measured[:-1] = np.where((ranges == 0) | (ranges > far), far, np.where(hit, ranges, 0.0))

    guessed = covered = ranges == -np.inf
    close = (hit & (ranges < np.maximum(layout.last_exits, scan.range_min))) | covered
    if any_close := close.any():
        # A return that is too close may be anywhere up to range_min, so perhaps off the robot.
        guessed = close & (ranges < scan.range_min) & (layout.exits < scan.range_min)
        own = close & (ranges < layout.exits)
        if len(farther := np.flatnonzero(close & ~own)):  # past a notch, or from outside
            ends = layout.fan.origin + ranges[farther] * layout.rays[farther]
            own[farther] = hull.contains(layout.footprint, ends)
        hit = (hit & ~own) | guessed
        measured[:-1][own] = 0.0
        ranges[guessed] = measured[:-1][guessed] = layout.exits[guessed] + _TOUCHING

    measured *= layout.in_view
    if not measured.any():
        raise SensingError("it holds no information: every beam is NaN or ends on the robot")
    free = layout.fan.bridge(measured, settings.max_gap) * layout.in_view
    if any_close:
        free[:-1][covered & ~guessed] = 0.0  # it may not be the robot itself: never bridged
    duration = scan.time_increment * (len(ranges) - 1)
    return Sweep(ranges, hit, guessed, measured, free, near, far, duration)
