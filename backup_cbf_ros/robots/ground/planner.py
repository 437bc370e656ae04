"""Find a line to follow in place of a blocked course: along a wall, or shifted to one side."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import Courses, Ruler, Start
from backup_cbf_ros.robots.ground.room import STEPS, Room

PASSING = 0.6  # m beyond the blockage for which a line must be open
_AIM, _GENTLE = 0.4, 0.5  # m for which a driver is taken to keep turning, by up to so many rad
_SLIDES = np.radians(np.linspace(-42, 42, 57))  # from the course, the walls that it may slide along
_WALL = np.linspace(0.14, 0.7, 5)  # m along a wall, over which it must be straight
_FAN = np.outer(np.exp(1j * _SLIDES), _WALL).ravel()
_STRAIGHT = 0.03  # m by which it may fall away over that
GLANCE = 0.1  # m of shift that counts as sliding round something met at such an angle
_SPACING, _MOST_SHIFTS = 0.04, 61  # m between the lines that are tried
_CURVATURES = (0.15, 0.3, 0.6, 1.2, 3.0, 8.0)  # 1/m with which they are joined
_SHARPNESS = (0.0, 0.006, 0.015, 0.03, 0.045, 0.07)  # what each of those costs, as metres of room
_SHIFTING, _CHANGING = 0.08, 0.1  # the same for a metre of shift, and of a change of it
_NEIGHBOURS = np.array([0.0, -0.01, 0.01])  # m: the line that is followed, and those beside it
_OVERSHOOT = 0.02  # m by which a course may swing beyond the farthest line
_WORTH_IT = 0.015  # m of further gap, for which a course that is only narrow is left
_TURN_RATE = 0.6  # rad/s for each m/s asked, or for one: a detour slows for a tighter bend
_SLOW = 0.25  # m/s, below which it steers harder instead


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
    slip: float
    most: float = GLANCE  # m of shift
    steepest: float = 0.7  # rad
    away: float = 0.0  # 1 if it slides along a wall on its right, and -1 on its left
    end: float = 0.0
    shift: float = 0.0
    tightest: float = 0.0  # 1/m
    curvature: float = 0.0  # 1/m that it last commanded
    age: float = 0.0  # s
    blocked_for: float = 0.0  # s
    is_passing: bool = False  # it makes way for things that move
    is_knot: bool = False  # several of which make for one place


class Held(NamedTuple):
    """What comes of keeping to a detour."""

    speed: float  # m/s at most
    curvature: float  # 1/m to command now
    open_for: float  # m
    toward_room: float  # from -1 to 1: how much a shift to the left would help
    causes: list[Cause]


def aim_of(start: Start, curvature: float) -> tuple[Line, bool]:
    """The line that a driver at `start` makes for, and whether their `curvature` is gentle."""
    is_gentle = abs(curvature) * _AIM < _GENTLE
    turn, here = curvature * _AIM * is_gentle, complex(start.x, start.y)
    through = here + cmath.rect(_AIM, start.heading + turn / 2)
    return Line(through, cmath.rect(1, start.heading + turn)), is_gentle


class Planner:
    """For the base in `toolkit`, the `room` that it needs and its `commands`."""

    def __init__(self, toolkit: Toolkit, room: Room, commands: Commands) -> None:
        constants = toolkit.problem.model.constants
        self.sidestep, self._turn_rate = constants["sidestep"], 0.8 * commands.top_turn_rate
        self._lag, self._grip = constants["turn_lag"], min(constants["braking"], constants["grip"])
        count = min(2 * math.ceil(max(self.sidestep, GLANCE) / _SPACING) + 1, _MOST_SHIFTS)
        self._shares = np.linspace(-1, 1, count)
        self._curvatures = [min(each, commands.tightest) for each in _CURVATURES]
        self._all, self._few = (
            Courses(toolkit, room, count, until_blocked=True),
            Courses(toolkit, room, 3),
        )
        self._fan = Ruler(toolkit, len(_FAN))

    def plan(self, start: Start, curvature: float, length: float) -> Detour | None:
        """A detour from `start`, if a driver who asks for `curvature` needs one in `length` m."""
        aim, is_gentle = aim_of(start, curvature)
        detour, few = Detour(aim, aim, start.slip), self._few
        self.follow(few, detour, 0.0, self._curvatures[-1], start, length)
        blocked, gaps = few.verdicts.open_for.item(0), np.minimum(*few.ruler.gaps)[:STEPS]
        if blocked > length and not (is_gentle and few.verdicts.roomy_for.item(0) < length):
            return None
        last = int(max(blocked, 0) / length * STEPS) if blocked < length else int(gaps.argmin())
        poses = few.ruler.poses
        contact = complex(poses.x[last], poses.y[last])
        facing = poses.cos_yaw[last], poses.sin_yaw[last]
        angle, detour.away = self._glance(contact, facing, aim, gaps[last], length)
        if not detour.away:
            detour.most = max(self.sidestep, 0.0 if math.isnan(angle) else GLANCE) * is_gentle
        elif 0.5 + 0.5 * start.speed < blocked < length:
            return None  # the driver may yet turn
        else:
            detour.base = Line(contact, aim.direction * cmath.rect(1, angle))
            detour.steepest = max(abs(angle), 0.15)
        passing = max(PASSING, 1.3 * detour.most)
        detour.end = ((contact - detour.base.through) / detour.base.direction).real + passing
        least = -math.inf if blocked < length else gaps[last] + _WORTH_IT
        return detour if detour.most and self.search(detour, start, least) else None

    def search(self, detour: Detour, start: Start, least: float = -math.inf) -> bool:
        """Give `detour` the gentlest open line with the least shift and the most room, if any.

        From `start`, the second half of the way must have a gap of at `least` so many metres.
        """
        shifts, place = detour.most * self._shares, detour.base.local(start)
        verdicts, widest = self._all.verdicts, max(detour.most, abs(place.imag)) + _OVERSHOOT
        length = 1.1 * abs(complex(max(detour.end - place.real, 0.3), place.imag))
        base_costs = _SHIFTING * np.abs(shifts)
        base_costs += _CHANGING * np.abs(shifts - detour.shift) * bool(detour.tightest)
        lowest = math.inf
        for tightest, sharpness in zip(self._curvatures, _SHARPNESS, strict=True):
            if sharpness >= lowest:
                break
            self.follow(self._all, detour, shifts, tightest, start, length)
            costs = base_costs + verdicts.crowding + sharpness
            costs[(verdicts.open_for < np.inf) | (verdicts.far_gap < least)] = np.inf
            costs[np.abs(self._all.across).max(axis=1) > widest] = np.inf
            if costs[best := int(costs.argmin())] < lowest:
                lowest, detour.shift, detour.tightest = costs[best], shifts.item(best), tightest
        return lowest < math.inf

    def hold(self, detour: Detour, start: Start, length: float) -> Held:
        """Look `length` metres along `detour` from `start`."""
        few, verdicts, shift = self._few, self._few.verdicts, detour.shift
        causes = self.follow(few, detour, shift + _NEIGHBOURS, detour.tightest, start, length)
        _, right, left = verdicts.crowding.tolist()
        slope = (right - left + _SHIFTING * (abs(shift - 0.01) - abs(shift + 0.01))) / 0.02
        speed = min(verdicts.top_speed.item(0), self._cornering(verdicts.sharpest.item(0), start))
        toward_room = min(max(slope, -1.0), 1.0)
        # While it slows for a bend, it turns no faster than it will in that bend.
        bend = self._cornering(detour.tightest, start) * detour.tightest / max(start.moving, 1e-9)
        curvature = min(max(few.curvatures.item(0), -bend), bend)
        return Held(speed, curvature, verdicts.open_for.item(0), toward_room, causes)

    def held_course(self) -> tuple[Any, Any]:
        """The complex places and headings along the line of the last `hold`, (STEPS,) each."""
        poses = self._few.ruler.poses
        places, headings = poses.x + 1j * poses.y, poses.cos_yaw + 1j * poses.sin_yaw
        return places[:STEPS], headings[:STEPS]

    def is_needless(self, detour: Detour, start: Start, length: float) -> bool:
        """Whether `detour` would have room for `length` metres from `start` with no shift."""
        return not self.follow(self._few, detour, 0.0, detour.tightest, start, length)

    def _glance(
        self, contact: complex, facing: tuple[float, float], aim: Line, gap: float, reach: float
    ) -> tuple[float, float]:
        """The least turn that leads on from `contact`, or NaN; and a wall's `Detour.away`."""
        places, poses = contact + aim.direction * _FAN, self._fan.poses
        poses.x[:], poses.y[:], poses.reach[:] = places.real, places.imag, reach + _WALL[-1]
        poses.cos_yaw[:], poses.sin_yaw[:] = facing
        self._fan.measure(gap + 0.1)
        rises = np.minimum(*self._fan.gaps).reshape(len(_SLIDES), -1) - gap
        turns = np.where((rises.min(axis=1) > -0.01) & (rises[:, -1] > 0), np.abs(_SLIDES), np.inf)
        if turns[best := int(turns.argmin())] == np.inf:
            return math.nan, 0.0
        if rises[best].max() > _STRAIGHT:
            return _SLIDES.item(best), 0.0
        away = 1.0 if rises[-1, 0] > rises[0, 0] else -1.0
        return _SLIDES.item(best) - 0.9 * away * rises.item(best, -1) / _WALL.item(-1), away

    def follow(
        self,
        courses: Courses,
        detour: Detour,
        shifts: Any,
        tightest: float,
        start: Start,
        length: float,
    ) -> list[Cause]:
        """Judge `length` metres of `courses` from `start`, which join `detour`'s base line.

        Each has one of the `shifts`, and turns no tighter than `tightest`, in 1/m.
        """
        plans, (through, direction) = courses.plans, detour.base
        plans.x[:], plans.y[:] = through.real, through.imag
        plans.heading[:] = cmath.phase(direction)
        plans.shift[:], plans.tightest[:], plans.steepest[:] = shifts, tightest, detour.steepest
        speed = max(min(start.speed, self._cornering(tightest, start)), start.moving)
        plans.settling[:] = max((0.1 + 1.3 * self._lag) * speed, 0.08, 2 * length / STEPS)
        return courses.follow(start, length, start.speed)

    def _cornering(self, curvature: float, start: Start) -> float:
        """The m/s at which a detour may take this `curvature`."""
        radius = 1 / (curvature + 1e-9)
        calm = min(_TURN_RATE * max(start.speed, 1.0) * radius, math.sqrt(self._grip * radius))
        return min(max(calm, _SLOW), self._turn_rate * radius)
