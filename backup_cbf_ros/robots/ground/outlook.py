"""A look along the driver's course: how fast it can be followed, and whether to leave it."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Cause, Toolkit, find
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.obstacles.speed_limits import SpeedConstraint
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import Courses, Start
from backup_cbf_ros.robots.ground.detours import Detours, Steered, Wish
from backup_cbf_ros.robots.ground.pacing import paced
from backup_cbf_ros.robots.ground.room import Room
from backup_cbf_ros.robots.ground.ways import arc
from backup_cbf_ros.robots.ground.yielding import Yielding

_SLOWEST = 0.02  # m/s of the outline: a slower command has no course
_SPINNING = 30.0  # 1/m: a tighter course is a spin, which can be looked along only from rest
_IN_PLACE = 1000.0  # 1/m that stand for a turn in place
_ABSURD = 1e9  # of any state: beyond this the geometry overflows
_SLOWING = 0.8  # of its speed, which a robot keeps over the first part of a stop
_AT_REST = 0.05  # m/s
_DRIFTING = 0.15  # m/s across the course, or against it, at which the robot is not on it
_EAGER = 1.25  # times the top speed, up to which a command is kept: the driver may yet steer
_WIDER = np.array([1.0, 0.55, 0.3, 0.15, 0.06, 0.0])  # shares of the driver's turn
_STEADY = 2.0  # the weight of a change among those, against one from the driver's command
_HINDERED = 0.6  # of the speed asked, below which those are tried


class Outlook(NamedTuple):
    """Two commands, between which the QP chooses. On a detour they are the same."""

    sure: Array  # has room along its whole course
    most: Array  # the driver's, but with no speeding up toward what it would then brake for
    causes: list[Cause]  # of anything less than the driver's command


class Lookout:
    """Looks ahead for the base in `toolkit`, which takes these `commands`."""

    def __init__(self, toolkit: Toolkit, commands: Commands) -> None:
        self._state, self._constants = toolkit.inputs.state, toolkit.problem.model.constants
        self._asked = toolkit.inputs.command
        self._commands, self._may_steer = commands, not toolkit.settings.slow_only
        self._room = Room(toolkit, commands.lever)
        self._own = Courses(toolkit, self._room, 1)
        self._wider = Courses(toolkit, self._room, len(_WIDER), until_blocked=True)
        movers = find(toolkit.constraints, MoverConstraint)
        self._detours = Detours(toolkit, self._room, commands, movers)
        self._yielding = Yielding(toolkit, self._room, movers) if movers else None
        self._limits = next(c for c in toolkit.constraints if isinstance(c, SpeedConstraint))
        self._steered: Steered | None = None
        self._held_to, self._slip = math.inf, 0.0  # the last top speed, if it held the robot back
        idle = np.zeros(len(commands.weights))
        self._last = Outlook(idle, idle, [])

    def look(self, target: Array, elapsed: float) -> Outlook:
        """The outlook for the command `target`, (m,), `elapsed` seconds after the last."""
        if not all(abs(value) < _ABSURD for value in self._state.tolist()):
            self._last = self._blind(target)
            return self._last
        self._steered, start = None, self._start(target)
        self._last = self._outlook(target, start, elapsed)
        if not self._limits.is_empty or (self._yielding and not self._yielding.is_idle):
            self._last = self._slowed(self._last, start, elapsed)
        return self._last

    def settled(self, command: Array) -> Array:
        """`command`, or a stop if that hardly stirs the base among things that move."""
        return self._yielding.settled(command, self._commands) if self._yielding else command

    def interrupt(self) -> None:
        """Let go of any detour."""
        self._detours.drop()

    def _speed(self, command: Array) -> tuple[float, float]:
        """The m/s of `command` along its course, which even a turn in place has, and its slip."""
        *linear, turn = command.tolist()
        speed, slip = cmath.polar(complex(*linear))
        return max(speed, abs(turn) * self._commands.speeds.item(-1) / _IN_PLACE, 1e-12), slip

    def _is_spin(self, turn: float, speed: float, slip: float) -> bool:
        return abs(self._commands.curvature(turn, speed, slip)) > _SPINNING or speed < _SLOWEST

    def _start(self, target: Array) -> Start:
        """The robot, as the course of `target` sees it."""
        x, y, yaw, *measured, turning = self._state.tolist()
        speed, slip = self._speed(target)
        is_spin = self._is_spin(target.item(-1), speed, slip)
        moving = 0.0 if is_spin else max((complex(*measured) * cmath.rect(1, -slip)).real, 0.0)
        expected = speed if is_spin else max(moving, speed / 2)
        bend = self._commands.curvature(turning, expected, slip)
        self._room.face(backward=target.item(0) < 0)
        lag = expected * self._constants["turn_lag"]
        return Start(x, y, yaw + slip, bend, slip, lag, speed, moving)

    def _slowed(self, outlook: Outlook, start: Start, elapsed: float) -> Outlook:
        """The `outlook`, slowed along its path for things that move and for speed limits."""
        commands, steered, command = self._commands, self._steered, outlook.most
        if steered:
            curvature, slip = steered.curvature, start.slip
            speed = max(min(start.speed, steered.speed), 1e-9)
        elif command.any():
            speed, slip = self._speed(command)
            curvature = commands.curvature(command.item(-1), speed, slip)
        else:
            return outlook
        start = start._replace(heading=start.heading - start.slip + slip, slip=slip, speed=speed)
        way, top = steered.course if steered else None, math.inf
        causes: list[Cause] = []
        if self._yielding and not self._yielding.is_idle:
            top, causes = self._yielding.limit(start, curvature, way, elapsed)
        if not self._limits.is_empty:
            swing = commands.lever * abs(curvature)
            found = paced(self._limits, self._room, start, way or arc(start, curvature), swing)
            top, causes = min((top, causes), found, key=lambda each: each[0])
        if not causes:
            return outlook
        sure, most = (commands.scaled(u, min(top / self._speed(u)[0], 1.0)) for u in outlook[:2])
        if steered:
            sure = most = commands.steering(sure, curvature, start.moving, slip)
        return Outlook(sure, most, causes + outlook.causes)

    def _outlook(self, target: Array, start: Start, elapsed: float) -> Outlook:
        commands, room, held_to = self._commands, self._room, self._held_to
        turn, speed, slip, moving = target.item(-1), start.speed, start.slip, start.moving
        along = complex(*self._state[3:-1].tolist()) * cmath.rect(1, -slip)
        curvature = commands.curvature(turn, speed, slip)
        is_same_way, self._held_to, self._slip = abs(slip - self._slip) < 1, math.inf, slip
        is_spin = self._is_spin(turn, speed, slip)
        is_still = speed * (1 + commands.lever * abs(curvature)) < _SLOWEST
        if is_still or not abs(along) < (_AT_REST if is_spin else math.inf):
            return self._blind(target)

        # While it slows to what was asked, the same turn rate makes a wider arc.
        curvature = commands.curvature(turn, max(speed, _SLOWING * moving), slip)
        wish, top, causes = self._along_own_course(start, curvature)
        steered = None
        is_docking = any(each.is_goal for each in self._limits.near)
        if is_spin or is_docking or max(abs(along.imag), -along.real) > _DRIFTING:
            self._detours.drop()
        elif self._may_steer and (steered := self._detours.steer(start, wish, elapsed)):
            top, causes, self._steered = steered.speed, steered.causes, steered
        if top >= speed and not (causes or abs(along.imag) > _DRIFTING):
            return Outlook(target, target, causes)

        # Noise moves the top speed in a narrow place, so it rises no faster than the base does.
        ceiling = max(held_to, moving) + self._constants["acceleration"] * elapsed
        ceiling = min(ceiling if causes and is_same_way else speed, speed)
        top = best = min(top, ceiling)
        sure = commands.scaled(target, room.approaching(top, moving, speed) / speed)
        if steered:
            sure = commands.steering(sure, steered.curvature, moving, slip)
        elif top < _HINDERED * speed and turn and self._may_steer:
            sure, best = self._widened(target, start, ceiling)
        self._held_to = best if best < speed else math.inf
        kept = min(_EAGER * best, ceiling, math.hypot(*self._last.most[:-1].tolist()))
        allowed = min(max(best, kept, moving) / speed, 1.0)
        most = sure if steered else commands.scaled(target, allowed)
        if self._may_steer and not steered:
            most[-1] = turn
        if abs(along.imag) > _DRIFTING:
            sure = commands.scaled(target, 0.0)
        return Outlook(sure, most, causes if steered or top < speed else [])

    def _blind(self, target: Array) -> Outlook:
        """With no course to look along, the rows alone decide."""
        # Someone who stands close may blind a side, which is no change of the driver's mind.
        self._detours.drop(unless_passing=bool(self._asked[:-1].any()) and not target[:-1].any())
        return Outlook(self._commands.scaled(target, 0.0), target, [])

    def _along_own_course(self, start: Start, curvature: float) -> tuple[Wish, float, list[Cause]]:
        """The driver's course, its top speed in m/s, and the nearest obstacle if one matters."""
        stretch = 1 + self._commands.lever * abs(curvature)
        length = self._room.horizon(start.speed * stretch) / stretch
        if self._may_steer:  # for half a turn at most
            watched = min(self._detours.lookahead(start.speed), math.pi / (abs(curvature) + 1e-9))
            length = max(length, watched)
        self._own.plans.curvature[0], verdict = curvature, self._own.verdicts
        causes = self._own.follow(start, length, start.speed * stretch)
        top = verdict.top_speed.item(0) if causes else math.inf
        return Wish(curvature, verdict.roomy_for.item(0)), top, causes

    def _widened(self, target: Array, start: Start, ceiling: float) -> tuple[Array, float]:
        """The nearest command that has room with less of a turn, and the top speed of any such."""
        commands, room, speed = self._commands, self._room, start.speed
        pace = max(speed, _SLOWING * start.moving)
        curvatures = commands.curvature(_WIDER * target.item(-1), pace, start.slip)
        self._wider.plans.curvature[:] = curvatures
        stretch = 1 + commands.lever * abs(curvatures[0])
        self._wider.follow(start, room.horizon(speed * stretch) / stretch, speed * stretch)
        tops = [min(top, ceiling) for top in self._wider.verdicts.top_speed.tolist()]
        shares = [[room.approaching(top, start.moving, speed) / speed] for top in tops]
        candidates = commands.scaled(target, np.array(shares))
        candidates[:, -1] *= _WIDER
        # Two of them often cost much the same, so a change from the last one counts too.
        changes = (candidates - target) ** 2 + _STEADY * (candidates - self._last.sure) ** 2
        return candidates[changes.dot(commands.weights).argmin()], max(tops)
