"""Leave the driver's course where it is blocked, and come back to it.

The least change at one instant never gets round a post, since stopping is always the smaller
change. So a detour is a line, fixed in the state's frame: a driver who corrects for it would
otherwise undo it.
"""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.consent import GRACE, Consent
from backup_cbf_ros.robots.ground.courses import Start
from backup_cbf_ros.robots.ground.passing import Passing
from backup_cbf_ros.robots.ground.planner import GLANCE, PASSING, Detour, Line, Planner
from backup_cbf_ros.robots.ground.room import Room
from backup_cbf_ros.robots.ground.ways import Way, through

_RETRY = 0.2  # s until the next search
_PHANTOM = 0.25  # s: what is gone within this was a stray return
_FORESIGHT = 2.0  # s of the way that are looked along, among things that move
_STRAY_PART = 0.5  # m from a track
_ALIGNED = 0.03  # rad
_EDGING = 0.1  # m/s at which a line is moved toward more room
_BEND = 1.5  # m: along a wall, edging the line aside by this much would turn it by a radian
_PLAY = 0.015  # rad/s: a smaller change of the turn is odometry's noise


class Wish(NamedTuple):
    """The driver's command, as a course."""

    curvature: float  # 1/m
    roomy_for: float  # m until it is too narrow for the speed asked


class Steered(NamedTuple):
    """How to follow a detour in this cycle."""

    speed: float  # m/s at most
    curvature: float  # 1/m
    causes: list[Cause]
    course: Way | None = None  # the way ahead, where that is no arc


class Detours:
    """Starts, follows and ends detours, for the base in `toolkit`, `room` and `commands`.

    It makes way for the `movers` too, if the filter can have any.
    """

    def __init__(
        self, toolkit: Toolkit, room: Room, commands: Commands, movers: MoverConstraint | None
    ) -> None:
        self._room, self._planner = room, Planner(toolkit, room, commands)
        self._movers, self._passing = movers, None
        if movers and self._planner.sidestep:
            self._passing = Passing(toolkit, room, commands, self._planner, movers)
        self._detour: Detour | None = None
        self._consent, self._wait, self._overruled_for = Consent(), 0.0, math.inf

    def lookahead(self, speed: float) -> float:
        """Metres of the driver's course to watch at this `speed`, in m/s."""
        steady = self._consent.steadiness if self._planner.sidestep else 0.0
        return 0.5 + 0.5 * speed + steady * (0.4 + 0.5 * speed)

    def drop(self, unless_passing: bool = False) -> None:
        """Let go, but `unless_passing` not of a detour that makes way for something."""
        if not (unless_passing and self._detour and self._detour.is_passing):
            self._detour = None

    def steer(self, start: Start, wish: Wish, elapsed: float) -> Steered | None:
        """How to leave the course that is the driver's `wish` at `start`, or None to keep to it.

        `elapsed` is the seconds since the last cycle.
        """
        turn, self._wait = start.speed * wish.curvature, self._wait - elapsed
        consent, self._overruled_for = self._consent, self._overruled_for + elapsed
        if self._detour and consent.has_jumped(start, elapsed):
            self._detour = None
        elif self._detour and consent.overrules(self._detour, start, turn):
            self._detour, self._wait, self._overruled_for = None, GRACE, 0.0
        elif self._detour and self._is_over(self._detour, start, wish):
            self._detour = None
        consent.note(start, turn, elapsed, self._detour is not None)
        if not self._detour and consent.is_weaving(start):
            return None
        if self._passing and self._overruled_for > GRACE:
            self._detour = self._passing.review(self._detour, start, wish.curvature, elapsed)
        if not self._detour:
            if self._wait > 0 or wish.roomy_for >= (length := self.lookahead(start.speed)):
                return None
            ahead = cmath.rect(wish.roomy_for, start.heading + wish.curvature * wish.roomy_for / 2)
            if self._is_crowded(complex(start.x, start.y) + ahead):
                return None
            self._detour = self._planner.plan(start, wish.curvature, length)
            self._wait = _RETRY
            if not self._detour:
                return None
        if self._detour.is_passing:
            return self._make_way(self._detour, start, elapsed)
        steered = self._follow(self._detour, start, elapsed)
        if self._detour.away * wish.curvature > max(self._detour.away * steered.curvature, 0.3):
            self._detour = None  # the driver leaves the wall sooner than it would
        return steered if self._detour else None

    def _is_over(self, detour: Detour, start: Start, wish: Wish) -> bool:
        angle = cmath.phase(cmath.rect(1, start.heading) / detour.base.direction)
        is_settled = abs(angle) < _ALIGNED and abs(angle + start.curvature * start.lag) < _ALIGNED
        needed = self.lookahead(start.speed)  # or else the next detour would start at once
        if detour.base.local(start).real > detour.end - PASSING / 2:
            is_settled |= wish.curvature * angle < -angle * angle  # the driver straightens it
            needed = needed if detour.away else PASSING
        is_free = is_settled and wish.roomy_for > needed and detour.age > GRACE
        return (is_free and not detour.is_passing) or detour.blocked_for > GRACE

    def _is_crowded(self, place: complex) -> bool:
        """Whether what blocks the robot at `place` may be a stray part of something that moves."""
        if not self._movers or self._movers.is_empty:
            return False
        movers, size = self._movers.data.movers, self._movers.spec.footprint.outer_radius
        return bool(np.abs(movers.x + 1j * movers.y - place).min() < size + _STRAY_PART)

    def _make_way(self, detour: Detour, start: Start, elapsed: float) -> Steered:
        length = max(self._room.horizon(start.speed), _FORESIGHT * start.speed)
        held = self._planner.hold(detour, start, length)
        course = through(*self._planner.held_course(), length)
        is_blocked = held.open_for < self._room.horizon(start.moving) + PASSING
        is_blocked = is_blocked and not self._is_crowded(complex(start.x, start.y))
        detour.blocked_for = detour.blocked_for + elapsed if is_blocked else 0.0
        if detour.blocked_for > GRACE:  # leave it to the search among still things
            end = detour.base.local(start).real + held.open_for + PASSING
            most = max(detour.most, 2 * self._planner.sidestep)
            still = Detour(detour.aim, detour.base, detour.slip, most, end=end, shift=detour.shift)
            self._detour = still if self._planner.search(still, start) else None
            self._overruled_for = -GRACE
        return Steered(held.speed, held.curvature, [Cause("sidestep"), *held.causes], course)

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
        is_slide = detour.away or GLANCE >= detour.most > self._planner.sidestep
        causes = [Cause("slide" if is_slide else "sidestep"), *held.causes]
        return Steered(held.speed, detour.curvature, causes)
