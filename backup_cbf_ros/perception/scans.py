"""What each range of a scan means (REP 117).

range_min to range_max     an obstacle, or no information if it is on the robot itself
+inf, 0, over range_max    no return: free as far as range_max
NaN, negative              no information; with nan_is_free, NaN is no return
-inf, under range_min      too close: an obstacle where the beam leaves the footprint
under 2 cm, in a few beams an error code: no information
"""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.plane import Indices, Mask
from backup_cbf_ros.perception.readings import Scan, SensingError
from backup_cbf_ros.perception.settings import SensorSettings

_FARTHEST = 1000.0  # m, in place of an infinite range_max
_TOUCHING = 1e-3  # m outside the footprint
_CODES = 0.02  # m: drivers pass error codes on as ranges of a few millimetres
_THINNEST = math.radians(5)  # what a wire of 2 mm covers at that range
_BLIND_ZONE = 0.35  # m: a lidar may be blind this far out, whatever its driver declares
_LEAST_RANGE_MIN = 0.05  # m: a smaller one is seldom more than a placeholder
_RIM = 0.2  # m: silence between two returns this close is a surface that is closer still


def sweep_scan(scan: Scan, layout: MountedBeams, settings: SensorSettings) -> Sweep:
    """Sort the beams into obstacles, free space and blind sectors."""
    longest = min(scan.range_max, _FARTHEST)
    near, far = _span(scan, longest, settings)
    with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
        ranges = scan.ranges.astype(np.float64)
    # Most beams are plain: an obstacle, or no return.
    guessed = ~(ranges > np.maximum(layout.last_exits, max(scan.range_min, _CODES)))
    hit, measured = ranges <= longest, np.zeros(len(ranges) + 1)
    np.minimum(ranges, far, out=measured[:-1])
    covered = unknown = odd = guessed.nonzero()[0]
    ambiguous = scan.range_min < _LEAST_RANGE_MIN and bool((ranges == np.inf).any())
    flags_close = False

    if len(odd):
        values, exits = ranges[odd], layout.exits[odd]
        zero, nan, flagged = values == 0, np.isnan(values), values == -np.inf
        silent = zero | nan if settings.nan_is_free else zero
        positive = values > 0
        if len(tiny := (positive & (values < _CODES)).nonzero()[0]):
            positive[tiny] = _in_wide_run(odd[tiny], abs(layout.fan.step))
        # A return that is too close may be anywhere up to range_min, so perhaps off the robot.
        too_close = (positive & (values < scan.range_min)) | flagged
        guessed[odd] = touching = too_close & (exits < scan.range_min)
        outside = positive & (values >= np.maximum(exits, scan.range_min))
        if outside.any():  # it may still end on the robot, past a notch or from a sensor outside
            ends = layout.fan.origin + values[outside] * layout.rays[odd[outside]]
            outside[outside.copy()] = ~hull.contains(layout.footprint, ends)
        hit[odd] = found = touching | outside
        ranges[odd[touching]] = exits[touching] + _TOUCHING
        measured[odd] = np.where(found, ranges[odd], far * silent)
        covered, unknown, flags_close = odd[flagged & ~touching], odd[nan & ~silent], flagged.any()
        if silent.any():
            ambiguous = True
            if len(odd) == len(ranges) and zero.any() and not (positive | flagged).any():
                _allow_zeros(settings)
            _blind_between_rims(measured, ranges, hit, abs(layout.fan.step))

    if settings.field_of_view:
        measured *= layout.in_view
    if not measured.any():
        advice = f". {nan_advice(settings)}" if len(unknown) else ""
        raise SensingError(
            f"it holds no information: every beam is NaN or ends on the robot{advice}"
        )
    free = layout.fan.bridge(measured, settings.max_gap)
    if settings.field_of_view:
        free *= layout.in_view
    if len(covered):
        free[covered] = 0.0  # it may not be the robot itself, so it is never bridged
    return Sweep(
        *(ranges, hit, guessed, measured, free, near, far),
        duration=scan.time_increment * (len(ranges) - 1),
        planar=True,
        doubtful=_BLIND_ZONE if ambiguous and near == scan.range_min else 0.0,
        flags_close=bool(flags_close),
        blind_by_nan=bool(len(unknown) and (layout.in_view[unknown] & (free[unknown] == 0)).any()),
    )


def nan_advice(settings: SensorSettings) -> str:
    """What to do about a lidar whose NaN holds the robot."""
    return f"If its driver writes NaN for no return, set {settings.key}.nan_is_free to true"


def _span(scan: Scan, longest: float, settings: SensorSettings) -> tuple[float, float]:
    if not 0 <= scan.range_min < scan.range_max:
        raise SensingError(
            f"its range_min ({scan.range_min:g}) must be from 0 to below its range_max "
            f"({scan.range_max:g})"
        )
    near, far = settings.range or (scan.range_min, longest)
    near, far = max(near, scan.range_min), min(far, longest)
    if near >= far:
        raise SensingError(f"its own range does not overlap {settings.key}.range")
    return near, far


def _allow_zeros(settings: SensorSettings) -> None:
    if not settings.empty_is_free:
        raise SensingError(
            "every range is zero, as from a dead lidar. If there is only open ground within its "
            f"range, set {settings.key}.empty_is_free to true"
        )


def _in_wide_run(beams: Indices, step: float) -> Mask:
    """Which of these beams are among enough neighbours to be a real thing, so close."""
    runs = np.concatenate([[0], (np.diff(beams) > 2).cumsum()])  # one dropout ends no run
    wide: Mask = np.bincount(runs)[runs] > max(_THINNEST / step, 1)
    return wide


def _blind_between_rims(measured: Array, ranges: Array, hit: Mask, step: float) -> None:
    """A wall that reaches into the blind zone shows only the rim of the hole that it leaves."""
    beams = hit.nonzero()[0]
    rim = ranges[beams] < _RIM
    if not rim.any():
        return
    following = np.roll(beams, -1)
    widths = (following - beams) * step
    widths[-1] += math.tau
    holes = rim & np.roll(rim, -1) & (widths > 1.5 * step) & (widths < math.pi)
    for start, end in zip(beams[holes].tolist(), following[holes].tolist(), strict=True):
        if start < end:
            measured[start + 1 : end] = 0.0
        else:
            measured[start + 1 :] = measured[:end] = 0.0
