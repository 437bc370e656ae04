"""CARMEN logs: odometry and the front laser.

    ODOM x y theta tv rv accel TAIL
    FLASER n RANGES laser_x laser_y laser_theta x y theta TAIL
    ROBOTLASER1 type start fov step max accuracy mode n RANGES m REMISSIONS laser_x laser_y
        laser_theta x y theta tv rv forward_safety side_safety turn_axis TAIL

TAIL is the time of measurement, the host's name and the logger's own time.
"""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.parameters.spelling import quote
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.perception.settings import SCAN_TYPE
from backup_cbf_ros.replay.records import LogError, Record, Role, Values
from backup_cbf_ros.replay.text_log import TextLog

_LASERS = ("FLASER", "ROBOTLASER1")
_OFFSET, _RANGE_MAX = "robot_frontlaser_offset", "robot_front_laser_max"
_STATES = ("x", "y", "yaw", "v", "vx", "vy", "omega", "steering")
_BASELINE = 0.25  # s over which poses are differenced: they come in coarse steps
_LARGEST = 1e10  # of any time or coordinate
# A FLASER line gives no angles. As in CARMEN, the count tells which mode of a SICK it was.
_STEP_DEGREES = {180: 1.0, 360: 0.5, 400: 0.25, 401: 0.25}


class _Line(NamedTuple):
    time: float
    pose: Pose
    speed: float = 0.0
    scan: Scan | None = None


class CarmenLog:
    """It holds no commands, and its laser always faces forward, whatever `scan.mount` says."""

    has_commands = False
    neighbours: Collection[str] = ()

    def __init__(self, path: Path, config: Config) -> None:
        self._text, self.config = TextLog(path), config
        self.notes: list[str] = []
        if sensing_settings(config.values).motion.neighbours:
            self.notes.append("the neighbours are left out: a CARMEN log holds one robot")
        self._parameters = {_OFFSET: 0.0, _RANGE_MAX: 80.0}
        self._skipped, self._first_skipped = 0, ""
        sensors = sensing_settings(config.values).sensors
        self._sensor = sensors[0].name if sensors else ""
        lines = (line for line in self._lines() if line.scan or not sensors)
        if next(lines, None) is None:
            wanted = " or ".join(_LASERS if sensors else ("ODOM", *_LASERS))
            raise LogError(
                f"{path} is not a rosbag2, nor a CARMEN log with a usable {wanted} line"
                + (self._first_skipped and f" ({self._first_skipped})")
            )
        if len(sensors) > 1 or not set(config.problem.states) <= set(_STATES):
            raise LogError("a CARMEN log needs a ground robot with at most one sensor")
        for sensor in sensors:
            mount = [self._parameters[_OFFSET], 0.0, 0.0, 0.0, 0.0, 0.0]
            changes = {f"{sensor.key}.mount": mount, f"{sensor.key}.type": SCAN_TYPE}
            try:
                self.config = config.updated(changes)
            except ConfigError as error:
                raise LogError(f"{path} has an unusable {_OFFSET}: {error}") from error
            self.notes.append(f"{sensor.name}: the log's front laser, at x = {mount[0]:g} m")

    def progress(self) -> float:
        """The share of the file read so far."""
        return self._text.progress

    def records(self) -> Iterator[Record]:
        """States and scans. The log's own yaw rate is often unusable, so the poses give it."""
        names, poses = self.config.problem.states, PoseHistory(4 * _BASELINE)
        has_odometry = has_speed = False
        for time, pose, speed, scan in self._lines():
            has_odometry, has_speed = has_odometry or not scan, has_speed or speed != 0
            if not (scan and has_odometry):
                poses.add(time, pose)
                span = min(_BASELINE, time - poses.first_time) or math.inf
                before, now = poses.at(max(time - span, poses.first_time)), poses.last
                if not has_speed:
                    speed = now.inward(before.position).real / -span
                turn_rate, place = (now.yaw - before.yaw) / span, pose.position
                numbers = place.real, place.imag, pose.yaw, speed, speed, 0.0, turn_rate, turn_rate
                state = dict(zip(_STATES, numbers, strict=True))
                values = Values([state[name] for name in names], "steering" in names)
                yield Record(Role.STATE, values, time, time)
            if scan and self._sensor:
                yield Record(Role.SENSOR, scan, time, time, self._sensor)
        if self._skipped:
            self.notes.append(f"damaged lines skipped: {self._skipped} ({self._first_skipped})")

    def _lines(self) -> Iterator[_Line]:
        self._skipped, laser = 0, ""  # a log may hold each scan in both forms
        for number, (kind, *words) in self._text.lines():
            try:
                if kind == "PARAM" and len(words) > 1 and words[0] in self._parameters:
                    self._parameters[words[0]] = _number(words[1])
                elif kind == "ODOM":
                    _expect(words, 9)
                    yield _Line(_number(words[6]), _pose(words[:3]), _number(words[3]))
                elif kind in _LASERS and laser in ("", kind):
                    line = self._front_laser(words) if kind == "FLASER" else _robot_laser(words)
                    laser = kind
                    yield line
            except ValueError as error:
                self._skipped += 1
                self._first_skipped = self._first_skipped or f"line {number}: {kind} {error}"

    def _front_laser(self, words: list[str]) -> _Line:
        count = _count(words, 0)
        _expect(words, count + 10)
        step = math.radians(_STEP_DEGREES.get(count, 180 / max(count - 1, 1)))
        start = -math.radians(50 if count in (400, 401) else 90)
        scan = Scan(_ranges(words[1 : count + 1]), start, step, 0.0, self._parameters[_RANGE_MAX])
        return _Line(_number(words[-3]), _pose(words[-6:-3]), scan=scan)


def _robot_laser(words: list[str]) -> _Line:
    count = _count(words, 7)
    _expect(words, count + _count(words, count + 8) + 23)
    start, _, step, longest = map(_number, words[1:5])
    scan = Scan(_ranges(words[8 : count + 8]), start, step, 0.0, longest)
    return _Line(_number(words[-3]), _pose(words[-11:-8]), _number(words[-8]), scan)


def _expect(words: list[str], count: int) -> None:
    if len(words) != count:
        raise ValueError(f"has {len(words)} fields, not {count}")


def _count(words: list[str], index: int) -> int:
    if index >= len(words):
        raise ValueError("is cut short")
    if not (count := _number(words[index])).is_integer() or count < 0:
        raise ValueError(f"has {quote(words[index])} for a count")
    return int(count)


def _number(word: str) -> float:
    try:
        if abs(value := float(word)) < _LARGEST:
            return value
    except ValueError:
        pass
    raise ValueError(f"has {quote(word)} for a number")


def _pose(words: list[str]) -> Pose:
    x, y, yaw = map(_number, words)
    return Pose(complex(x, y), yaw)


def _ranges(words: list[str]) -> Array:
    try:
        return np.array([float(word) for word in words])
    except ValueError:
        return np.array([_number(word) for word in words])  # names the word at fault
