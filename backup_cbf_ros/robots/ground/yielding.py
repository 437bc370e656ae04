"""Slow down early for what moves, so that the certificate seldom has to cut in.

Each of some speeds is tried along the course. A speed is good if, at each moment of the next few
seconds, the robot could stop as the certificate demands, were everything to keep its velocity. The
fastest good one lets a person cross, settles behind one who walks ahead, and drives on afterwards.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.obstacles.poses import AT_REST, POSE
from backup_cbf_ros.robots.ground.courses import Start
from backup_cbf_ros.robots.ground.room import Room
from backup_cbf_ros.robots.ground.velocity_loop import stopping_time

Course: TypeAlias = Callable[[Array], tuple[Any, Array]]  # metres along it -> places and yaws

_FORESIGHTS = np.linspace(0.15, 2.6, 12)  # s
_URGENT = 4  # of those, which may stop the robot; the rest only slow it
_EARLY = 0.35  # of the speed asked, to which the rest may slow it
_STEPS = np.linspace(0.0, 1.0, 8) ** 1.5  # from the slowest speed that is tried to that asked
_SLOWEST = 0.06  # m/s of the outline
_BUFFER, _SLACK = 0.02, 0.05  # m and s, for the next scan's noise and for its age
_AMPLE = 1.0  # m: wider gaps are not told apart
_FALL, _RISE = 0.12, 0.4  # s in which the limit follows
_GENTLY = 1.0  # m/s^2 at which it is lifted
_TURNING = 1.0  # s for which a driver is taken to keep turning
_PEEKING = 0.25  # m/s, at which the robot may pass any blind corner


def _arc(start: Start, curvature: float) -> Course:
    """The course from `start` that bends with `curvature` for a while, and then runs straight."""

    def course(distances: Array) -> tuple[Any, Array]:
        bent = np.minimum(distances, start.speed * _TURNING)
        turns = curvature * bent
        half = np.exp(0.5j * turns)
        ways = (bent * np.sinc(turns / math.tau) + (distances - bent) * half) * half
        heading = complex(math.cos(start.heading), math.sin(start.heading))
        return complex(start.x, start.y) + heading * ways, start.heading - start.slip + turns

    return course


def through(places: Any, headings: Any, length: float) -> Course:
    """The course of evenly spaced complex `places` and `headings`, and then straight on."""
    knots, yaws = (
        np.arange(len(places) + 1) * (length / len(places)),
        np.angle(headings / headings[0]),
    )
    knots[-1], yaws = 1e3, np.append(yaws, yaws[-1]) + np.angle(headings[0])
    places = np.append(
        places, places[-2] + (places[-1] - places[-2]) * (1e3 - knots[-3]) / knots[1]
    )
    return lambda distances: (
        np.interp(distances, knots, places),
        np.interp(distances, knots, yaws),
    )


class Yielding:
    """Limits the speed of the base in `toolkit`, with its `room`, among the `movers`."""

    def __init__(self, toolkit: Toolkit, room: Room, movers: MoverConstraint) -> None:
        self._constants, self._period = toolkit.problem.model.constants, toolkit.settings.period
        self._room, self._movers, self._size = room, movers, movers.spec.footprint.outer_radius
        table = np.zeros((len(_STEPS), len(_FORESIGHTS), POSE.size))
        self._poses, rows = POSE.view(table), table.reshape(-1, POSE.size)
        self._poses.kept[:], self._poses.lookahead[:] = 1.0, -np.inf
        self._poses.foresight[:] = _FORESIGHTS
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

    def limit(
        self, start: Start, curvature: float, course: Course | None, elapsed: float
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
        return (limit / stretch, self._causes) if limit < asked else (math.inf, [])

    def _top(
        self, start: Start, curvature: float, stretch: float, course: Course | None
    ) -> tuple[float, list[Cause]]:
        asked, poses, c = start.speed * stretch, self._poses, self._constants
        paces = min(_SLOWEST, asked) + max(asked - _SLOWEST, 0.0) * _STEPS
        speeds = paces / stretch
        stops = np.array([self._stop(speed, curvature) for speed in speeds.tolist()])
        # It cannot be at a higher speed at once.
        short = np.maximum(speeds - start.moving, 0)[:, None]
        rising = np.minimum(_FORESIGHTS, short / min(c["acceleration"], _GENTLY))
        lost = rising * (short - rising * min(c["acceleration"], _GENTLY) / 2)
        floor, course = (asked, course) if course else (_EARLY * asked, _arc(start, curvature))
        places, yaws = course(speeds[:, None] * _FORESIGHTS - lost + stops[:, :1])
        poses.x[:], poses.y[:] = places.real, places.imag
        poses.cos_yaw[:], poses.sin_yaw[:] = np.cos(yaws), np.sin(yaws)
        poses.moving_until[:] = stops[:, 1:]
        poses.margin[:] = self._room.margin(paces[:, None]) + _BUFFER

        top, causes = asked, []
        if not self._movers.is_empty:
            gaps, sweep = self._gaps(*self._seen), self._seen[0]
            whole = gaps.min(axis=1)
            if whole.item(-1) < 0:
                early = max(_fastest(paces, whole) or paces.item(whole.argmax()), floor)
                # Between two speeds that are good there may be some that are not.
                last = int((paces <= early).sum()) + 1
                top = min(early, _fastest(paces[:last], gaps[:last, :_URGENT].min(axis=1)))
                causes = [self._movers.cause(int(sweep.summary.nearest))]
        if self._movers.suspects.census.count:
            gaps = self._gaps(*self._suspected)[:, :2].min(axis=1)
            if (peeking := max(_fastest(paces, gaps), _PEEKING * stretch)) < top:
                top, causes = peeking, [Cause("blind_corner")]
        return top, causes if top < asked else []

    def _gaps(self, sweep: Any, call: Any) -> Array:
        call.run()
        gaps: Array = sweep.gaps.reshape(len(_STEPS), -1)
        return gaps

    def _stop(self, speed: float, curvature: float) -> tuple[float, float]:
        """The metres and the seconds that the certificate takes to stop from `speed`."""
        c, (braking, lag) = self._constants, self._room.brakes
        knee, turning = min(speed, braking * lag), speed * abs(curvature) * self._size
        rest = AT_REST * speed / (speed + turning)
        seconds = stopping_time(speed, rest, lag, braking)
        if turning and "turn_braking" in c:
            slowing = c["turn_lag"], c["turn_braking"] * self._size
            seconds = max(seconds, stopping_time(turning, AT_REST - rest + 1e-9, *slowing))
        way = speed * self._period + (speed**2 - knee**2) / (2 * braking) + knee * lag
        return way, seconds + 1.5 * self._period + lag / 4 + _SLACK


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
