"""Where a base would go if it were steered in some way, and how much room it would have there.

A course is followed by distance and not by time, so it holds at any speed. Headings are those of
the travel, which in reverse or sideways is not the way that the robot faces.
"""

from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast
from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Library, traced
from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.obstacles.points import PointConstraint
from backup_cbf_ros.obstacles.poses import POSE, rotated
from backup_cbf_ros.obstacles.zones import ZoneConstraint
from backup_cbf_ros.robots.ground.room import STEPS, VERDICT, Room, judge_function


class Start(NamedTuple):
    """The robot, as a course sees it."""

    x: float
    y: float
    heading: float
    curvature: float  # 1/m
    slip: float  # rad from the robot's front to its travel
    lag: float  # m over which the curvature follows a command
    speed: float  # m/s that the driver asks for
    moving: float  # m/s that the robot has


_BATCH = Record("batch", " ".join([*Start._fields, "length"]))
# A course holds `curvature` if `tightest` is 0. Otherwise it joins the line through (x, y) along
# `heading`, moved `shift` metres to its left. It then turns no tighter than `tightest`, crosses no
# steeper than `steepest`, and closes the last of the way over `settling` metres.
_PLAN = Record("plan", "curvature x y heading shift tightest steepest settling")
# Where a course is in its line's frame. The rest is worked out once: it spares each step a sine.
_PLACE = Record(
    "place", "along across angle cos sin curvature step decay cos_line sin_line cos_turn sin_turn"
)


def _steering(place: SimpleNamespace, plan: SimpleNamespace, lag: ca.SX) -> ca.SX:
    """The curvature to command. It makes for the line along an arc, and joins it along another."""
    lead = 0.7 * lag * place.curvature  # offsets the lag
    sine = place.sin + lead * place.cos
    across = place.across - plan.shift + lag * sine
    joining = 0.8 * plan.tightest + 1e-9  # the rest is for corrections
    knee = joining * plan.settling
    root = ca.sqrt(2 * joining * ca.fabs(across) + knee**2)
    wanted = -ca.copysign(ca.fmin(root - knee, plan.steepest), across)
    is_joining = ca.fmin(ca.fmax(1 + 10 * (plan.steepest - root + knee), 0), 1)
    curvature = (wanted - place.angle - lead) / plan.settling - is_joining * sine * joining / root
    return plan.curvature + ca.fmin(ca.fmax(curvature, -plan.tightest), plan.tightest)


@cache
def _library(compile: bool) -> Library:
    """The first place, the step from each to the next with its pose and command, and the judge."""
    (here, place), (row, plan), (shared, batch) = (r.symbol() for r in (_PLACE, _PLAN, _BATCH))
    cos, sin = ca.cos(plan.heading), ca.sin(plan.heading)
    east, north = batch.x - plan.x, batch.y - plan.y
    turned, step = batch.heading - plan.heading, batch.length / STEPS
    first = _PLACE.pack(
        **{"along": cos * east + sin * north, "across": cos * north - sin * east},
        **{"angle": ca.atan2(ca.sin(turned), ca.cos(turned)), "cos": ca.cos(turned)},
        **{"sin": ca.sin(turned), "curvature": batch.curvature, "step": step},
        **{"decay": ca.exp(-step / batch.lag), "cos_line": cos, "sin_line": sin},
        **{
            "cos_turn": ca.cos(plan.heading - batch.slip),
            "sin_turn": ca.sin(plan.heading - batch.slip),
        },
    )

    command = _steering(place, plan, batch.lag)
    turn = command * place.step + (place.curvature - command) * batch.lag * (1 - place.decay)
    half = ca.cos(turn / 2), ca.sin(turn / 2)
    midway = rotated(place.cos, place.sin, *half)
    after = vars(place) | dict(zip(("cos", "sin"), rotated(*midway, *half), strict=True))
    after["along"] = place.along + place.step * midway[0]
    after["across"] = place.across + place.step * midway[1]
    after["angle"] = place.angle + turn
    after["curvature"] = command + (place.curvature - command) * place.decay

    x, y = rotated(place.along, place.across, place.cos_line, place.sin_line)
    cos_yaw, sin_yaw = rotated(place.cos, place.sin, place.cos_turn, place.sin_turn)
    pose = POSE.pack(
        **{"x": plan.x + x, "y": plan.y + y, "cos_yaw": cos_yaw, "sin_yaw": sin_yaw, "yaw": 0},
        **dict.fromkeys(("margin", "grown", "stride", "time", "moving_until", "foresight"), 0),
        **{"kept": 1, "lookahead": -ca.inf, "reach": batch.length},
    )
    step_on = traced("follow", [here, row, shared], _PLACE.pack(**after), pose, command)
    follow = Abreast(step_on, varying=[0, 1], steady=[1, 2], carried=1)  # a course in each lane
    return Library([traced("first", [row, shared], first), follow, judge_function()], compile)


class Ruler:
    """Measures the footprint's gap to points and zones at `count` poses, for the `toolkit`.

    If they are courses of `length` poses each, one need not be measured past where it is blocked.

    Attributes:
        poses: The columns of `table`, to fill in before each measurement.
        gaps: For points and for zones, (count,) metres, or the cap if that is less.
    """

    def __init__(self, toolkit: Toolkit, count: int, length: int = 0) -> None:
        self.table = np.zeros((count, POSE.size))
        self.poses = POSE.view(self.table)
        self.poses.kept[:], self.poses.lookahead[:] = 1.0, -np.inf
        self._parts = [
            (each, *each.bind_sweep(toolkit.library, self.table))
            for each in toolkit.constraints
            if isinstance(each, PointConstraint | ZoneConstraint) and not each.is_empty
        ]
        for _, sweep, _ in self._parts:
            sweep.query.course[...] = length
        self.gaps = [sweep.gaps for _, sweep, _ in self._parts]
        self.gaps += [np.full(count, np.inf)] * (2 - len(self.gaps))

    def measure(self, cap: float) -> list[Cause]:
        """Fill `gaps`, up to `cap` metres. Gives the nearest obstacle, if there is one so near."""
        least, causes = cap, []
        for constraint, sweep, call in self._parts:
            sweep.query.cap[...] = cap
            call.run()
            if (gap := float(sweep.summary.least)) < least:
                least, causes = gap, [constraint.cause(int(sweep.summary.nearest))]
            elif not gap < np.inf:  # it has no data, and has written nothing
                sweep.gaps[:] = cap
        return causes


class Courses:
    """`count` courses at a time, for the `toolkit` and the `room` that its base needs.

    With `until_blocked`, the `crowding` and `far_gap` of a course that is blocked mean nothing.

    Attributes:
        plans: The columns of `_PLAN`, to fill in before `follow`.
        verdicts: The columns of `VERDICT`, which that fills in.
        curvatures: (count, STEPS), what each course commands at each of its poses, in 1/m.
        across: (count, STEPS + 1), the metres that each is to the left of its unshifted line.
    """

    def __init__(
        self, toolkit: Toolkit, room: Room, count: int, until_blocked: bool = False
    ) -> None:
        library, plans = _library(toolkit.settings.compile), np.zeros((count, _PLAN.size))
        self.ruler, self._batch = (
            Ruler(toolkit, count * STEPS, STEPS * until_blocked),
            np.zeros(_BATCH.size),
        )
        self.plans, self.curvatures = _PLAN.view(plans), np.zeros((count, STEPS))
        self.plans.settling[:], self._room = 1.0, room
        places = np.zeros((count, STEPS + 1, _PLACE.size))
        self.across = _PLACE.view(places).across
        calls, poses = [], self.ruler.table.reshape(count, STEPS, -1)
        for chain, plan in zip(places, plans, strict=True):
            calls.append(library.bind("first", plan, self._batch, into=[chain[0]]))
        given, outputs = (
            (places[:, :-1], plans[:, None]),
            [places[:, 1:], poses, self.curvatures[..., None]],
        )
        calls.append(library.bind_abreast("follow", *given, self._batch, into=outputs))
        self._follow, verdicts = library.sequence(calls).run, np.zeros((count, VERDICT.size))
        self._asked, self.verdicts = np.zeros(3), VERDICT.view(verdicts)
        found = *self.ruler.gaps, self.curvatures, room.figures, self._asked
        self._judge = library.bind("judge", *found, into=[verdicts]).run

    def follow(self, start: Start, length: float, pace: float) -> list[Cause]:
        """Judge `length` metres of each from `start`, for an outline that moves at `pace` m/s.

        Returns:
            The nearest obstacle, if any is near enough to matter.
        """
        ample = self._room.ample(pace)
        self._batch[:], self._asked[:] = (*start, length), (length, start.speed, ample)
        self._follow()
        causes = self.ruler.measure(ample)
        self._judge()
        return causes
