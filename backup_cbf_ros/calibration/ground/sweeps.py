"""A recording's scans as points around the base, and the noise of their ranges."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.calibration.recording import Recording
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.robots.ground.shapes import read_footprint

_CELL = 0.08  # m: returns are averaged over this, so that a line is much longer than their noise
_FARTHEST = 30.0  # m
_LONGEST_SWEEP = 0.5  # s
_NEAREST = 100  # returns of a scan that give its noise, which often grows with range
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0]) / np.sqrt(70.0)  # keeps the variance
_MEDIAN = 0.6745  # of the size of a standard normal error


class Sweep(NamedTuple):
    """One scan."""

    time: float  # s, at its middle
    points: Array  # complex, m in the base's frame as it was at each one's own time
    offsets: Array  # s from the middle


def sweeps(recording: Recording, scans: Iterable[tuple[float, Scan]], mount: Array) -> list[Sweep]:
    """Returns from the robot itself are left out, since they would say that it stands still."""
    footprint, found = read_footprint(recording.config.values), []
    for time, scan in scans:
        ranges = _returns(scan)
        beams = np.flatnonzero(np.isfinite(ranges))
        tick = scan.time_increment if abs(scan.time_increment * len(ranges)) < _LONGEST_SWEEP else 0
        flat = ranges[beams] * np.exp(1j * (scan.angle_min + scan.angle_increment * beams))
        x, y = mount[:2, :2] @ [flat.real, flat.imag] + mount[:2, 3:]
        outside = np.hypot(x, y) > footprint.lever + footprint.radius
        points, beams = (x + 1j * y)[outside], beams[outside]
        # Cells of arc, not of the plane, so that noise does not choose a return's cell.
        arcs = np.cumsum(ranges[beams] * abs(scan.angle_increment))
        breaks = np.abs(np.diff(points, prepend=np.inf)) > 2 * _CELL
        starts = np.flatnonzero(breaks | (np.diff(arcs // _CELL, prepend=-1) > 0))
        counts, middle = np.diff(starts, append=len(points)), len(ranges) / 2
        points, places = (np.add.reduceat(each, starts) / counts for each in (points, beams))
        found.append(Sweep(time + tick * middle, points, tick * (places - middle)))
    return found


def range_noise(scans: Iterable[tuple[float, Scan]]) -> float | None:
    """One standard deviation in metres, from the scatter along surfaces. None if there are none."""
    samples = [np.empty(0)]
    for _, scan in scans:
        if len(ranges := _returns(scan)) > len(_FOURTH_DIFFERENCE):
            middle = ranges[2:-2]
            scatter = np.abs(np.correlate(1 / ranges, _FOURTH_DIFFERENCE)) * middle**2
            # The mean range chooses them, since a beam's own would favour its noise.
            nearness = np.correlate(ranges, np.ones(len(_FOURTH_DIFFERENCE)))
            samples.append(scatter[nearness.argsort()[:_NEAREST]])
    pooled = np.concatenate(samples)
    deviation = np.inf
    for _ in range(3):  # each round leaves out more of the edges of things
        if len(kept := pooled[pooled <= 3 * deviation]) < _NEAREST:
            return None
        deviation = float(np.median(kept)) / _MEDIAN
    return deviation


def _returns(scan: Scan) -> Array:
    """The ranges, with NaN for each that is not a measurement."""
    ranges = scan.ranges.astype(float)
    is_sound = abs(scan.angle_min) + abs(scan.angle_increment) < 100
    is_return = (ranges > max(scan.range_min, 0.02)) & (ranges < min(scan.range_max, _FARTHEST))
    return np.where(is_return & is_sound, ranges, np.nan)
