"""Make way for something that comes head-on, or that has stopped in the way.

Slowing settles neither. Those who cross or walk ahead need only that, so they start no detour. All
robots prefer the same side, so two pass each other and several go round a common middle.
"""

import cmath
import math

import numpy as np

from backup_cbf_ros.core.interfaces import Toolkit
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.courses import Courses, Start
from backup_cbf_ros.robots.ground.meetings import Meeting, Things, find_meeting, things_along
from backup_cbf_ros.robots.ground.planner import Detour, Planner, aim_of
from backup_cbf_ros.robots.ground.room import STEPS, Room

_REVIEW = 0.1  # s between looks at the movers
_STUCK = 0.05  # m/s
_COMFORT = 0.7  # m of gap, beyond which a thing is no concern
_SHARES = np.linspace(-1, 1, 13)
_SHIFTING, _WRONG_SIDE, _RETREAT = 0.08, 0.25, 0.5  # costs, as metres of gap
_BLOCKED = 3.0  # the cost of a line that is blocked at once
_STEEP, _STEEPEST, _TIGHTEST = 0.7, 1.0, 4.0  # rad from afar and from near, and 1/m
_TURN_RATE = 0.6  # rad/s for each m/s asked, or for one
_TURN_IN = 0.4  # m that the robot drives while it turns aside
_OBJECTING = 0.35  # of the speed that was asked, below which the line is joined less steeply
_LEISURE = 2.0  # s to a meeting: with less, the robot slows to turn more sharply
_ALIGNED = 0.03  # rad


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
        place, things = aim.local(start), things_along(aim, self._movers)
        pace = max(start.speed, start.moving)
        # A knot stays where it was found, though those who made it turn aside.
        meeting = None if detour and detour.is_knot else find_meeting(things, place.real, pace)
        if not (detour and is_passing):
            if not meeting:
                return detour
            detour = Detour(aim, aim, start.slip, 0.0, _STEEP, is_passing=True, shift=place.imag)
            self._asked = 0.0
        if meeting:
            self._allow_for(meeting, detour, place)
        elif not (detour.is_knot or (things.places.real > place.real).any()):
            detour.end = min(detour.end, place.real)
        if meeting or place.real < detour.end:
            return self._choose(detour, start, things, pace)
        # What is left is to face the way that the driver did.
        angle = cmath.phase(cmath.rect(1, start.heading) / aim.direction)
        detour.shift = self._straightening(detour, place, angle)
        is_settled = max(abs(angle), abs(angle + start.curvature * start.lag)) < _ALIGNED
        return None if is_settled or curvature * angle < -angle * angle else detour

    def _allow_for(self, meeting: Meeting, detour: Detour, place: complex) -> None:
        detour.end, detour.is_knot = meeting.along, meeting.is_knot
        detour.most = max(detour.most, self._planner.sidestep * meeting.sidesteps)
        if meeting.is_knot:
            way = max(detour.end - place.real - _TURN_IN, 1e-9)
            needed = math.asin(min((detour.most + abs(place.imag)) / way, 1.0))
            detour.steepest = min(max(needed, _STEEP), _STEEPEST)

    def _choose(self, detour: Detour, start: Start, things: Things, pace: float) -> Detour | None:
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
