"""The model's safe set and terminal sets: the constraint that is compiled in."""

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Call, Kernel, Library, traced
from backup_cbf_ros.core.certificate import Certificate, sample_record
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import BoundConstraint, Cause, Constraint, Margin, Rows
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.numerics.switches import may_jump
from backup_cbf_ros.core.numerics.tube import bind_tube, widen_function
from backup_cbf_ros.core.problem import keep_nan
from backup_cbf_ros.core.rollout import Rollout, checkpoint_record
from backup_cbf_ros.core.rows import frame_record, path_row, terminal_row

_SINKING = 0.005  # safe-set units: a smaller fall may be noise
_HEIGHTS = Record("heights", "path terminal spare")  # the least of each so far


def _tally_record(count: int) -> Record:
    """For each constraint: its least bound and integration error so far, its value and slope."""
    return Record("tally", least=count, spent=count, value=count, slope=count)


class ExpressionConstraint(Constraint):
    """Makes a row at every checkpoint, and bounds each value between the certificate's samples."""

    def __init__(self, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self._corners, self._inputs = corners, inputs

    def program(self) -> list[ca.Function | Kernel]:
        corners, problem, x = self._corners, self._corners.problem, self._corners.x
        found = []
        if problem.safe_names:
            centre = ca.SX.sym("centre", problem.n)
            found += [self._rows("path", corners.safe_set(centre), centre), *self._bounds(centre)]
        for i, terminal_set in enumerate(problem.terminal_sets):
            terminal = terminal_set(x, corners.p)
            drift = ca.jtimes(terminal, x, corners.backup_field(i)(x, corners.context))
            found.append(self._rows(f"end_{i}", terminal, ca.SX.sym("centre", problem.n), drift))
            found.append(self._arrival(f"arrive_{i}", terminal))
            if corners.count > 1:
                found.append(widen_function(corners, i, checkpoint_record(problem)))
        return found

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        return BoundExpressions(library, self._corners, self._inputs, rollout, certificate)

    def _rows(
        self, name: str, values: ca.SX, centre: ca.SX, drift: ca.SX | None = None
    ) -> ca.Function:
        """(checkpoint, mean, heights, tube, frame, context) -> heights, normals, bounds, risks."""
        problem, x = self._corners.problem, self._corners.x
        record, tube = checkpoint_record(problem), ca.SX.sym("tube", values.numel())
        (vector, frame), (so_far, least) = frame_record(problem.m).symbol(), _HEIGHTS.symbol()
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
        lower = vars(least)
        for key, part in (("path" if drift is None else "terminal", values), ("spare", -bounds)):
            lower[key] = keep_nan(ca.fmin(lower[key], ca.mmin(part)), lower[key], ca.sum1(part))
        given = [record.pack(state=x, tangents=own), record.pack(state=centre, tangents=centres)]
        given += [so_far, tube, vector, self._corners.context]
        return traced(name, given, _HEIGHTS.pack(**lower), normals, bounds, risks)

    def _bounds(self, centre: ca.SX) -> list[ca.Function]:
        """The tally at the first sample, and (sample, mean, tally, tube, context) -> tally."""
        corners, problem, x = self._corners, self._corners.problem, self._corners.x
        count, dt = len(problem.safe_names), corners.period / corners.substeps
        record, samples = _tally_record(count), sample_record(problem)
        (so_far, tally), tube = record.symbol(), ca.SX.sym("tube", count)
        own, mean = samples.symbol()[1], samples.symbol()[1]
        own.state, mean.state = x, centre
        sample, q = samples.pack(**vars(own)), corners.context

        safe = problem.safe_set(x, corners.p)
        slope = ca.jacobian(safe, x) @ own.leaving
        first = record.pack(least=safe, spent=ca.SX(count, 1), value=safe, slope=slope)

        safe = corners.safe_set(centre)
        on_leaving, on_arriving, off_by = (
            ca.jacobian(safe, x) @ vars(own)[key] + ca.jacobian(safe, centre) @ vars(mean)[key]
            for key in ("leaving", "arriving", "error")
        )
        # A root has no slope at zero, and fmax drops that NaN. A NaN value stays in `spent`.
        spent = keep_nan(tally.spent + ca.fmax(ca.fabs(off_by), 0), safe)
        after = safe - spent
        dip = _dip(tally.value, after, dt * tally.slope, dt * on_arriving)
        least = ca.fmin(tally.least, ca.fmin(after, dip) - tube)
        updated = record.pack(least=least, spent=spent, value=after, slope=on_leaving)
        given = [sample, samples.pack(**vars(mean)), so_far, tube, q]
        return [traced("open_tally", [sample, q], first), traced("bound", given, updated)]

    def _arrival(self, name: str, terminal: ca.SX) -> ca.Function:
        """(last sample, tally, tube, margins of the corners before, context) -> margins."""
        problem, x = self._corners.problem, self._corners.x
        samples, tube = sample_record(problem), ca.SX.sym("tube", terminal.numel())
        so_far, tally = _tally_record(len(problem.safe_names)).symbol()
        sample = samples.pack(**vars(samples.symbol()[1]) | {"state": x})
        margins = ca.vertcat(tally.least, terminal - tube)
        before = ca.SX.sym("before", margins.numel())
        checks = ca.sum1(tally.spent), ca.sum1(margins), ca.sum1(x), before
        lowest = keep_nan(ca.fmin(before, margins), *checks)
        return traced(name, [sample, so_far, tube, before, self._corners.context], lowest)


def _dip(before: ca.SX, after: ca.SX, first: ca.SX, last: ca.SX) -> ca.SX:
    """How low a curve can go inside a step, from its ends and its slopes per step there."""
    one_bend = ca.fmax(before + first, after - last)  # also if the bend is a sharp corner
    cubic = ca.fmin(before + first / 3, after - last / 3)  # its Bezier control points
    # Outside the safe set margins are only compared, and the allowance would count against leaving.
    return ca.if_else(before < 0, after, ca.fmin(one_bend, cubic))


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
        length, steps = problem.model.steps + 1, len(certificate.times)
        self._problem, self._inputs, self._is_disturbed = problem, inputs, count > 1
        # A value that steps down cannot be approached gently, however slowly the robot moves.
        is_smooth = not may_jump(problem.safe_set)
        self.margins = [*(Margin(name, is_smooth) for name in safe), *map(Margin, terminal)]
        self.causes = ([*map(Cause, safe)] * length + [*map(Cause, terminal)]) * count
        self.normals = np.zeros((len(self.causes), problem.m))
        self.bounds, self._risks = np.zeros((2, len(self.causes)))
        self._rows = Rows(self.normals, self.bounds, self._risks, self.causes.__getitem__)
        self._tube = np.zeros((count, length, len(safe)))
        self._held_tube = np.zeros((count, steps, len(safe)))
        places = certificate.times / problem.model.horizon * problem.model.steps
        self._next_checkpoints = np.ceil(places - 1e-9).astype(np.intp)

        # Each corner goes on from the last one's least values.
        heights = np.full((count * (length + 1) + 1, _HEIGHTS.size), np.inf)
        lowest = np.full((count + 1, len(self.margins)), np.inf)
        self._heights, self._lowest = heights[-1], lowest[-1]
        self.on_rollout: list[Call] = []
        self.on_certificate: list[Call] = []
        for i, (_, q) in enumerate(inputs.starts):
            run, mean, frame = rollout.checkpoints[i], rollout.mean, rollout.frame
            tubes = self._tube[i], np.zeros((length, len(terminal)))
            rows = [np.split(each, count)[i] for each in (self.normals, self.bounds, self._risks)]
            chain, samples = heights[i * (length + 1) :][: length + 2], certificate.samples[i]
            tally = np.zeros((steps + 1, _tally_record(len(safe)).size))
            if corners.count > 1:
                self.on_rollout.append(bind_tube(library, corners, backup, run, q, tubes))
            if safe:
                on_path = [chain[1:-1], *(table[: -len(terminal)] for table in rows)]
                along = run, mean, chain[:-2], tubes[0], frame, q
                self.on_rollout.append(library.bind("path", *along, into=on_path))
                held = samples[1:], certificate.mean[1:], tally[:-1], self._held_tube[i], q
                self.on_certificate += [
                    library.bind("open_tally", samples[0], q, into=[tally[0]]),
                    library.bind("bound", *held, into=[tally[1:]]),
                ]
            at_end = [chain[-1], *(table[-len(terminal) :] for table in rows)]
            last = run[-1], mean[-1], chain[-2 if safe else 0], tubes[1][-1], frame, q
            self.on_rollout.append(library.bind(f"end_{backup}", *last, into=at_end))
            end = samples[-1], tally[-1], tubes[1][-1], lowest[i], q
            self.on_certificate.append(library.bind(f"arrive_{backup}", *end, into=[lowest[i + 1]]))

    def heights(self) -> list[float]:
        if self._is_disturbed:  # the certificates that follow use this rollout's tube
            self._tube.take(self._next_checkpoints, axis=1, out=self._held_tube, mode="clip")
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
