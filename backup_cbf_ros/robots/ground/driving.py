"""What a base is sent in place of its driver's command: never more than was asked.

A look along the driver's course finds how fast that can be followed. The QP then chooses between
zero and the command on each axis, and its rows never ask for more than that look does. Only a
detour steers where the driver does not.
"""

import math
from collections.abc import Callable

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import BackupEvaluator, Evaluation
from backup_cbf_ros.core.interfaces import Cause, Proposal, Proposer, Toolkit
from backup_cbf_ros.core.proposers import default_proposer
from backup_cbf_ros.core.qp import TOLERANCE, Solver
from backup_cbf_ros.robots.ground.commands import Commands
from backup_cbf_ros.robots.ground.outlook import Lookout

_FIRMER = 1.2  # than the rows ask a base to brake, which wins back the room that noise takes
_STRIDE = 0.3  # of the way to the driver's command: aimed farther, noise in a row swings the answer


def driving_proposer(toolkit: Toolkit) -> Proposer:
    """The proposer of a base. With no certificate in the `toolkit`'s settings, the paper's QP."""
    return Driving(toolkit) if toolkit.settings.certify else default_proposer(toolkit)


class Driving(Proposer):
    """Solves the QP in commands, as if the velocity loop never saturated.

    Where it does, all commands beyond some size look alike, and the answer would jump among them.
    """

    def __init__(self, toolkit: Toolkit) -> None:
        problem, settings, self._inputs = toolkit.problem, toolkit.settings, toolkit.inputs
        self._commands = commands = Commands(toolkit)
        self._lookout, self._keeps_curvature = Lookout(toolkit, commands), settings.slow_only
        self._solver, self._roots = Solver(settings.solver, problem.m), np.sqrt(commands.weights)
        self._proposals: dict[BackupEvaluator, Proposal] = {}
        self._last: Array | None = None  # the first proposal of the cycle before
        # Forward and in reverse: the change of each command, held for a period, for a unit input.
        constants = problem.model.constants
        others = [*[constants["lag"]] * (problem.m - 2), constants["turn_lag"]]
        lags = [[constants[key], *others] for key in ("lag", "reverse_lag")]
        self._gains = settings.period / -np.expm1(-settings.period / np.array(lags))
        self._gains[:, :-1] *= _FIRMER

    def begin_cycle(self, elapsed: float) -> None:
        self._last = next((each.command.copy() for each in self._proposals.values()), None)
        asked, moving = self._inputs.command, math.hypot(*self._inputs.state[3:-1].tolist())
        self._limited = self._commands.limited(asked)
        self._target, self._causes = self._commands.drivable(asked, self._limited, moving)
        self._outlook, self._proposals = self._lookout.look(self._target, elapsed), {}

    def interrupt(self) -> None:
        self._lookout.interrupt()

    def admits(self, evaluation: Evaluation) -> bool:
        return evaluation.is_finite and not self.propose(evaluation).cost

    def propose(self, evaluation: Evaluation) -> Proposal:
        backup = evaluation.backup
        if backup not in self._proposals:
            (command, causes), cost = self._nearest(backup), 0.0
            if command.tolist() != self._limited.tolist():
                command = self._commands.after_deadband(command)
                change = (command - self._limited) * self._roots
                cost = float(change.dot(change))
                causes += self._outlook.causes + self._causes
            self._proposals[backup] = Proposal(command, cost, causes)
        return self._proposals[backup]

    def way_back(self, evaluation: Evaluation, command: Array) -> Callable[[float], Array]:
        commands, settled = self._commands, self._lookout.settled
        return lambda share: commands.after_deadband(settled(commands.scaled(command, share)))

    def _nearest(self, backup: BackupEvaluator) -> tuple[Array, list[Cause]]:
        sure, most, _ = self._outlook
        if sure.tolist() == most.tolist() or not len((rows := backup.rows()).bounds):
            return most, []
        frame, speeds = backup.frame, self._inputs.state[3:]
        gains = self._gains[int(speeds.item(0) < 0)]
        normals = rows.normals / (frame.unit * gains)
        bounds = rows.bounds + normals.dot(speeds + gains * frame.legacy)
        bounds = np.minimum(bounds, normals.dot(sure))
        lacking = bounds - normals.dot(most)
        if not lacking[worst := int(lacking.argmax())] > TOLERANCE:
            return most, []
        if self._keeps_curvature:
            broken = lacking > TOLERANCE
            slopes = np.minimum(normals[broken].dot(most * self._commands.speeds), -TOLERANCE)
            share = 1 + (lacking[broken] / slopes).min()
            return self._commands.scaled(most, max(share, 0.0)), [rows.cause(worst)]
        target, roots = self._target, self._roots
        if self._last is not None:
            target = self._last + _STRIDE * (target - self._last)
        lower, upper = np.minimum(most, 0), np.maximum(most, 0)
        limits = (lower - target) * roots, (upper - target) * roots
        change = self._solver.solve(
            normals / roots, bounds - normals.dot(target) - TOLERANCE, *limits
        )
        command = sure if change is None else target + change / roots
        return np.minimum(np.maximum(command, lower), upper), [rows.cause(worst)]
