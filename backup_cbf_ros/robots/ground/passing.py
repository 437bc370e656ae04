"""Make way for something that comes head-on, or that has stopped in the way.

Slowing settles neither. Those who cross or walk ahead need only that, so they start no detour. All
robots prefer the same side, so two pass each other and several go round a common middle.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Toolkit
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import Courses, Start
from backup_cbf_ros.robots.ground.planner import Detour, Line, Planner, aim_of
from backup_cbf_ros.robots.ground.room import STEPS, Room

_REVIEW = 0.1  # s between looks at the movers
_FORESIGHT, _NEAR = 4.0, 2.5  # s and m: what is met within either counts
_STANDING, _STUCK = 0.1, 0.05  # m/s, of a thing and of the robot
_ONCOMING = math.cos(math.radians(50))
_IN_THE_WAY, _COMFORT = 0.3, 0.7  # m of gap, under which it is passed, and beyond which it is clear
_MOST_THINGS = 4  # in the way at once, each of which allows a shift of `robot.sidestep`
_KNOT = 3  # things
_SHARES = np.linspace(-1, 1, 13)
_SHIFTING, _WRONG_SIDE, _RETREAT = 0.08, 0.25, 0.5  # costs, as metres of gap
_BLOCKED = 3.0  # the cost of a line that is blocked at once
_STEEP, _STEEPEST, _TIGHTEST = 0.7, 1.0, 4.0  # rad from afar and from near, and 1/m
_TURN_RATE = 0.6  # rad/s for each m/s asked, or for one
_TURN_IN = 0.4  # m that the robot drives while it turns aside
_OBJECTING = 0.35  # of the speed that was asked, below which the line is joined less steeply
_LEISURE = 2.0  # s to a meeting: with less, the robot slows to turn more sharply
_ALIGNED = 0.03  # rad


class _Things(NamedTuple):
    """Discs in the frame of a line, with the robot's size added."""

    places: Any
    velocities: Any
    radii: Array


class Passing:
    """Chooses a line among the `movers` for the base in `toolkit`, with its `room` and `commands`.

    The `planner` steers along it.
    """

    def __init__(
        self,
        toolkit: Toolkit,
        room: Room,
        commands: Commands,
        planner: Planner,
        movers: MoverConstraint,
    ) -> None:
        self._movers, self._planner, self._tightest = movers, planner, commands.tightest
        self._courses = Courses(toolkit, room, len(_SHARES))
        self._side = toolkit.problem.model.constants["side"]
        footprint = movers.spec.footprint
        self._size = (footprint.outer_radius + max(-footprint.bounds[2], footprint.bounds[3])) / 2
        self._wait = 0.0
        self._asked = 0.0  # m/s, the most since the detour began

    def review(
        self, detour: Detour | None, start: Start, curvature: float, elapsed: float
    ) -> Detour | None:
        """The detour to follow from `start`, given the present one and the driver's `curvature`.

        `elapsed` is the seconds since the last cycle.
        """
        self._wait -= elapsed
        is_passing = bool(detour and detour.is_passing)
        if self._wait > 0 or (self._movers.is_empty and not is_passing):
            return detour
        self._wait = _REVIEW
        aim, is_gentle = (detour.aim, True) if detour else aim_of(start, curvature)
        if not is_gentle or (detour and detour.away):
            return detour
        place, things = aim.local(start), self._things(aim)
        pace = max(start.speed, start.moving)
        meetings, count, is_knot = self._meetings(things, complex(place.real, 0), pace)
        if not (detour and is_passing):
            if not len(meetings):
                return detour
            detour = Detour(aim, aim, start.slip, 0.0, _STEEP, is_passing=True, shift=place.imag)
            self._asked = 0.0
        if detour.is_knot:  # it stays where it was found, though those who made it turn aside
            meetings = meetings[:0]
        elif len(meetings):
            detour.end, detour.is_knot = meetings.max(), is_knot
            count = 2 * count - 2 if is_knot else count  # more may be hidden behind them
            detour.most = max(detour.most, self._planner.sidestep * min(count, _MOST_THINGS))
            if is_knot:
                needed = (detour.most + abs(place.imag)) / max(
                    detour.end - place.real - _TURN_IN, 1e-9
                )
                detour.steepest = min(max(math.asin(min(needed, 1.0)), _STEEP), _STEEPEST)
        elif not ((things.places - place).real > 0).any():
            detour.end = min(detour.end, place.real)
        angle = cmath.phase(cmath.rect(1, start.heading) / aim.direction)
        if place.real >= detour.end and not len(meetings):
            # What is left is to face the way that the driver did.
            detour.shift = self._straightening(detour, place, angle)
            is_settled = abs(angle + start.curvature * start.lag) < _ALIGNED > abs(angle)
            return None if is_settled or curvature * angle < -angle * angle else detour
        return self._choose(detour, start, things, pace)

    def _things(self, line: Line) -> _Things:
        movers = self._movers.data.movers
        if self._movers.is_empty:
            return _Things(np.zeros(0, complex), np.zeros(0, complex), np.zeros(0))
        groups = movers.group.astype(np.intp)
        counts, points = np.bincount(groups), movers.x + 1j * movers.y
        x, y, vx, vy = (
            np.bincount(groups, each) / counts
            for each in (movers.x, movers.y, movers.vx, movers.vy)
        )
        places, radii = x + 1j * y, np.zeros(len(counts))
        np.maximum.at(radii, groups, np.abs(points - places[groups]) + movers.radius)
        turned = 1 / line.direction
        return _Things(
            (places - line.through) * turned, (vx + 1j * vy) * turned, radii + self._size
        )

    def _meetings(self, things: _Things, place: complex, pace: float) -> tuple[Array, int, bool]:
        """Where along the line things are to be passed, how many, and whether they make a knot.

        That is where several make for one place from ahead and both sides, so that all would wait for all.
        """
        offsets, closing = things.places - place, things.velocities - pace
        times = -(offsets * np.conj(closing)).real / (np.abs(closing) ** 2 + 1e-9)
        is_met = (times > 0) & ((times < max(_FORESIGHT, _NEAR / pace)) | (np.abs(offsets) < _NEAR))
        is_met &= np.abs(offsets + closing * times) - things.radii < _IN_THE_WAY
        speeds = np.abs(things.velocities)
        stays = (speeds < _STANDING) | (-things.velocities.real > _ONCOMING * speeds)
        ahead = place.real + pace * times
        if is_met.any():
            ways = (np.median(ahead[is_met]) - things.places) * np.conj(things.velocities)
            joins = (ways.real > 0) & (np.abs(ways.imag) < _COMFORT * speeds) & (speeds > _STANDING)
            across = things.velocities.imag[joins] / speeds[joins]
            is_faced = (things.velocities.real[joins] < -0.5 * speeds[joins]).any()
            if len(across) >= _KNOT and across.min() < -0.5 and across.max() > 0.5 and is_faced:
                return np.median(ahead[is_met], keepdims=True), len(across), True
        return ahead[is_met & stays & (offsets.real > 0)], int(is_met.sum()), False

    def _choose(self, detour: Detour, start: Start, things: _Things, pace: float) -> Detour | None:
        courses, place, side = self._courses, detour.aim.local(start), self._side
        turn_rate = _TURN_RATE * max(start.speed, 1.0)
        way = max(detour.end - place.real, _TURN_IN)
        pace = max(start.moving, min(pace, way / _LEISURE), 0.1)
        # The least that completes the shift well before the meeting.
        needed = 8 * (detour.most - abs(place.imag)) / way**2
        tightest = min(max(turn_rate / pace, needed), _TIGHTEST, self._tightest)
        self._asked = max(self._asked, start.speed)
        if start.speed < _OBJECTING * self._asked:  # many drivers slow down when off their course
            detour.steepest = max(detour.steepest - _REVIEW * turn_rate / 2, _STEEP / 2)
        elif start.moving < _STUCK:
            detour.steepest = min(detour.steepest + _REVIEW * turn_rate, _STEEPEST)
        shifts = detour.most * _SHARES
        shifts[np.abs(shifts - detour.shift).argmin()] = detour.shift
        length = max(detour.end - place.real, 0.5) + 1.0
        self._planner.follow(courses, detour, shifts, tightest, start, length)

        poses = courses.ruler.poses
        places = (poses.x + 1j * poses.y).reshape(len(shifts), STEPS)[:, 2::2, None]
        places = (places - detour.aim.through) / detour.aim.direction
        times = np.arange(2, STEPS, 2)[:, None] * (length / STEPS / pace)
        gaps = np.abs(places - things.places - things.velocities * times) - things.radii
        lacking = np.maximum(_COMFORT - gaps.min(axis=1), 0)
        costs = np.sqrt((lacking**2).sum(axis=1)) + _SHIFTING * np.abs(shifts)
        if detour.is_knot:  # what the others will do is not yet to be seen
            costs = detour.most - side * shifts
        costs += _WRONG_SIDE * (side * shifts < 0) + courses.verdicts.crowding
        costs += _WRONG_SIDE * (shifts * detour.shift < -0.01)
        costs += _RETREAT * np.maximum((detour.shift - shifts) * np.sign(detour.shift), 0)
        open_for = courses.verdicts.open_for
        costs += np.where(open_for < length, _BLOCKED * (1.5 - np.minimum(open_for / length, 1)), 0)
        detour.shift, detour.tightest = shifts.item(costs.argmin()), tightest
        return detour

    def _straightening(self, detour: Detour, place: complex, angle: float) -> float:
        """The shift of the nearest line that it can join with no turn the other way."""
        onward = place.imag + math.copysign((1 - math.cos(angle)) / (0.7 * detour.tightest), angle)
        return onward if (detour.shift - onward) * angle > 0 else detour.shift
