"""How much room a base needs along a course, and how fast it may go with the room that it has."""

import math
from typing import Any

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import traced
from backup_cbf_ros.core.interfaces import Toolkit
from backup_cbf_ros.obstacles.clearance import LEAVING

STEPS = 40  # along each course
_BUFFER = 0.007  # m beyond the margin, so that the next scan's noise does not end in `recover`
_NOISE = 0.003  # m by which a course may come nearer than a start that is too near already
_CREEP = 0.15  # m/s through any gap that is open at all
_GROWTH = 0.005  # m for each m/s, on top of `robot.speed_margin`
_COMFORT = 0.03  # m of further room, where there is a choice
_FLATTEST = 0.2  # m of gap lost in each metre: a flatter approach stops no sooner than this one

_FIGURES = Record("figures", "margin growth skid standoff braking reaction lever")
VERDICT = Record(
    "verdict",
    "top_speed "  # m/s from which it can be followed, slowing in time for narrow places
    "open_for "  # m until it is blocked, or infinity
    "roomy_for "  # m until it is too narrow for the speed asked, or infinity
    "crowding "  # m that it lacks of an ample gap: the most, and the mean on top
    "far_gap "  # m, the least in its second half
    "sharpest",  # 1/m
)


def judge_function() -> ca.Function:
    """(gaps to points, to zones, curvatures, figures, [length, speed, ample]) -> a `VERDICT`."""
    points, zones, curvatures = (ca.SX.sym(name, STEPS) for name in ("points", "zones", "bends"))
    (given, robot), asked = _FIGURES.symbol(), ca.SX.sym("asked", 3)
    length, speed, ample = ca.vertsplit(asked)
    gaps, sharpest = ca.fmin(ca.fmin(points, zones), ample), ca.mmax(ca.fabs(curvatures))
    step, stretch = length / STEPS, 1 + robot.lever * sharpest  # the outline moves farther
    distances = stretch * step * ca.DM(np.arange(STEPS))

    # From a start that is too near already, a course is open if it gets hardly any nearer.
    usual = robot.margin + _BUFFER
    lowest = ca.if_else(gaps[0] > robot.margin + _NOISE, robot.margin + _NOISE / 2, -1e9)
    spare = gaps - ca.fmax(ca.fmin(usual, gaps[0] - _NOISE), lowest)
    skid = robot.skid * ca.fabs(curvatures)  # m for each (m/s)^2
    widest = ample - _NOISE  # wider gaps are not measured
    needed = ca.fmin(usual + (robot.growth + skid * stretch * speed) * speed, widest)
    open_for, roomy_for, fall = ca.inf, ca.inf, 1.0
    for i in reversed(range(STEPS)):
        lost = ca.fabs(spare[i - 1] - spare[i]) + 1e-12
        open_for = ca.if_else(spare[i] < 0, (i - 1 + spare[i - 1] / lost) * step, open_for)
        fall = ca.if_else(spare[i] < 0, lost, fall)
        roomy_for = ca.if_else(gaps[i] < needed[i], i * step, roomy_for)

    # Each place allows the speed whose margins fill its room. Before it, v^2 / (2 braking) +
    # v reaction falls with the distance.
    slowing = robot.braking * robot.reaction
    room = ca.fmax(gaps - usual, 0)
    there = 2 * room / (robot.growth + ca.sqrt(robot.growth**2 + 4 * room * skid / stretch))
    there = ca.if_else(gaps < widest, ca.fmax(there, _CREEP), 1e3)
    is_leaving = (gaps - gaps[0] > 1.25 * LEAVING * distances)[[1, *range(1, STEPS)]]
    squares = (
        (there + slowing) ** 2 + 2 * robot.braking * distances + ca.if_else(is_leaving, 1e9, 0)
    )
    # The standoff is measured from the obstacle, so a glancing course stops sooner.
    short = robot.standoff / ca.fmax(fall / (step * stretch), _FLATTEST)
    blocked = slowing**2 + 2 * robot.braking * ca.fmax(open_for * stretch - short, 0)
    lacking = ample - gaps[STEPS // 8 :]
    verdict = VERDICT.pack(
        top_speed=(ca.sqrt(ca.fmin(ca.mmin(squares), blocked)) - slowing) / stretch,
        crowding=ca.mmax(lacking) + ca.sum1(lacking) / STEPS,
        **{"open_for": open_for, "roomy_for": roomy_for, "sharpest": sharpest},
        far_gap=ca.mmin(gaps[STEPS // 2 :]),
    )
    return traced("judge", [points, zones, curvatures, given, asked], verdict)


class Room:
    """The figures of the base in `toolkit`, whose outline moves `lever` metres for a radian."""

    def __init__(self, toolkit: Toolkit, lever: float) -> None:
        self._constants, settings = toolkit.problem.model.constants, toolkit.settings
        x, y, yaw = (settings.state_error.get(name, 0.0) for name in ("x", "y", "yaw"))
        self._margin = self._constants["margin"] + math.hypot(x, y) + yaw * lever
        self._growth = self._constants["speed_margin"] + _GROWTH
        self._standoff = max(settings.margin - _BUFFER, 2 * _NOISE)  # m short of what blocks it
        self._alpha, self.figures = settings.alpha, np.zeros(_FIGURES.size)
        self._fields = fields = _FIGURES.view(self.figures)
        fields.margin[...], fields.growth[...] = self._margin, self._growth
        fields.standoff[...], fields.lever[...] = self._standoff, lever
        fields.skid[...] = self._constants["skid_margin"]
        self._is_backward = True
        self.face(backward=False)

    def face(self, backward: bool) -> None:
        """Use the figures for driving forward, or for driving `backward`, from now on."""
        if backward != self._is_backward:
            self._is_backward, side = backward, "reverse_" if backward else ""
            self._braking, self._lag = (self._constants[side + key] for key in ("braking", "lag"))
            # Slowing at alpha times the room left is what the barrier's rows would ask for.
            self._reaction = 1 / self._alpha + self._lag  # s
            self._fields.braking[...], self._fields.reaction[...] = self._braking, self._reaction

    @property
    def brakes(self) -> tuple[float, float]:
        """The deceleration in m/s^2 and the lag in s, the way that it faces."""
        return self._braking, self._lag

    def margin(self, speed: Any) -> Any:
        """Metres to keep at this `speed`, in m/s."""
        return self._margin + _BUFFER + self._growth * speed

    def approaching(self, top: float, start_speed: float, asked: float) -> float:
        """The speed to command for a `top` speed, lower if `start_speed` is over that.

        It is at most `asked`. All are in m/s.
        """
        lead = self._alpha * self._lag * max(start_speed - top, 0.0)
        return asked if top >= asked else max(top - lead, 0.0)

    def slowing(self, speeds: Any, distances: Any) -> Any:
        """The m/s from which it can slow to these `speeds` within these `distances`, in metres."""
        lead = self._braking * self._reaction
        return np.sqrt((speeds + lead) ** 2 + 2 * self._braking * np.maximum(distances, 0)) - lead

    def horizon(self, speed: float) -> float:
        """Metres beyond which nothing can limit this `speed`, in m/s."""
        stopping = speed * self._reaction + speed * speed / (2 * self._braking)
        return stopping + self._standoff / _FLATTEST + 0.05

    def ample(self, speed: float) -> float:
        """A gap in metres that does not limit this `speed`, in m/s, with some to spare."""
        return float(self.margin(speed)) + _COMFORT
