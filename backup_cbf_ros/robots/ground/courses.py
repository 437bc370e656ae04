"""Where a base would go if it were steered in some way, and how much room it would have there.

A course is followed by distance and not by time, so it holds at any speed. Headings are those of
the travel, which in reverse or sideways is not the way that the robot faces.
"""

from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.obstacles.clearance import ClearanceConstraint
from backup_cbf_ros.obstacles.sweep import POSE

STEPS = 40  # along each course

# Where a course is, and its curvature in 1/m.
_PLACE = Record("place", "x y heading curvature")
# What the courses of a batch share: their start, the angle from the robot's front to its travel,
# the metres in a step, those over which the curvature follows a command, and the room to measure.
_START = Record("start", "x y heading curvature slip step lag room")
# A course holds `curvature` if `tightest` is 0. Otherwise it joins the line through (x, y) along
# `heading`, turning no tighter than `tightest`, crossing no steeper than `steepest`, and closing
# the last of the way over `settling` metres.
_PLAN = Record("plan", "curvature x y heading tightest steepest settling")


class Start(NamedTuple):
    """The robot as a course sees it: see `_START`."""

    x: float
    y: float
    heading: float
    curvature: float
    slip: float
    lag: float


def _steering(place: SimpleNamespace, plan: SimpleNamespace, lag: ca.SX) -> ca.SX:
    """The curvature to command. It makes for the line along an arc, and joins it along another."""
    across = (place.y - plan.y) * ca.cos(plan.heading) - (place.x - plan.x) * ca.sin(plan.heading)
    turned = place.heading + 0.7 * lag * place.curvature - plan.heading  # leads, to offset the lag
    angle = ca.atan2(ca.sin(turned), ca.cos(turned))
    across += lag * ca.sin(angle)
    joining = 0.8 * plan.tightest + 1e-9  # the rest is for corrections
    knee = joining * plan.settling
    root = ca.sqrt(2 * joining * ca.fabs(across) + knee**2)
    wanted = -ca.sign(across) * ca.fmin(root - knee, plan.steepest)
    ahead = (
        -ca.sin(angle)
        * joining
        / root
        * ca.fmin(ca.fmax(1 + (plan.steepest - root + knee) / 0.1, 0), 1)
    )
    curvature = ahead + (wanted - angle) / plan.settling
    curvature = ca.fmin(ca.fmax(curvature, -plan.tightest), plan.tightest)
    return ca.if_else(plan.tightest > 0, curvature, plan.curvature)


@cache
def _library(compile: bool) -> Library:
    """`follow`: (place, plan, start) -> the next place, this one's pose, and its command."""
    (here, place), (row, plan), (shared, start) = (r.symbol() for r in (_PLACE, _PLAN, _START))
    command = _steering(place, plan, start.lag)
    kept = ca.exp(-start.step / start.lag)
    turn = command * start.step + (place.curvature - command) * start.lag * (1 - kept)
    middle, yaw = place.heading + turn / 2, place.heading - start.slip
    after = _PLACE.pack(
        x=place.x + start.step * ca.cos(middle),
        y=place.y + start.step * ca.sin(middle),
        heading=place.heading + turn,
        curvature=command + (place.curvature - command) * kept,
    )
    pose = POSE.pack(
        **{"x": place.x, "y": place.y, "yaw": yaw, "cos_yaw": ca.cos(yaw), "sin_yaw": ca.sin(yaw)},
        **{"margin": 0, "stride": 0, "kept": 1, "lookahead": -ca.inf},
        reach=STEPS * start.step + start.room,
    )
    first = _PLACE.pack(**vars(start))
    follow = traced("follow", [here, row, shared], after, pose, command)
    return Library([traced("first", [shared], first), follow], compile)


class Ruler:
    """Measures the footprint's gap to points and zones at `count` poses, for the `toolkit`."""

    def __init__(self, toolkit: Toolkit, count: int) -> None:
        self.table = np.zeros((count, POSE.size))
        self.poses, self._toolkit = POSE.view(self.table), toolkit
        self.poses.kept[:], self.poses.lookahead[:] = 1.0, -np.inf
        self._parts = [
            (each, *each.bind_sweep(toolkit.library, self.table))
            for each in toolkit.constraints
            if isinstance(each, ClearanceConstraint)
        ]
        self._nearest: Any = None

    def gaps(self, room: float) -> Array:
        """(count,): metres to the nearest obstacle, or `room` if that is less."""
        found, least, self._nearest = None, np.inf, None
        for constraint, sweep, call in self._parts:
            sweep.query.cap[...] = room
            call.run()
            if sweep.summary.least < np.inf:  # or else it has no data, and has written nothing
                found = sweep.gaps if found is None else np.minimum(found, sweep.gaps)
                if sweep.summary.least < min(least, room):
                    least, self._nearest = float(sweep.summary.least), (constraint, sweep)
        return np.full(len(self.table), room) if found is None else found

    def causes(self) -> list[Cause]:
        """The nearest obstacle of the last measurement, if there was one within its room."""
        if self._nearest is None:
            return []
        constraint, sweep = self._nearest
        return [constraint.cause(int(sweep.summary.nearest))]


class Courses:
    """`count` courses at a time, for the `toolkit`. Fill in the columns of `plans`, then `follow`.

    Attributes:
        curvatures: (count, STEPS), what each course commands at each of its poses, in 1/m.
    """

    def __init__(self, toolkit: Toolkit, count: int) -> None:
        library, plans = _library(toolkit.settings.compile), np.zeros((count, _PLAN.size))
        self.ruler, self._start = Ruler(toolkit, count * STEPS), np.zeros(_START.size)
        self.plans, self.curvatures = _PLAN.view(plans), np.zeros((count, STEPS))
        self.plans.settling[:] = 1.0
        places, calls = np.zeros((count, STEPS + 1, _PLACE.size)), []
        poses = self.ruler.table.reshape(count, STEPS, -1)
        for chain, plan, *outputs in zip(places, plans, poses, self.curvatures, strict=True):
            calls.append(library.bind("first", self._start, into=[chain[0]]))
            given = chain[:-1], plan, self._start
            calls.append(library.bind("follow", *given, into=[chain[1:], *outputs]))
        self._call, self._fields = library.sequence(calls), _START.view(self._start)

    def follow(self, start: Start, length: float, room: float) -> Array:
        """(count, STEPS): the gaps, up to `room`, along `length` metres of each from `start`."""
        fields = self._fields
        fields.x[...], fields.y[...], fields.heading[...] = start.x, start.y, start.heading
        fields.curvature[...], fields.slip[...], fields.lag[...] = (
            start.curvature,
            start.slip,
            start.lag,
        )
        fields.step[...], fields.room[...] = length / STEPS, room
        self._call.run()
        return self.ruler.gaps(room).reshape(-1, STEPS)
