"""One backup policy at work: its rollout and its certificate, under every constraint."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.codegen.library import Library
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.estimate import Estimate, periods_in_a_hold
from backup_cbf_ros.core.expression_constraint import BoundExpressions
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import Cause, Constraint, Proposal, Rows
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.qp import TOLERANCE
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.worst_row import WorstRow

ROUNDING = 1e-9  # safe-set units: the backup's own margin may be this far below zero


class Evaluation(NamedTuple):
    """What a rollout showed. Heights are -inf if it was not finite."""

    backup: "BackupEvaluator"  # whose buffers hold the rest, until it evaluates again
    h: float
    h_path: float
    h_terminal: float
    admits_legacy: bool  # whether the legacy command meets every row

    @property
    def is_finite(self) -> bool:
        """Whether the trajectory and its rows are numbers."""
        return self.h > -math.inf


class BackupEvaluator:
    """Judges commands at `inputs`, on the strength of the backup policy with this `index`.

    Attributes:
        frame: The fields of the last rollout's `frame_record`, such as the `policy`'s command.
        margins: What each of `certify`'s values stands for.
        estimate: Bounds on those values that cost less, at a high rate; otherwise None.
    """

    def __init__(
        self,
        library: Library,
        corners: DisturbanceCorners,
        inputs: CycleInputs,
        constraints: Sequence[Constraint],
        index: int,
    ) -> None:
        self.name = corners.problem.backups[index]
        self.is_last_resort = corners.problem.model.backups[self.name].is_last_resort
        self.rollout = rollout = Rollout(library, corners, inputs, index)
        certificate = Certificate(library, corners, inputs, index)
        self._bound = {each: each.bind(library, rollout, certificate) for each in constraints}
        self._library, self._certificate, self.estimate = library, certificate, None
        expressions, periods = self._bound[constraints[0]], periods_in_a_hold(corners, index)
        if periods and isinstance(expressions, BoundExpressions):
            self.estimate = Estimate(library, corners, inputs, index, expressions, periods)
        self.frame, self._tried = rollout.fields, certificate.command
        self._given, known = np.zeros(corners.problem.m), (inputs.state, inputs.parameters)
        self._command = library.bind("command", *known, inputs.tuning, rollout.frame, self._given)
        self._change = library.bind("change", *known, rollout.frame, self._given)
        self._worst_row = WorstRow(library, self.frame, self._given, then=self._command)

    def configure(self) -> None:
        """Plan the native calls, once the constraints have their numbers."""
        self.constraints = bound = [each for of, each in self._bound.items() if not of.is_empty]
        self._owners = [(each, margin) for each in bound for margin in each.margins]
        self.margins = [margin for _, margin in self._owners]
        self.smooth = [i for i, margin in enumerate(self.margins) if margin.is_smooth]

        along_rollout = [call for each in bound for call in each.on_rollout]
        along_certificate = [call for each in bound for call in each.on_certificate]
        self._roll_out = self._library.sequence([self.rollout.call, *along_rollout]).run
        self._certify = self._library.sequence([self._certificate.call, *along_certificate]).run

    def evaluate(self) -> Evaluation:
        """Roll the backup policy out and measure every constraint along it, in one native call."""
        self._roll_out()
        h_path = h_terminal = spare = math.inf
        for constraint in self.constraints:
            path, terminal, least = constraint.heights()
            if not (path > -math.inf and terminal > -math.inf and least == least):
                return Evaluation(self, -math.inf, -math.inf, -math.inf, False)
            h_path = path if path < h_path else h_path
            h_terminal = terminal if terminal < h_terminal else h_terminal
            spare = least if least < spare else spare
        h = h_path if h_path < h_terminal else h_terminal
        return Evaluation(self, h, h_path, h_terminal, spare >= -TOLERANCE)

    def certify(self, command: Array, recovering: bool = False) -> list[float]:
        """How low each of `margins` gets if `command`, (m,), is sent, in one native call.

        `recovering` is passed to `BoundConstraint.lower_bounds`.
        """
        self._tried[...] = command
        self._certify()
        bounds: list[float] = []
        for constraint in self.constraints:
            bounds += constraint.lower_bounds(recovering)
        return bounds

    def rows(self) -> Rows:
        """The rows of all constraints."""
        parts = [rows for each in self.constraints if (rows := each.rows())]
        if len(parts) == 1:
            return parts[0]

        def cause(row: int) -> Cause:
            for part in parts:
                if row < len(part.bounds):
                    break
                row -= len(part.bounds)
            return part.cause(row)

        tables = zip((np.empty((0, len(self._given))), [], []), *parts, strict=False)
        normals, bounds, risks = map(np.concatenate, tables)
        return Rows(normals, bounds, risks, cause)

    def blame(self, margin: int) -> Cause:
        """What to report when the certificate fails on the margin with this index."""
        owner, which = self._owners[margin]
        return owner.blame(which)

    def command_for(self, z: Array) -> Array:
        """The command, (m,), that makes the change `z` of the QP."""
        self._given[...] = z
        self._command.run()
        return self._command.outputs[0].copy()

    def onto_worst_row(self, rows: Rows) -> Proposal | None:
        """The nearest command that meets the worst of the `rows`, if that meets them all."""
        worst, bound = self._worst_row.solve(rows)
        if worst < 0:
            return None
        return Proposal(self._command.outputs[0].copy(), bound * bound, (rows.cause(worst),))

    def change_of(self, command: Array) -> Array:
        """The change z, (m,), that `command` makes."""
        self._given[...] = command
        self._change.run()
        return self._change.outputs[0].copy()
