"""What a base is sent in place of its driver's command: never more than was asked.

A look along the driver's course finds how fast that can be followed. The QP then chooses between
zero and the command on each axis, and its rows never ask for more than that look does. Only a
detour steers where the driver does not.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import Evaluation
from backup_cbf_ros.core.inputs import tuning_record
from backup_cbf_ros.core.interfaces import Cause, Proposal, Proposer, Toolkit
from backup_cbf_ros.core.proposers import default_proposer
from backup_cbf_ros.core.qp import TOLERANCE, Solver
from backup_cbf_ros.robots.ground.courses import STEPS, Courses, Start
from backup_cbf_ros.robots.ground.detours import Detours, Steered, Wish
from backup_cbf_ros.robots.ground.room import Room

_SLOWEST = 0.02  # m/s: a slower command has no course
_SPINNING = 30.0  # 1/m: nor has one that turns tighter
_DRIFTING = 0.15  # m/s across the course, or against it, at which the robot is not on it
_FIRMER = 1.2
_WIDER = np.array([1.0, 0.7, 0.5, 0.33, 0.2, 0.12, 0.07, 0.03, 0.0])  # shares of the driver's turn


def driving_proposer(toolkit: Toolkit) -> Proposer:
    """The proposer of a base. With no certificate in the `toolkit`'s settings, the paper's QP."""
    return Driving(toolkit) if toolkit.settings.certify else default_proposer(toolkit)


class Driving(Proposer):
    """The last of a base's commands steers it, and the others are its linear speeds."""

    def __init__(self, toolkit: Toolkit) -> None:
        problem, settings, self._inputs = toolkit.problem, toolkit.settings, toolkit.inputs
        self._constants, self._deadband = problem.model.constants, problem.deadband
        self._tuning = tuning_record(problem.m).view(toolkit.inputs.tuning)
        self._roots, self._solver = (
            np.sqrt(self._tuning.weights),
            Solver(settings.solver, problem.m),
        )
        self._speeds = np.array([float(i in problem.actuator.speeds) for i in range(problem.m)])
        self._wheelbase, self._keeps_curvature = (
            self._constants.get("wheelbase"),
            settings.slow_only,
        )
        self._top_turn, self._lever = problem.input_max[-1], problem.constraints[0].footprint.lever
        self._room, self._own = Room(toolkit), Courses(toolkit, 1)
        self._wider = Courses(toolkit, len(_WIDER))
        tightest = math.tan(self._top_turn) / self._wheelbase if self._wheelbase else math.inf
        self._detours = Detours(toolkit, self._room, self._lever, tightest)
        # Seconds in which a held command gives the QP's acceleration. Braking is asked for a little
        # harder, which wins back the room that noise takes.
        self._lags = np.full(
            problem.m, settings.period / -math.expm1(-settings.period / self._constants["lag"])
        )
        self._lags[:-1] *= _FIRMER
        self._steered: Proposal | None = None
        self._last = math.inf, 0.0  # the top speed, if that held the robot back, and its direction

    def begin_cycle(self, elapsed: float) -> None:
        asked, tuning = self._inputs.command, self._tuning
        self._limited = target = np.minimum(np.maximum(asked, tuning.lowest), tuning.highest)
        self._causes: list[Cause] = []  # of anything less than `_limited`
        if self._keeps_curvature and target.tolist() != asked.tolist():
            share = np.divide(target, asked, np.ones(len(asked)), where=asked * self._speeds != 0)
            target = np.where(self._speeds, asked * share.min(), target)
            target = np.minimum(np.maximum(target, tuning.lowest), tuning.highest)  # rounding
            self._causes = [Cause("input_limits")]
        self._target, self._steered, self._proposals = target, None, {}
        # The look ahead vouches for `_sure`, and lets the robot speed up to `_most` of the target.
        self._sure, self._most = target * (1 - self._speeds), 1.0

        (last_top, last_slip), self._last = self._last, (math.inf, 0.0)
        *linear, turn = target.tolist()
        x, y, yaw, *measured, turning = self._inputs.state.tolist()
        speed, slip = cmath.polar(complex(*linear))
        along = complex(*measured) * cmath.rect(1, -slip)
        curvature = self._curvature(turn, max(speed, _SLOWEST), slip)
        is_drifting = max(abs(along.imag), -along.real) > _DRIFTING
        if speed < _SLOWEST or abs(curvature) > _SPINNING or not abs(along) < math.inf:
            self._detours.drop()
            return
        moving, stretch = max(along.real, 0.0), 1 + self._lever * abs(curvature)
        expected = max(moving, speed / 2)
        lag = expected * self._constants["lag"]
        start = Start(x, y, yaw + slip, self._curvature(turning, expected, slip), slip, lag)

        room, watched = self._room.ample(speed * stretch), self._detours.lookahead(speed)
        length = self._room.horizon(speed * stretch) / stretch
        if not self._keeps_curvature:
            length = max(length, min(watched, math.pi / (abs(curvature) + 1e-9)))
        self._own.plans.curvature[:] = curvature
        gaps = self._own.follow(start, length, room)
        causes, top, open_for = self._own.ruler.causes(), math.inf, math.inf
        if causes:
            top = self._room.top_speeds(gaps, length, np.array([stretch])).item()
            if len(narrow := (gaps[0] < self._room.needed(speed)).nonzero()[0]):
                open_for = narrow.item(0) * length / STEPS
        # Noise moves the top speed in a narrow place, so it rises no faster than the base does.
        ceiling = max(last_top, moving) + self._constants["acceleration"] * elapsed
        ceiling = ceiling if causes and abs(slip - last_slip) < 1 else math.inf
        if is_drifting:
            self._detours.drop()
        elif not self._keeps_curvature and (
            steered := self._detours.steer(start, Wish(speed, curvature, open_for), moving, elapsed)
        ):
            top = min(steered.speed, ceiling)
            self._steered = self._detour(steered._replace(speed=top), speed, moving, slip)
            self._last = top if top < speed else math.inf, slip
            return
        top = min(top, ceiling)
        sure, best = self._scaled(target, min(top / speed, 1.0)), top
        if top < speed:
            self._causes += causes
            if turn and not self._keeps_curvature:
                sure, best = self._widened(start, speed, length, room)
        best = min(best, ceiling)
        self._most, self._last = (
            min(max(best, moving) / speed, 1.0),
            (best if best < speed else math.inf, slip),
        )
        if not (is_drifting and abs(along.imag) > _DRIFTING):
            self._sure = sure

    def admits(self, evaluation: Evaluation) -> bool:
        return evaluation.is_finite and not self.propose(evaluation).cost

    def propose(self, evaluation: Evaluation) -> Proposal:
        if self._steered:
            return self._steered
        if evaluation.backup not in self._proposals:
            self._proposals[evaluation.backup] = self._proposal(*self._nearest(evaluation))
        return self._proposals[evaluation.backup]

    def way_back(self, evaluation: Evaluation, command: Array) -> Callable[[float], Array]:
        return lambda share: self._heeded(self._scaled(command, share))

    def _nearest(self, evaluation: Evaluation) -> tuple[Array, list[Cause]]:
        """The QP, in commands. The velocity loop is taken not to saturate: where it does, all
        commands beyond some size would look alike, and the answer would jump between them."""
        target, frame, lag = self._target, evaluation.backup.frame, self._lags
        most = target
        if self._most < 1:
            most = self._scaled(target, self._most)
            most[-1] = most[-1] if self._keeps_curvature else target[-1]
        if self._sure.tolist() == most.tolist():
            return most, self._causes
        rows = evaluation.backup.rows()
        normals = rows.normals / (frame.unit * lag)
        bounds = rows.bounds + normals.dot(self._inputs.state[3:] + lag * frame.legacy)
        bounds = np.minimum(bounds, normals.dot(self._sure))
        lacking = bounds - normals.dot(most)
        if not len(bounds) or not lacking[worst := int(lacking.argmax())] > TOLERANCE:
            return most, self._causes
        causes = [rows.cause(worst), *self._causes]
        if self._keeps_curvature:
            broken = lacking > TOLERANCE
            share = 1 + (lacking[broken] / normals[broken].dot(most * self._speeds)).min()
            return self._scaled(most, max(share, 0.0)), causes
        roots, lower, upper = self._roots, np.minimum(most, 0), np.maximum(most, 0)
        change = self._solver.solve(
            normals / roots,
            bounds - normals.dot(target) - TOLERANCE,
            (lower - target) * roots,
            (upper - target) * roots,
        )
        if change is None:
            return self._sure, causes
        return np.minimum(np.maximum(target + change / roots, lower), upper), causes

    def _widened(
        self, start: Start, speed: float, length: float, room: float
    ) -> tuple[Array, float]:
        """The nearest command that is open with less of a turn, and the top speed of any such."""
        curvatures = self._curvature(_WIDER * self._target[-1], speed, start.slip)
        self._wider.plans.curvature[:] = curvatures
        gaps = self._wider.follow(start, length, room)
        tops = self._room.top_speeds(gaps, length, 1 + self._lever * np.abs(curvatures))
        commands = self._target * (1 - self._speeds * np.maximum(1 - tops / speed, 0)[:, None])
        commands[:, -1] *= _WIDER
        changes = (commands - self._target) * self._roots
        return commands[(changes * changes).sum(axis=1).argmin()], float(tops.max())

    def _detour(self, steered: Steered, speed: float, moving: float, slip: float) -> Proposal:
        command, constants = (
            self._scaled(self._target, min(steered.speed / speed, 1.0)),
            self._constants,
        )
        if self._wheelbase:
            turn = math.atan(steered.curvature * self._wheelbase * math.cos(slip))
        else:  # at the speed that the base will have by then
            slowest, fastest = (
                constants[key] * constants["lag"] for key in ("braking", "acceleration")
            )
            soon = min(max(min(steered.speed, speed), moving - slowest), moving + fastest)
            turn = steered.curvature * soon
        command[-1] = min(max(turn, -self._top_turn), self._top_turn)
        return self._proposal(command, steered.causes)

    def _proposal(self, command: Array, causes: list[Cause]) -> Proposal:
        if command.tolist() == self._limited.tolist():
            return Proposal(command, 0.0)
        command = self._heeded(command)
        change = (command - self._limited) * self._roots
        return Proposal(command, float(change.dot(change)), causes)

    def _curvature(self, turn: Array | float, speed: float, slip: float) -> float:
        """1/m along the travel, from a yaw rate or a steering angle."""
        if self._wheelbase:
            return np.tan(turn) / self._wheelbase * math.cos(slip)
        return turn / speed

    def _scaled(self, command: Array, share: float) -> Array:
        return command * (1 - self._speeds * (1 - share))

    def _heeded(self, command: Array) -> Array:
        return np.where(np.abs(command) < self._deadband, 0.0, command)
