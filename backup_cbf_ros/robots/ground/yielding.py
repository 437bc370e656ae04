"""Slow down early for what moves, so that the certificate seldom has to cut in.

Each of some speeds is tried along the course, with everything keeping its velocity. At each moment
the robot must be able to stop as the certificate demands. It must if it eases off gently from that
speed, and it should if it holds it. The fastest good speed lets a person cross, settles behind one
who walks ahead, and drives on afterwards.
"""

import math

import numpy as np

from backup_cbf_ros.codegen.library import Call
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.obstacles.poses import AT_REST, POSE
from backup_cbf_ros.obstacles.sweep import Sweep
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import Start
from backup_cbf_ros.robots.ground.room import Room
from backup_cbf_ros.robots.ground.ways import Way, arc

_REACTION = 0.2  # s for which a speed is held before it is eased off
_EASY, _EASED = 0.4, 1.2  # the share of the braking that this takes, and its seconds at most
_EASING = np.linspace(0.0, 1.0, 5)  # of that time, at which it is judged
_HOLDING = np.linspace(0.6, 2.6, 10)  # s, at which a speed that is held is judged
_HEADWAY = 0.4  # s of further room at a speed that is held, so as not to crowd anyone
_EARLY = 0.35  # of the speed asked, to which those may slow it
_STANDOFF = 0.15  # m that it looks ahead at any speed, so that it stops with room to turn away
_STEPS = np.linspace(0.0, 1.0, 8) ** 1.5  # from the slowest speed that is tried to that asked
_SLOWEST = 0.06  # m/s of the outline
STIRRING = 1.5 * AT_REST  # m/s: what is slowed to less is stopped, so that rest is plain to see
_BUFFER, _SLACK = 0.02, 0.05  # m and s, for the next scan's noise and for its age
_AMPLE = 1.0  # m: wider gaps are not told apart
_FALL, _RISE = 0.12, 0.4  # s in which the limit follows
_GENTLY = 1.0  # m/s^2 at which it is lifted
_PEEKING = 0.15  # m/s, at which the robot may pass any blind corner or bystander


class Yielding:
    """Limits the speed of the base in `toolkit`, with its `room`, among the `movers`."""

    def __init__(self, toolkit: Toolkit, room: Room, movers: MoverConstraint) -> None:
        self._constants, self._period = toolkit.problem.model.constants, toolkit.settings.period
        self._room, self._movers, self._size = room, movers, movers.spec.footprint.outer_radius
        self._is_easing = np.arange(len(_EASING) + len(_HOLDING)) < len(_EASING)
        self._standoffs = _STANDOFF * np.append(_EASING, np.ones(len(_HOLDING)))
        table = np.zeros((len(_STEPS), len(self._is_easing), POSE.size))
        self._poses, rows = POSE.view(table), table.reshape(-1, POSE.size)
        self._poses.kept[:], self._poses.lookahead[:] = 1.0, -np.inf
        self._poses.foresight[:, len(_EASING) :] = _HOLDING
        self._seen = movers.bind_sweep(toolkit.library, rows)
        self._suspected = movers.bind_sweep(toolkit.library, rows, data=movers.suspects)
        for sweep, _ in (self._seen, self._suspected):
            sweep.query.cap[...] = _AMPLE
        self._limit = math.inf  # m/s of the outline
        self._causes: list[Cause] = []

    @property
    def is_idle(self) -> bool:
        """Whether nothing moves, and no limit is left to lift."""
        movers = self._movers
        return movers.is_empty and self._limit == math.inf and not movers.suspects.census.count

    def settled(self, command: Array, commands: Commands) -> Array:
        """One of the base's `commands`, or a stop in place of a `command` that hardly stirs it."""
        if self._movers.is_empty:
            return command
        *linear, turn = (command * commands.speeds).tolist()
        is_stirring = math.hypot(*linear) + self._size * abs(turn) > STIRRING
        return command if is_stirring else commands.scaled(command, 0.0)

    def limit(
        self, start: Start, curvature: float, course: Way | None, elapsed: float
    ) -> tuple[float, list[Cause]]:
        """The m/s at most from `start` with `curvature`, and why.

        Args:
            start: The robot, with the speed to limit.
            curvature: 1/m.
            course: The way on, if it makes way for something. Slowing early would spoil that.
            elapsed: Seconds since the last cycle.
        """
        stretch = 1 + self._size * abs(curvature)
        asked, limit = start.speed * stretch, self._limit
        top, causes = self._top(start, curvature, stretch, course)
        if causes:
            self._causes, limit = causes, min(limit, max(start.moving * stretch, top), asked)
        if not causes:
            limit += _GENTLY * elapsed
        elif top < limit:
            limit += (top - limit) * -math.expm1(-elapsed / _FALL)
            limit = 0.0 if top == 0 and limit < _SLOWEST else limit
        else:
            limit += min((top - limit) / _RISE, _GENTLY) * min(elapsed, _RISE)
        self._limit = limit if causes or limit < asked else math.inf
        if limit >= asked:
            return math.inf, []
        return limit / stretch * (limit > STIRRING), self._causes

    def _top(
        self, start: Start, curvature: float, stretch: float, course: Way | None
    ) -> tuple[float, list[Cause]]:
        asked, movers = start.speed * stretch, self._movers
        paces = min(_SLOWEST, asked) + max(asked - _SLOWEST, 0.0) * _STEPS
        self._lay_out(paces / stretch, start.moving, curvature, course or arc(start, curvature))
        top, causes = asked, []
        if not movers.is_empty:
            gaps, nearest = self._measure(*self._seen)
            held, eased = gaps[:, len(_EASING) :].min(axis=1), gaps[:, : len(_EASING)].min(axis=1)
            if not course and held.item(-1) < 0:
                top = max(_fastest(paces, held) or paces.item(held.argmax()), _EARLY * asked)
            # Between two speeds that are good there may be some that are not.
            last = int((paces < top).sum()) + 1
            top, causes = min(top, _fastest(paces[:last], eased[:last])), [movers.cause(nearest)]
        if movers.suspects.census.count:
            gaps, nearest = self._measure(*self._suspected)
            peeking = max(_fastest(paces, gaps[:, : len(_EASING)].min(axis=1)), _PEEKING * stretch)
            if peeking < top:
                top, causes = peeking, [movers.suspect(nearest)]
        return top, causes if top < asked else []

    def _lay_out(self, speeds: Array, moving: float, curvature: float, course: Way) -> None:
        """Put each pose where a stop would end, after its foresight at one of the `speeds`."""
        poses, c, (braking, lag) = self._poses, self._constants, self._room.brakes
        # Easing off takes a part of the braking. Nor can it be at a higher speed at once.
        speeds, easing = speeds[:, None], _EASY * braking
        poses.foresight[:, : len(_EASING)] = _REACTION + _EASING * np.minimum(
            speeds / easing, _EASED
        )
        eased = (poses.foresight - _REACTION) * self._is_easing
        short, rate = (
            np.maximum(speeds - moving, 0) * ~self._is_easing,
            min(c["acceleration"], _GENTLY),
        )
        rising = np.minimum(poses.foresight, short / rate)
        ways = (
            speeds * poses.foresight - easing * eased**2 / 2 - rising * (short - rising * rate / 2)
        )
        speeds = np.maximum(speeds - easing * eased, 0.0)

        # The certificate's stop: a period, a ramp and a decay, of the speed and of the turn.
        knees, stretch = np.minimum(speeds, braking * lag), 1 + self._size * abs(curvature)
        ways += speeds * self._period + (speeds**2 - knees**2) / (2 * braking) + knees * lag
        seconds = _time_to_rest(speeds * stretch, lag, braking * stretch)
        if curvature and "turn_braking" in c:
            slowing = c["turn_braking"] * stretch / abs(curvature)
            seconds = np.maximum(seconds, _time_to_rest(speeds * stretch, c["turn_lag"], slowing))
        poses.moving_until[:] = seconds + 1.5 * self._period + lag / 4 + _SLACK
        poses.margin[:] = self._room.margin(speeds * stretch) + _BUFFER
        poses.margin[:, len(_EASING) :] += _HEADWAY * speeds[:, len(_EASING) :]

        places, yaws = course(np.maximum(ways, self._standoffs / stretch))
        poses.x[:], poses.y[:] = places.real, places.imag
        poses.cos_yaw[:], poses.sin_yaw[:] = np.cos(yaws), np.sin(yaws)

    def _measure(self, sweep: Sweep, call: Call) -> tuple[Array, int]:
        call.run()
        return sweep.gaps.reshape(len(_STEPS), -1), int(sweep.summary.nearest)


def _time_to_rest(paces: Array, lag: float, braking: float) -> Array:
    """`stopping_time`, for an array."""
    knees = np.maximum(np.minimum(paces, braking * lag), AT_REST)
    seconds: Array = np.maximum(paces - knees, 0.0) / braking + lag * np.log(knees / AT_REST)
    return seconds


def _fastest(paces: Array, gaps: Array) -> float:
    """The highest pace whose gap is not negative, between the `paces` too; or else 0."""
    good = (gaps >= 0).nonzero()[0]
    if len(good) == 0:
        return 0.0
    i = good.item(-1)
    if i + 1 == len(paces):
        return paces.item(i)
    share = gaps.item(i) / (gaps.item(i) - gaps.item(i + 1))
    return paces.item(i) + share * (paces.item(i + 1) - paces.item(i))
