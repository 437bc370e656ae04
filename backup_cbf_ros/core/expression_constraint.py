"""The model's safe set and terminal sets: the constraint that is compiled in."""

from functools import partial

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast
from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Call, Code, Library, traced
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import BoundConstraint, Cause, Constraint, Margin, Rows
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.numerics.switches import may_jump
from backup_cbf_ros.core.numerics.tube import bind_tube, widen_function
from backup_cbf_ros.core.problem import keep_nan
from backup_cbf_ros.core.rollout import Rollout, checkpoint_record
from backup_cbf_ros.core.rows import frame_record, path_row, terminal_row
from backup_cbf_ros.core.tally import Tally
from backup_cbf_ros.core.tally import functions as tally_functions

_SINKING = 0.005  # safe-set units: a smaller fall may be noise
_HEIGHTS = Record("heights", "path terminal spare")


class ExpressionConstraint(Constraint):
    """Makes a row at every checkpoint, and bounds each value between the certificate's samples."""

    def __init__(self, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self._corners, self._inputs = corners, inputs

    def program(self) -> list[Code]:
        corners, problem, x = self._corners, self._corners.problem, self._corners.x
        found = [_least(), *tally_functions(corners)]
        if problem.safe_names:
            centre = ca.SX.sym("centre", problem.n)
            path = self._rows("path", corners.safe_set(centre), centre)
            found.append(Abreast(path, varying=[0, 1, 2]))  # a checkpoint in each lane
        for i, terminal_set in enumerate(problem.terminal_sets):
            terminal = terminal_set(x, corners.p)
            drift = ca.jtimes(terminal, x, corners.backup_field(i)(x, corners.context))
            found.append(self._rows(f"end_{i}", terminal, ca.SX.sym("centre", problem.n), drift))
            if corners.count > 1:
                found.append(widen_function(corners, i, checkpoint_record(problem)))
        return found

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        return BoundExpressions(library, self._corners, self._inputs, rollout, certificate)

    def _rows(
        self, name: str, values: ca.SX, centre: ca.SX, drift: ca.SX | None = None
    ) -> ca.Function:
        """(checkpoint, mean, tube, frame, context) -> heights, normals, bounds, risks."""
        problem, x = self._corners.problem, self._corners.x
        record, tube = checkpoint_record(problem), ca.SX.sym("tube", values.numel())
        vector, frame = frame_record(problem.m).symbol()
        own, centres = (ca.SX.sym("V", problem.n, problem.m) for _ in range(2))
        slopes = ca.jacobian(values, x) @ own + ca.jacobian(values, centre) @ centres
        values = values - tube
        rows = [
            path_row(frame, value, slopes[i, :].T)
            if drift is None
            else terminal_row(frame, value, slopes[i, :].T, drift[i])
            for i, value in enumerate(ca.vertsplit(values))
        ]
        normals, bounds, risks = (ca.vertcat(*part) for part in zip(*rows, strict=True))
        lower = {"path": ca.inf, "terminal": ca.inf}
        for key, part in (("path" if drift is None else "terminal", values), ("spare", -bounds)):
            lower[key] = keep_nan(ca.mmin(part), ca.sum1(part))
        given = [record.pack(state=x, tangents=own), record.pack(state=centre, tangents=centres)]
        given += [tube, vector, self._corners.context]
        return traced(name, given, _HEIGHTS.pack(**lower), normals, bounds, risks)


def _least() -> Abreast:
    """(heights so far, those of a checkpoint) -> the least of each, one in each lane."""
    so_far, new = ca.SX.sym("so_far"), ca.SX.sym("new")
    lower = keep_nan(ca.fmin(so_far, new), so_far, new)
    return Abreast(traced("least", [so_far, new], lower), varying=[0, 1], carried=1)


class BoundExpressions(BoundConstraint):
    """`normals`, `bounds` and `causes` hold the safe set at each checkpoint, then the terminal set.

    That is repeated for each corner of the disturbance.
    """

    def __init__(
        self,
        library: Library,
        corners: DisturbanceCorners,
        inputs: CycleInputs,
        rollout: Rollout,
        certificate: Certificate,
    ) -> None:
        problem, count, backup = corners.problem, corners.count, rollout.backup
        safe, terminal = problem.safe_names, problem.terminal_names[backup]
        length = problem.model.steps + 1
        self._problem, self._inputs, self._is_disturbed = problem, inputs, count > 1
        # A value that steps down cannot be approached gently, however slowly the robot moves.
        is_smooth = not may_jump(problem.safe_set)
        self.margins = [*(Margin(name, is_smooth) for name in safe), *map(Margin, terminal)]
        self.causes = ([*map(Cause, safe)] * length + [*map(Cause, terminal)]) * count
        self.normals = np.zeros((len(self.causes), problem.m))
        self.bounds, self._risks = np.zeros((2, len(self.causes)))
        self._rows = Rows(self.normals, self.bounds, self._risks, self.causes.__getitem__)
        tubes = np.zeros((count, length, len(safe))), np.zeros((count, length, len(terminal)))
        self._new_tally = partial(Tally, library, corners, inputs, backup, tubes=tubes)
        self._tallies: list[Tally] = []
        own = self.tally(certificate)
        self.on_certificate, self._lowest = own.calls, own.lowest

        heights = np.zeros((count, (length if safe else 0) + 1, _HEIGHTS.size))
        self.on_rollout: list[Call] = []
        for i, (_, q) in enumerate(inputs.starts):
            run, mean, frame = rollout.checkpoints[i], rollout.mean, rollout.frame
            rows = [np.split(each, count)[i] for each in (self.normals, self.bounds, self._risks)]
            if corners.count > 1:
                widths = tubes[0][i], tubes[1][i]
                self.on_rollout.append(bind_tube(library, corners, backup, run, q, widths))
            if safe:
                on_path = [heights[i, :-1], *(table[: -len(terminal)] for table in rows)]
                on_path = [table.reshape(length, 1, -1) for table in on_path]
                along = run[:, None], mean[:, None], tubes[0][i, :, None], frame, q
                self.on_rollout.append(library.bind_abreast("path", *along, into=on_path))
            at_end = [heights[i, -1], *(table[-len(terminal) :] for table in rows)]
            last = run[-1], mean[-1], tubes[1][i, -1], frame, q
            self.on_rollout.append(library.bind(f"end_{backup}", *last, into=at_end))
        heights = heights.reshape(-1, _HEIGHTS.size)
        least = np.full((len(heights) + 1, _HEIGHTS.size), np.inf)
        before, new, after = (each.T[..., None] for each in (least[:-1], heights, least[1:]))
        self.on_rollout.append(library.bind_abreast("least", before, new, into=[after]))
        self._heights = least[-1]

    def tally(self, certificate: Certificate) -> Tally:
        """What bounds the `margins` along a `certificate` of the same backup policy."""
        self._tallies.append(self._new_tally(certificate))
        return self._tallies[-1]

    def heights(self) -> list[float]:
        for each in self._tallies if self._is_disturbed else ():
            each.follow_tube()
        found: list[float] = self._heights.tolist()
        return found

    def rows(self) -> Rows | None:
        return self._rows if self._risks.item(self._risks.argmax()) else None

    def is_sinking(self) -> bool:
        here = self._problem.safe_set(self._inputs.state, self._inputs.parameters).full()
        return bool(_HEIGHTS.view(self._heights).path < here.min(initial=0.0) - _SINKING)

    def lower_bounds(self, recovering: bool) -> list[float]:
        found: list[float] = self._lowest.tolist()
        return found
