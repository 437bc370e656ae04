"""Leave the driver's course where it is blocked: along a wall, or on a line beside it.

The least change at one instant never gets round a post, since stopping is always the smaller
change. So a detour is a line, fixed in the state's frame: a driver who corrects for it would
otherwise undo it.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import STEPS, Courses, Ruler, Start
from backup_cbf_ros.robots.ground.room import Room

_SLIDES = np.radians(np.linspace(-42, 42, 57))  # from the course, the walls that it may slide along
_WALL = np.linspace(0.14, 0.7, 5)  # m along a wall, over which it must be straight
_STRAIGHT = 0.03  # m by which it may fall away over that
_EDGING = np.array([0.0, -0.01, 0.01])  # m: the line that is followed, and its neighbours
_BEND = 1.5  # m: edging the line aside by this much would turn it by a radian
_GLANCE = 0.1  # m of shift that counts as sliding round something met at such an angle
_SPACING, _MOST_SHIFTS = 0.04, 61  # m between the lines that are tried
_CURVATURES = (0.15, 0.3, 0.6, 1.2, 3.0, 8.0)  # 1/m with which they are joined
_SHARPNESS = (0.0, 0.006, 0.015, 0.03, 0.045, 0.07)  # what each of those costs, as metres of room
_PASSING = 0.6  # m beyond the blockage for which a line must be open
_AIM = 0.4  # m for which a driver is taken to keep turning
_RETRY, _GRACE = 0.2, 0.5  # s until the next search; and after the driver has overruled a detour
_WORTH_IT = 0.015  # m of further gap
_BUSY = 0.5  # rad/s of late: a driver who steers more may yet turn, and is left to it for longer
_ALIGNED = 0.03  # rad
_TURN_RATE = 0.6  # rad/s for each m/s asked, or for one: a detour slows for a tighter bend
_SLOW = 0.25  # m/s, below which it steers harder instead


class Wish(NamedTuple):
    """The driver's command, as a course."""

    speed: float  # m/s
    curvature: float  # 1/m
    open_for: float  # m until it is too narrow for that speed


class Line(NamedTuple):
    """A directed line, as complex numbers."""

    through: complex
    direction: complex

    def local(self, start: Start) -> complex:
        """Where `start` is: along the line, and to its left."""
        return (complex(start.x, start.y) - self.through) / self.direction


@dataclass
class Detour:
    """Follows `base`, shifted to its left by `shift` metres, up to `end` metres along it."""

    aim: Line  # the driver's
    base: Line
    shifts: tuple[float, float]  # the least and the most
    steepest: float  # rad
    end: float
    slip: float
    first_turn: float  # rad/s that the driver asked for at its start
    away: float = 0.0  # 1 if it slides along a wall on its right, and -1 on its left
    shift: float = 0.0
    tightest: float = 0.0  # 1/m
    age: float = 0.0  # s
    blocked_for: float = 0.0  # s


class Steered(NamedTuple):
    """How to follow a detour in this cycle."""

    speed: float  # m/s at most
    curvature: float  # 1/m
    causes: list[Cause]


class Detours:
    """Plans, follows and ends detours, for the base in `toolkit`, `room` and `commands`."""

    def __init__(self, toolkit: Toolkit, room: Room, commands: Commands) -> None:
        constants = toolkit.problem.model.constants
        self._room, self._lever, self._sidestep = room, commands.lever, constants["sidestep"]
        self._lag, self._grip = constants["turn_lag"], min(constants["braking"], constants["grip"])
        self._turn_rate = 0.8 * commands.top_turn_rate
        count = min(2 * math.ceil(max(self._sidestep, _GLANCE) / _SPACING) + 1, _MOST_SHIFTS)
        self._shares = np.tile(np.linspace(0, 1, count), len(_CURVATURES))
        self._tightest = np.minimum(np.repeat(_CURVATURES, count), commands.tightest)
        self._sharpness = np.repeat(_SHARPNESS, count)
        self._all, self._few = Courses(toolkit, len(self._shares)), Courses(toolkit, 3)
        self._fan = Ruler(toolkit, len(_SLIDES) * len(_WALL))
        self._detour: Detour | None = None
        self._wait = self._last_turn = self._steering = 0.0

    def lookahead(self, speed: float) -> float:
        """Metres of the driver's course to watch at this `speed`, in m/s."""
        steady = min(max(2 - self._steering / _BUSY, 0.0), 1.0) if self._sidestep else 0.0
        return 0.5 + 0.5 * speed + steady * (0.4 + 0.5 * speed)

    def drop(self) -> None:
        """Let go."""
        self._detour = None

    def steer(self, start: Start, wish: Wish, moving: float, elapsed: float) -> Steered | None:
        """How to leave the driver's course, or None to keep to it.

        Args:
            start: The robot.
            wish: What the driver asks for.
            moving: The robot's speed, in m/s.
            elapsed: Seconds since the last cycle.
        """
        self._wait -= elapsed
        if self._detour and self._is_overruled(self._detour, start, wish, moving):
            self._detour, self._wait = None, _GRACE
        self._last_turn = wish.speed * wish.curvature
        if not self._detour:
            self._steering += min(elapsed / _GRACE, 1.0) * (abs(self._last_turn) - self._steering)
        if self._detour and self._is_over(self._detour, start, wish):
            self._detour = None
        if not self._detour and self._wait <= 0 and wish.open_for < self.lookahead(wish.speed):
            self._detour, self._wait = self._plan(start, wish, moving), _RETRY
        if not self._detour:
            return None
        steered = self._follow(self._detour, start, wish, moving, elapsed)
        if self._detour.away * wish.curvature > max(self._detour.away * steered.curvature, 0.3):
            self._detour = None  # the driver leaves the wall sooner than it would
        return steered if self._detour else None

    def _is_overruled(self, detour: Detour, start: Start, wish: Wish, moving: float) -> bool:
        """Whether the driver does something other than hold on, or steer back to their line."""
        heading = cmath.rect(1, start.heading) / detour.aim.direction
        bearing = cmath.phase(complex(0.5, -detour.aim.local(start).imag) / heading)
        usual = 0.0, detour.first_turn, bearing * max(4 * wish.speed, 3.0)
        turn = wish.speed * wish.curvature
        return (
            abs(math.remainder(start.slip - detour.slip, math.tau)) > 0.2
            or abs(turn - self._last_turn) > 0.4 + 0.4 * abs(start.curvature * moving)
            or not min(usual) - 0.25 < turn < max(usual) + 0.25
        )

    def _is_over(self, detour: Detour, start: Start, wish: Wish) -> bool:
        angle = cmath.phase(cmath.rect(1, start.heading) / detour.base.direction)
        is_settled = abs(angle) < _ALIGNED and abs(angle + start.curvature * start.lag) < _ALIGNED
        needed = self.lookahead(wish.speed)  # or else the next detour would start at once
        if detour.base.local(start).real > detour.end - _PASSING / 2:
            is_settled |= wish.curvature * angle < -angle * angle  # the driver straightens it
            needed = needed if detour.away else _PASSING
        is_free = is_settled and wish.open_for > needed and detour.age > _GRACE
        return is_free or detour.blocked_for > _GRACE

    def _plan(self, start: Start, wish: Wish, moving: float) -> Detour | None:
        is_gentle = abs(wish.curvature) * _AIM < 0.5
        turn, here = wish.curvature * _AIM * is_gentle, complex(start.x, start.y)
        through = here + cmath.rect(_AIM, start.heading + turn / 2)
        aim = Line(through, cmath.rect(1, start.heading + turn))
        detour = Detour(aim, aim, (0.0, 0.0), 0.7, 0.0, start.slip, wish.speed * wish.curvature)

        length, few = self.lookahead(wish.speed), self._few
        gaps = self._gaps(few, detour, 0.0, self._tightest[-1], start, wish, moving, length)
        blocked = self._room.open_for(gaps, length)[0]
        last = int(blocked / length * STEPS) if blocked < length else int(gaps[0].argmin())
        # A course that is only narrow is left for one that is clearly wider.
        least = -np.inf if blocked < length else gaps[0, last] + _WORTH_IT
        if blocked > length and not (is_gentle and gaps[0, last] < self._room.needed(wish.speed)):
            return None
        contact = complex(few.ruler.poses.x[last], few.ruler.poses.y[last])
        angle, away = self._glance(contact, few.ruler.poses.yaw[last], aim, gaps[0, last], length)
        if away:
            if 0.5 + 0.5 * wish.speed < blocked < length:
                return None  # the driver may yet turn
            base = Line(contact, aim.direction * cmath.rect(1, angle))
            shifts, steepest = (-_GLANCE, _GLANCE), max(abs(angle), 0.15)
            detour = replace(detour, base=base, shifts=shifts, steepest=steepest, away=away)
        else:
            most = max(self._sidestep, 0.0 if math.isnan(angle) else _GLANCE) * is_gentle
            detour.shifts = -most, most
        passing = max(_PASSING, 1.3 * abs(detour.shifts[1]))
        detour.end = ((contact - detour.base.through) / detour.base.direction).real + passing
        is_found = detour.shifts[1] and self._search(detour, start, wish, moving, least)
        return detour if is_found else None

    def _glance(
        self, contact: complex, yaw: float, aim: Line, gap: float, reach: float
    ) -> tuple[float, float]:
        """The least turn that leads on from `contact`, or NaN; and a wall's `Detour.away`."""
        places = (contact + aim.direction * np.outer(np.exp(1j * _SLIDES), _WALL)).ravel()
        poses, room = self._fan.poses, gap + 0.1
        poses.x[:], poses.y[:], poses.reach[:] = places.real, places.imag, reach + _WALL[-1] + room
        poses.cos_yaw[:], poses.sin_yaw[:] = math.cos(yaw), math.sin(yaw)
        rises = self._fan.gaps(room).reshape(len(_SLIDES), -1) - gap
        turns = np.where((rises.min(axis=1) > -0.01) & (rises[:, -1] > 0), np.abs(_SLIDES), np.inf)
        best = int(turns.argmin())
        if turns[best] == np.inf:
            return math.nan, 0.0
        angle, far = _SLIDES[best], rises[best, -1]
        if rises[best].max() > _STRAIGHT:
            return angle, 0.0
        away = 1.0 if rises[-1, 0] > rises[0, 0] else -1.0
        return angle - 0.9 * away * far / _WALL[-1], away

    def _search(
        self, detour: Detour, start: Start, wish: Wish, moving: float, least: float = -np.inf
    ) -> bool:
        """Give `detour` the open line with the least shift and the most room, if there is one.

        Its second half must have a gap of at `least` so many metres.
        """
        low, high = detour.shifts
        shifts, place = low + (high - low) * self._shares, detour.base.local(start)
        length = 1.1 * abs(complex(max(detour.end - place.real, 0.3), place.imag))
        gaps = self._gaps(self._all, detour, shifts, self._tightest, start, wish, moving, length)
        costs = self._costs(gaps, shifts, wish) + self._sharpness
        if detour.tightest:
            costs += 0.1 * np.abs(shifts - detour.shift)
        costs[self._room.open_for(gaps, length) < np.inf] = np.inf
        costs[gaps[:, STEPS // 2 :].min(axis=1) < least] = np.inf
        best = int(costs.argmin())
        if costs[best] < np.inf:
            detour.shift, detour.tightest = shifts[best], self._tightest[best]
        return bool(costs[best] < np.inf)

    def _follow(
        self, detour: Detour, start: Start, wish: Wish, moving: float, elapsed: float
    ) -> Steered:
        """Also edges the line toward more room, and searches again if it is blocked."""
        few, place = self._few, detour.base.local(start)
        length = max(detour.end - place.real, self._room.horizon(wish.speed), 0.7)
        shifts = np.minimum(np.maximum(detour.shift + _EDGING, detour.shifts[0]), detour.shifts[1])
        gaps = self._gaps(few, detour, shifts, detour.tightest, start, wish, moving, length)
        _, right, left = self._costs(gaps, shifts, wish).tolist()
        edged = detour.shift + min(max((right - left) / 0.02, -1.0), 1.0) * 0.1 * min(elapsed, 0.1)
        detour.shift, detour.age = min(max(edged, shifts[1]), shifts[2]), detour.age + elapsed
        if detour.away and place.real > max(detour.end - _PASSING, 0):
            # Along a wall the line starts afresh beside the robot, and turns as it is edged.
            through = detour.base.through + detour.base.direction * complex(
                place.real, detour.shift
            )
            turn = cmath.rect(1, (detour.shift - shifts[0]) / _BEND)
            detour.base, detour.shift = Line(through, detour.base.direction * turn), 0.0
            detour.end -= place.real
            place -= place.real

        sharpest = float(np.abs(few.curvatures[0]).max()) + 1e-9
        speed = self._room.top_speed(gaps[0], length, 1 + self._lever * sharpest)
        causes = [Cause("sidestep" if detour.base is detour.aim else "slide"), *few.ruler.causes()]
        steered = Steered(min(speed, self._cornering(sharpest, wish)), few.curvatures.item(0), causes)
        blocked = self._room.open_for(gaps[:1], length)[0]
        detour.blocked_for = detour.blocked_for + elapsed if blocked < np.inf else 0.0
        if blocked < np.inf and self._wait <= 0:
            further = replace(detour, end=max(detour.end, place.real + blocked + _PASSING))
            self._wait = _RETRY
            if self._search(further, start, wish, moving):
                self._detour = replace(further, blocked_for=0.0)
        return steered

    def _gaps(
        self,
        courses: Courses,
        detour: Detour,
        shifts: Any,
        tightest: Any,
        start: Start,
        wish: Wish,
        moving: float,
        length: float,
    ) -> Any:
        plans, base = courses.plans, detour.base
        through = base.through + 1j * base.direction * shifts
        plans.x[:], plans.y[:], plans.heading[:] = (
            through.real,
            through.imag,
            cmath.phase(base.direction),
        )
        plans.tightest[:], plans.steepest[:] = tightest, detour.steepest
        speed = np.maximum(np.minimum(wish.speed, self._cornering(tightest, wish)), moving)
        plans.settling[:] = np.maximum(
            (0.1 + 1.3 * self._lag) * speed, max(0.08, 2 * length / STEPS)
        )
        return courses.follow(start, length, self._room.ample(wish.speed))

    def _costs(self, gaps: Any, shifts: Any, wish: Wish) -> Any:
        lacking = self._room.ample(wish.speed) - gaps[:, STEPS // 8 :]
        return lacking.max(axis=1) + lacking.sum(axis=1) / STEPS + 0.08 * np.abs(shifts)

    def _cornering(self, curvature: Any, wish: Wish) -> Any:
        """The m/s at which a detour may take this `curvature`."""
        turn_rate = _TURN_RATE * max(wish.speed, 1.0)
        calm = np.minimum(turn_rate / curvature, np.sqrt(self._grip / curvature))
        return np.minimum(np.maximum(calm, _SLOW), self._turn_rate / curvature)
