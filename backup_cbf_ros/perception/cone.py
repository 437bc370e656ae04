"""One reading of a sonar or an infrared ranger: what it means, and where its cone points."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.plane import Mask, Points, Pose, directions
from backup_cbf_ros.perception.readings import Range, SensingError
from backup_cbf_ros.perception.settings import SensorSettings

TOO_CLOSE, NOTHING = -math.inf, math.inf  # in place of a distance, as in REP 117
_ROUNDING = 1e-4  # of a limit: the message's numbers are float32
_MOST_DOWN, _MOST_UP = math.radians(10), math.radians(30)
_WIDEST = 3.15  # rad: half a turn, however people round it
_FACING = math.radians(31)  # between the axis and the way toward a side that it watches
_SIDES = (1, -1, 1j, -1j)  # front, back, left, right
_SPACING, _MOST_POINTS = 0.02, 400  # m between the points of an arc, and their number
_DEPTHS = 16  # places along each ray at which something too close is looked for
_OUTSIDE = 0.001  # m beyond the outline


def span(reading: Range, settings: SensorSettings) -> tuple[float, float]:
    """The nearest and the farthest distance that it measures. Raises SensingError."""
    near, far = reading.min_range, reading.max_range
    is_stated = 0 <= near <= far and far > 0
    if settings.range:
        low, high = settings.range
        near, far = (max(near, low), min(far, high)) if is_stated else (low, high)
    if not (0 <= near <= far and far > 0):
        raise SensingError(
            f"its min_range ({reading.min_range:g}) and max_range ({reading.max_range:g}) leave "
            f"it nothing to measure: correct them, or {settings.key}.range"
        )
    return near, far


def echo(reading: Range, settings: SensorSettings) -> float:
    """The distance, TOO_CLOSE or NOTHING. Raises SensingError if it holds no information."""
    value, (near, far) = reading.range, span(reading, settings)
    if math.isnan(value):
        if settings.nan_is_free:
            return NOTHING
        raise SensingError(f"it reads NaN. {_advice(settings, 'nan_is_free')}")
    if value == 0:
        if settings.empty_is_free:
            return NOTHING
        raise SensingError(f"it reads 0, as a dead one does. {_advice(settings, 'empty_is_free')}")
    if TOO_CLOSE < value < 0:
        raise SensingError(f"it reads {value:g}, which is no distance: is that an error code?")
    # Drivers clamp to either limit. A fixed-distance ranger has one, and so is never in between.
    if value <= near * (1 + _ROUNDING):
        return TOO_CLOSE
    return value if value < far * (1 - _ROUNDING) else NOTHING


def tilt_flaw(mount: Array) -> str | None:
    """What is wrong with a ranger's mount, if its echoes would come from floor or ceiling."""
    elevation = math.asin(min(max(mount[2, 0], -1.0), 1.0))
    if -_MOST_DOWN - _ROUNDING <= elevation <= _MOST_UP + _ROUNDING:
        return None
    return (
        f"points {abs(math.degrees(elevation)):.0f} degrees {'up' if elevation > 0 else 'down'}, "
        f"and a ranger may point from {math.degrees(_MOST_DOWN):.0f} down to "
        f"{math.degrees(_MOST_UP):.0f} up: cliff and height sensors are not supported"
    )


@dataclass(frozen=True)
class Cone:
    """A ranger's field of view in the base frame, seen from above."""

    apex: Pose  # its yaw is the middle of the cone
    width: float  # rad
    level: float  # m along the floor for each metre of range

    @classmethod
    def of(cls, reading: Range, mount: Array, settings: SensorSettings) -> "Cone":
        """Raises SensingError."""
        if flaw := tilt_flaw(mount):
            raise SensingError(f"its mount {flaw}")
        origin, axis = complex(mount[0, 3], mount[1, 3]), complex(mount[0, 0], mount[1, 0])
        middle, width, key = cmath.phase(axis), reading.field_of_view, settings.key
        if view := settings.field_of_view:
            if (middle - view[0]) % math.tau > view[1] - view[0]:
                raise SensingError(f"it points at {middle:.2f} rad, outside {key}.field_of_view")
            middle, width = (view[0] + view[1]) / 2, view[1] - view[0]
        elif not 0 <= width <= _WIDEST:
            raise SensingError(
                f"its field_of_view ({width:g}) is not from 0 to pi: is it in degrees? Correct it, "
                f"or set {key}.field_of_view"
            )
        return cls(Pose(origin, middle), width, abs(axis))

    @property
    def sides(self) -> tuple[bool, ...]:
        """Whether it faces the front, the back, the left and the right."""
        axis = cmath.rect(1.0, self.apex.yaw)
        return tuple(abs(cmath.phase(axis / side)) < _FACING for side in _SIDES)

    def holds(self, points: Points) -> Mask:
        """Which points are at a bearing inside it."""
        inside: Mask = np.abs(np.angle(self.apex.inward(points))) <= self.width / 2 + _ROUNDING
        return inside

    def arc(
        self,
        distance: float,
        envelope: Envelope,
        near: float = 0.0,
        ignored: Callable[[Points], Mask] | None = None,
    ) -> Points:
        """Wherever the thing may be. One that is TOO_CLOSE may be right at the outline.

        So may one that is heard on the robot. Neither is moved there from a place that is
        `ignored`, which for TOO_CLOSE must hold all the way from the outline to `near`.
        """
        origin, footprint = self.apex.position, envelope.footprint
        if distance > 0:
            points = origin + distance * self.level * self._rays(distance)
            points = points[~hull.contains(footprint, points)]  # the robot is there
            if len(points):
                return points
        rays = self._rays(footprint.outer_radius)
        if ignored:
            ranges = [distance] if distance > 0 else np.linspace(0.0, near, _DEPTHS)
            places = origin + np.outer(ranges, self.level * rays)
            is_ignored = ignored(places.ravel()).reshape(places.shape)
            is_robot = hull.contains(footprint, places.ravel()).reshape(places.shape)
            rays = rays[~(is_ignored[-1] & (is_ignored | is_robot).all(axis=0))]
        return np.asarray(origin + (hull.exits(footprint, origin, rays)[0] + _OUTSIDE) * rays)

    def _rays(self, distance: float) -> Points:
        half = math.ceil(min(distance * self.width / _SPACING, _MOST_POINTS) / 2)  # one is the axis
        return directions(self.apex.yaw + np.linspace(-0.5, 0.5, 2 * half + 1) * self.width)


def _advice(settings: SensorSettings, flag: str) -> str:
    return f"If that means nothing in range, set {settings.key}.{flag} to true"
