"""Well-formed readings that cannot be true, given the ones before them and the robot's motion."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.perception.plane import as_rows
from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.perception.settings import SensorSettings
from backup_cbf_ros.perception.view import PlacedScan

_RECENT = 4  # distinct readings: a stuck driver may cycle through a few buffers
_BASELINE = 1.0  # m over which a repeat is compared with its original, before odometry drifts
_LEAST_TOLERANCE, _MOST_TOLERANCE = 0.01, 0.025  # m; half the margin, between these
_MOVED, _TURNED = 0.08, 0.1  # m and rad: more than a pose that was a little late explains

_WELL_IN_RANGE = 0.8  # of the range: returns farther off come and go
_MANY = 0.2  # of the beams
_LONG, _DEEP = 0.6, 0.2  # m, standard deviations of returns that are no door and no person
_STANDING = 0.01  # m between two readings
_GLIMPSE = 1.0  # s: a lidar that pitches sees the floor for less


@dataclass
class _Original:
    view: PlacedScan
    refuted: bool = False


class Continuity:
    """Catches a sensor that is stuck on one reading, or that has stopped seeing."""

    def __init__(self, settings: SensorSettings) -> None:
        self.settings = settings
        self._originals: dict[int, _Original] = {}
        self._blank_at: float | None = None  # or when the first reading came
        self._gone_blank = False
        self.is_stuck = False  # the latest reading is an old one, and the robot has moved on

    def forget_places(self) -> None:
        """Compare no later reading with those so far, which may have been misplaced."""
        self._originals = {}

    def is_news(
        self, view: PlacedScan, previous: PlacedScan | None, time: float, margin: float
    ) -> bool:
        """Whether `view` is to replace `previous`. Raises SensingError if the sensor is dead."""
        self.is_stuck = False
        if view.sweep.planar:
            self._check_sight(view, previous, time)
        if not (self.settings.check_repeats and len(view.returns)):
            return True
        key = zlib.crc32(view.sweep.ranges.data)
        original = self._originals.get(key)
        if original is None:
            self._originals[key] = _Original(view)
            if len(self._originals) > _RECENT:
                del self._originals[next(iter(self._originals))]
            return True
        # A noise-free simulator repeats too: along a corridor, or turning in a round room.
        first, tolerance = original.view, min(max(margin / 2, _LEAST_TOLERANCE), _MOST_TOLERANCE)
        moved, turned = abs(view.fan.origin - first.fan.origin), view.fan.start - first.fan.start
        if (moved or turned) and not original.refuted:
            original.refuted = view.refutes(first, tolerance) or first.refutes(view, tolerance)
        if original.refuted:
            self.is_stuck = moved > _MOVED or abs(math.remainder(turned, math.tau)) > _TURNED
        elif moved > _BASELINE:
            original.view = view
        return not original.refuted

    def _check_sight(self, view: PlacedScan, previous: PlacedScan | None, time: float) -> None:
        """An empty hall looks like a dead lidar, but the robot does not get there in one scan."""
        if self._blank_at is None:
            self._blank_at = time
        if not _is_blank(view):
            self._gone_blank = False
            return
        if previous and not self._gone_blank and not _is_blank(previous):
            self._gone_blank = _has_vanished(previous, view, time - self._blank_at > _GLIMPSE)
        self._blank_at = time
        if self._gone_blank:
            raise SensingError(
                "all that it saw vanished at once, and every beam now reads the same: "
                "has the lidar died?"
            )


def _is_blank(view: PlacedScan) -> bool:
    """Whether it has no return, or one range nearly all round."""
    ranges = view.ranges
    if len(ranges) == 0:
        return len(view.points) == 0
    return bool(ranges[0] == ranges[-1] and 2 * len(ranges) > view.fan.count and not np.ptp(ranges))


def _has_vanished(previous: PlacedScan, view: PlacedScan, seen_for_long: bool) -> bool:
    """Whether a room is gone, or a wall that the robot was driving by."""
    points = previous.returns[previous.ranges < _WELL_IN_RANGE * previous.sweep.far]
    points = points[view.sees(points)]
    if len(points) < max(_MANY * view.fan.count, 3):
        return False
    depth, length = np.sqrt(np.abs(np.linalg.eigvalsh(np.cov(as_rows(points).T))))
    driving = abs(view.fan.origin - previous.fan.origin) > _STANDING
    return bool(length > _LONG and (depth > _DEEP or (driving and seen_for_long)))
