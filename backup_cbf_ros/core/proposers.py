"""The proposers that suit any system: the paper's QP, and slowing along the commanded path."""

from collections.abc import Callable

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import Evaluation
from backup_cbf_ros.core.interfaces import Proposal, Proposer, Rows, Toolkit
from backup_cbf_ros.core.qp import TOLERANCE, Solver, satisfies

_BISECTIONS = 10
_MOST_NAMED = 32  # rows


def default_proposer(toolkit: Toolkit) -> Proposer:
    """The proposer that the settings in `toolkit` ask for."""
    return SlowDown(toolkit) if toolkit.settings.slow_only else NearestCommand(toolkit)


class NearestCommand(Proposer):
    """The command nearest to the legacy one that the rows admit."""

    def __init__(self, toolkit: Toolkit) -> None:
        self._solver = Solver(toolkit.settings.solver, toolkit.problem.m)

    def propose(self, evaluation: Evaluation) -> Proposal | None:
        backup, frame = evaluation.backup, evaluation.backup.frame
        if evaluation.admits_legacy:
            return Proposal(frame.limited.copy(), 0.0)
        normals, bounds, risks, _ = rows = backup.rows()
        if len(bounds) and (found := backup.onto_worst_row(rows)):
            return found
        risky = risks.nonzero()[0]
        z = self._solver.solve(normals.take(risky, 0), bounds.take(risky), frame.lower, frame.upper)
        return None if z is None else _proposal(backup.command_for(z), z, rows, 10 * TOLERANCE)

    def way_back(self, evaluation: Evaluation, command: Array) -> Callable[[float], Array]:
        backup, policy = evaluation.backup, evaluation.backup.frame.policy.copy()
        start, end = backup.change_of(policy), backup.change_of(command)
        return lambda share: backup.command_for(start + share * (end - start)) if share else policy


class SlowDown(Proposer):
    """The legacy command with the actuator's speeds scaled down alike, which keeps its path."""

    advice = "slowing along the commanded path is not enough"

    def __init__(self, toolkit: Toolkit) -> None:
        problem = toolkit.problem
        scaled = problem.actuator.speeds or range(problem.m)
        self._speeds = np.array([float(i in scaled) for i in range(problem.m)])

    def propose(self, evaluation: Evaluation) -> Proposal | None:
        backup, frame = evaluation.backup, evaluation.backup.frame
        if evaluation.admits_legacy:
            return Proposal(frame.limited.copy(), 0.0)
        rows, along = backup.rows(), self.way_back(evaluation, frame.limited)

        def admits(share: float) -> bool:
            z = backup.change_of(along(share))
            return satisfies(z, rows.normals, rows.bounds, frame.lower, frame.upper)

        if not admits(0.0):
            return None
        low, high = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if admits(middle) else (low, middle)
        z = backup.change_of(along(low))
        tightest = float((rows.normals.dot(z) - rows.bounds).min(initial=np.inf))
        return _proposal(along(low), z, rows, tightest + TOLERANCE)

    def way_back(self, evaluation: Evaluation, command: Array) -> Callable[[float], Array]:
        stop, moving = command * (1 - self._speeds), command * self._speeds
        return lambda share: stop + share * moving


def _proposal(command: Array, z: Array, rows: Rows, binding: float) -> Proposal:
    """Names the rows that have less to spare than `binding`."""
    active = (rows.normals.dot(z) < rows.bounds + binding).nonzero()[0]
    return Proposal(command, float(z.dot(z)), [*map(rows.cause, active[:_MOST_NAMED].tolist())])
