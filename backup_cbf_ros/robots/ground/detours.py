"""Leave the driver's course where it is blocked, and come back to it.

The least change at one instant never gets round a post, since stopping is always the smaller
change. So a detour is a line, fixed in the state's frame: a driver who corrects for it would
otherwise undo it.
"""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import Start
from backup_cbf_ros.robots.ground.planner import PASSING, Detour, Line, Planner
from backup_cbf_ros.robots.ground.room import Room

_RETRY, _GRACE = 0.2, 0.5  # s until the next search; and to wait before a change of mind
_BUSY = 0.5  # rad/s of late: a driver who steers more may yet turn, and is left to it for longer
_WEAVING = 3.0  # rad/s^2 of late: such a driver is left to it until the robot has had to slow
_JUMP, _LATE = 0.1, 0.1  # m that noise may move a pose, and s by which one may be late
_PHANTOM = 0.25  # s: what is gone within this was a stray return
_ALIGNED = 0.03  # rad
_EDGING = 0.1  # m/s at which a line is moved toward more room
_BEND = 1.5  # m: along a wall, edging the line aside by this much would turn it by a radian
_PLAY = 0.015  # rad/s: a smaller change of the turn is odometry's noise
_ON_PURPOSE, _JERK = 0.25, 0.4  # rad/s beyond a correction, and in one cycle


class Wish(NamedTuple):
    """The driver's command, as a course."""

    curvature: float  # 1/m
    roomy_for: float  # m until it is too narrow for the speed asked


class Steered(NamedTuple):
    """How to follow a detour in this cycle."""

    speed: float  # m/s at most
    curvature: float  # 1/m
    causes: list[Cause]


class Detours:
    """Starts, follows and ends detours, for the base in `toolkit`, `room` and `commands`."""

    def __init__(self, toolkit: Toolkit, room: Room, commands: Commands) -> None:
        self._room, self._planner = room, Planner(toolkit, room, commands)
        self._detour: Detour | None = None
        self._wait = self._last_turn = self._steering = self._weaving = self._first_turn = 0.0
        self._last_start = Start(*[0.0] * len(Start._fields))

    def lookahead(self, speed: float) -> float:
        """Metres of the driver's course to watch at this `speed`, in m/s."""
        steady = min(max(2 - self._steering / _BUSY, 0.0), 1.0) if self._planner.sidestep else 0.0
        return 0.5 + 0.5 * speed + steady * (0.4 + 0.5 * speed)

    def drop(self) -> None:
        """Let go."""
        self._detour = None

    def steer(self, start: Start, wish: Wish, elapsed: float) -> Steered | None:
        """How to leave the course that is the driver's `wish` at `start`, or None to keep to it.

        `elapsed` is the seconds since the last cycle.
        """
        turn, self._wait = start.speed * wish.curvature, self._wait - elapsed
        if self._detour and self._has_jumped(start, elapsed):
            self._detour = None
        elif self._detour and self._is_overruled(self._detour, start, turn):
            self._detour, self._wait = None, _GRACE
        elif self._detour and self._is_over(self._detour, start, wish):
            self._detour = None
        change = abs(turn - self._last_turn) / _GRACE
        self._weaving += change - min(elapsed / _GRACE, 1.0) * self._weaving
        self._last_turn, self._last_start = turn, start
        if not self._detour:
            self._steering += min(elapsed / _GRACE, 1.0) * (abs(turn) - self._steering)
            if self._weaving > _WEAVING and start.moving > start.speed / 2:
                return None
            if self._wait > 0 or wish.roomy_for >= (length := self.lookahead(start.speed)):
                return None
            self._detour = self._planner.plan(start, wish.curvature, length)
            self._wait, self._first_turn = _RETRY, turn
            if not self._detour:
                return None
        steered = self._follow(self._detour, start, elapsed)
        if self._detour.away * wish.curvature > max(self._detour.away * steered.curvature, 0.3):
            self._detour = None  # the driver leaves the wall sooner than it would
        return steered if self._detour else None

    def _has_jumped(self, start: Start, elapsed: float) -> bool:
        """Whether the pose has moved more than the robot can have, which leaves the line behind."""
        last, way = self._last_start, 2 * (start.moving + 0.1) * elapsed
        turned = abs(math.remainder(start.heading - last.heading, math.tau))
        moved = math.hypot(start.x - last.x, start.y - last.y)
        return moved > way + _JUMP + start.moving * _LATE or turned > 2 * _JUMP + 4 * elapsed

    def _is_overruled(self, detour: Detour, start: Start, turn: float) -> bool:
        """Whether the driver does something other than hold on, or steer back to their line."""
        heading = cmath.rect(1, start.heading) / detour.aim.direction
        bearing = cmath.phase(complex(0.5, -detour.aim.local(start).imag) / heading)
        usual = 0.0, self._first_turn, bearing * max(4 * start.speed, 3.0)
        return (
            abs(math.remainder(start.slip - detour.slip, math.tau)) > 0.2
            or abs(turn - self._last_turn) > _JERK * (1 + abs(start.curvature * start.moving))
            or not min(usual) - _ON_PURPOSE < turn < max(usual) + _ON_PURPOSE
        )

    def _is_over(self, detour: Detour, start: Start, wish: Wish) -> bool:
        angle = cmath.phase(cmath.rect(1, start.heading) / detour.base.direction)
        is_settled = abs(angle) < _ALIGNED and abs(angle + start.curvature * start.lag) < _ALIGNED
        needed = self.lookahead(start.speed)  # or else the next detour would start at once
        if detour.base.local(start).real > detour.end - PASSING / 2:
            is_settled |= wish.curvature * angle < -angle * angle  # the driver straightens it
            needed = needed if detour.away else PASSING
        is_free = is_settled and wish.roomy_for > needed and detour.age > _GRACE
        return is_free or detour.blocked_for > _GRACE

    def _follow(self, detour: Detour, start: Start, elapsed: float) -> Steered:
        """Also edges the line toward more room, and searches again if it is blocked."""
        along = detour.base.local(start).real
        length = max(detour.end - along, self._room.horizon(start.speed), 0.7)
        is_new = 0 < detour.age < _PHANTOM and detour.shift and not detour.away
        if is_new and self._planner.is_needless(detour, start, length):
            detour.shift = 0.0
        held = self._planner.hold(detour, start, length)
        play, last = _PLAY / max(start.moving, 0.25), detour.curvature
        detour.curvature = min(max(last, held.curvature - play), held.curvature + play)
        detour.age += elapsed
        detour.blocked_for = detour.blocked_for + elapsed if held.open_for < math.inf else 0.0
        edged = held.toward_room * _EDGING * min(elapsed, 0.1)
        detour.shift = min(max(detour.shift + edged, -detour.most), detour.most)
        if detour.away and along > max(detour.end - PASSING, 0):
            # Along a wall the line starts afresh beside the robot, and turns as it is edged.
            through = detour.base.through + detour.base.direction * complex(along, detour.shift)
            detour.base = Line(through, detour.base.direction * cmath.rect(1, edged / _BEND))
            detour.shift, detour.end, along = 0.0, detour.end - along, 0.0
        if detour.blocked_for and self._wait <= 0:
            further = replace(detour, end=max(detour.end, along + held.open_for + PASSING))
            self._wait = _RETRY
            if self._planner.search(further, start):
                self._detour = replace(further, blocked_for=0.0)
        is_slide = detour.away or detour.most > self._planner.sidestep
        causes = [Cause("slide" if is_slide else "sidestep"), *held.causes]
        return Steered(held.speed, detour.curvature, causes)
