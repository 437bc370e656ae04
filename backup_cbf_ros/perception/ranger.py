"""A sonar or an infrared ranger, whose echo comes from somewhere on an arc.

Most of the arc is empty. So only the latest counts, nothing is tracked on it, and a steady range
says nothing of a frozen driver. No other sensor clears it: glass is what a sonar is for.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.cone import NOTHING, Cone, echo, span
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.exclusion import Exclusion
from backup_cbf_ros.perception.messages import read_range
from backup_cbf_ros.perception.plane import NO_POINTS, Mask, Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import Range, SensingError
from backup_cbf_ros.perception.settings import SCANNER_TYPES, SensingSettings, SensorSettings
from backup_cbf_ros.perception.source import NO_SIDES, Source

_DROPOUT = 0.25  # s for which an echo outlasts silence: a smooth surface loses some pings
_PING = 0.1  # s between the readings of a usual sonar
_NOISE = 0.02  # m
_NEARER = 0.001  # m that the robot must have closed in, for silence to mean too close


class Ranger(Source):
    """The arc of the last echo, in the state's frame."""

    def __init__(
        self, settings: SensorSettings, sensing: SensingSettings, frame: str, time: float
    ) -> None:
        super().__init__(settings, sensing, frame, time)
        self._arc, self._echo_time = NO_POINTS, -math.inf
        self._distance = NOTHING  # that the last reading gave
        self._is_in_blind_zone = False
        self._is_informed = False  # whether the reading that it holds says anything
        self.shortfall = ""  # in words, if the robot can outrun its range

    def take(self, reading: Any, time: float) -> None:
        """Replace the latest reading, unless that is recent and says more than the new one."""
        new, age = self._meaning(reading), time - self.time
        if math.isnan(new):
            is_less = self._is_informed and 0 <= age <= self.settings.timeout
        else:
            is_less = new == NOTHING and self.is_waiting and 0 <= age < self._patience
            is_less = is_less and self._meaning(self._reading) < NOTHING
        if is_less:
            self.heard_at = time
        else:
            super().take(reading, time)
            self._is_informed = not math.isnan(new)

    def reconsider(self) -> None:
        super().reconsider()
        self._arc, self._distance = NO_POINTS, NOTHING

    def jump(self, old: Pose, new: Pose) -> None:
        super().jump(old, new)
        self._arc = new.outward(old.inward(self._arc))

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        self.is_waiting, settings, pose = False, self.settings, poses.at(self.time)
        reading = self._read(self._reading, Range, read_range)
        cone, distance = Cone.of(reading, mount, settings), echo(reading, settings)
        near, far = span(reading, settings)
        is_covered = False
        if distance < NOTHING:
            arc = cone.arc(distance, envelope, near, _inside(self.exclusions, pose))
            self._arc, self._echo_time = pose.outward(arc), self.time
            self._is_in_blind_zone = False
            # It reports only the nearest thing, so it hears nothing beyond a load.
            loads = [zone for zone in self.exclusions if zone.is_load]
            if settings.shows_free_space and (on_load := _inside(loads, pose)):
                is_covered = bool(on_load(cone.arc(distance, envelope, near, on_load)).all())
        elif len(self._arc):
            self._outlast(cone, pose, near)
        self.sides, self.horizon = NO_SIDES, NO_POINTS
        if settings.shows_free_space and not is_covered:
            horizon = cone.arc(min(far, 2 * envelope.outlook), envelope)
            if np.abs(horizon).min() > envelope.frontier_from:  # or it warns too late
                self.sides, self.horizon = cone.sides, pose.outward(horizon)
        self.shortfall = self._shortfall(cone, far, envelope)
        self._distance, self.view_time, self.refusal = distance, self.time, ""

    def obstacles(self, pose: Pose, envelope: Envelope, now: float) -> Points:
        return self._arc

    @property
    def _patience(self) -> float:
        return min(_DROPOUT, self.sensing.memory, self.settings.timeout / 2)

    def _shortfall(self, cone: Cone, far: float, envelope: Envelope) -> str:
        """The end of its range slows the robot only while no other sensor sees past it."""
        has_scanner = any(s.enabled and s.type in SCANNER_TYPES for s in self.sensing.sensors)
        if not cone.sides[0] or (self.settings.shows_free_space and not has_scanner):
            return ""
        tip = cone.apex.position.real + far * cone.level * math.cos(cone.apex.yaw)
        reach = max(tip - envelope.footprint.bounds[1], 0.0)
        needed = envelope.stops[-1] + envelope.speed * _PING + envelope.margin
        if reach >= needed:
            return ""
        return (
            f"reaches {reach:.2f} m ahead, and a stop from top speed takes {needed:.2f} m, so the "
            "robot may hit what only this ranger detects, such as glass: lower robot.max_speed"
        )

    def _meaning(self, reading: Any) -> float:
        """As `echo`, with NaN for no information."""
        try:
            return echo(self._read(reading, Range, read_range), self.settings)
        except SensingError:
            return math.nan

    def _outlast(self, cone: Cone, pose: Pose, near: float) -> None:
        """It hears nothing now. Has the thing gone, or has the robot come too close to it?"""
        local = pose.inward(self._arc)
        distances, blind = np.abs(local - cone.apex.position) / cone.level, near + _NOISE
        if self._distance < NOTHING and self.sensing.memory > 0:
            self._is_in_blind_zone = distances.min() < min(blind, self._distance - _NEARER)
        if self._is_in_blind_zone:
            self._arc = self._arc if distances.min() < blind else NO_POINTS
        elif self.time - self._echo_time < self._patience:
            self._arc = self._arc[cone.holds(local)]
        else:
            self._arc = NO_POINTS


def _inside(zones: Sequence[Exclusion], robot: Pose) -> Callable[[Points], Mask] | None:
    """A test of which points, on a base at the pose `robot`, are in any of the `zones`."""
    if not zones:
        return None
    return lambda points: np.logical_or.reduce([zone.covers(points, robot) for zone in zones])
