"""Simulate what would really happen: a command for one period, then the sampled backup policy.

If that stays safe and ends in the terminal set, the next cycle is sure to have a safe command.
Each constraint gets a lower bound that holds between the steps too.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.native import Call, Library, traced
from backup_cbf_ros.core.problem import keep_nan
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.workspace import Workspace


def functions(scenarios: Scenarios) -> list[ca.Function]:
    """The certificate's generated code.

    A `record` is a state, the command from there on, dx/dt on leaving and on arriving, and the
    last step's error. A `tally` is, for each constraint, its least bound so far, the integration
    error so far, and its value and slope at the last record.
    """
    problem, x, u = scenarios.problem, scenarios.x, scenarios.u
    p, q, n = scenarios.p, scenarios.context, problem.n
    dt, count = scenarios.period / scenarios.substeps, len(problem.safe_names)
    leaving, arriving, error = (ca.SX.sym(name, n) for name in ("out", "in", "error"))
    record = ca.vertcat(x, u, leaving, arriving, error)
    least, spent, before, slope = (ca.SX.sym(name, count) for name in ("low", "spent", "h", "dh"))
    tally, tube = ca.vertcat(least, spent, before, slope), ca.SX.sym("tube", count)

    safe = problem.safe_set(x, p)
    gradient, rate = ca.jacobian(safe, x), scenarios.held_rate(x, u)
    first_tally = ca.vertcat(safe, ca.SX(count, 1), safe, gradient @ rate)
    first_record = ca.vertcat(x, u, rate, ca.SX(2 * n, 1))
    found = [traced("issue", [x, u, q], first_record, first_tally)]

    if count:
        centre, *centre_rates = (ca.SX.sym("centre", size) for size in (n, problem.m, n, n, n))
        mean = ca.vertcat(centre, *centre_rates)  # of the scenarios' records
        safe = scenarios.safe_set(centre)
        on_leaving, on_arriving, off_by = (
            ca.jacobian(safe, x) @ own + ca.jacobian(safe, centre) @ centres
            for own, centres in zip((leaving, arriving, error), centre_rates[1:], strict=True)
        )
        # A root has no slope at zero, and fmax drops that NaN. A NaN value stays in `spent`.
        now_spent = keep_nan(spent + ca.fmax(ca.fabs(off_by), 0), safe)
        after = safe - now_spent
        dip = _dip(before, after, dt * slope, dt * on_arriving)
        lower = ca.fmin(least, ca.fmin(after, dip) - tube)
        updated = ca.vertcat(lower, now_spent, after, on_leaving)
        found.append(traced("bound", [record, mean, tally, tube, q], updated))

    step, is_sample = scenarios.held_step(dt, leaving), ca.SX.sym("is_sample")
    for i, terminal_set in enumerate(problem.terminal_sets):
        command = scenarios.policy(i, step.state)
        if scenarios.substeps > 1:
            command = ca.if_else(is_sample, command, u)
        onward = scenarios.held_rate(step.state, command)
        held = ca.vertcat(step.state, command, onward, step.end_rate, step.error)
        found.append(traced(f"hold_{i}", [record, is_sample, q], held))

        terminal = terminal_set(x, p)
        end_tube = ca.SX.sym("tube", terminal.numel())
        margins = ca.vertcat(least, terminal - end_tube)
        so_far = ca.SX.sym("so_far", margins.numel())  # over the scenarios before this one
        checks = ca.sum1(spent), ca.sum1(margins), ca.sum1(x), so_far
        lowest = keep_nan(ca.fmin(so_far, margins), *checks)
        found.append(traced(f"arrive_{i}", [record, tally, end_tube, so_far, q], lowest))
    return found


def _dip(before: ca.SX, after: ca.SX, first: ca.SX, last: ca.SX) -> ca.SX:
    """How low a curve can go inside a step, from its ends and its slopes per step there."""
    one_bend = ca.fmax(before + first, after - last)  # also if the bend is a sharp corner
    cubic = ca.fmin(before + first / 3, after - last / 3)  # its Bezier control points
    # Outside the safe set margins are only compared, and the allowance would count against leaving.
    return ca.if_else(before < 0, after, ca.fmin(one_bend, cubic))


class Certificate:
    """The certificate of one backup policy, in every scenario. It reads that rollout's tube."""

    def __init__(
        self,
        library: Library,
        workspace: Workspace,
        scenarios: Scenarios,
        backup: int,
        rollout: Rollout,
    ) -> None:
        problem, count, steps = scenarios.problem, scenarios.count, scenarios.held_steps
        safe, terminal = len(problem.safe_names), len(problem.terminal_names[backup])
        self.records = np.zeros((count, steps + 1, 4 * problem.n + problem.m))
        self._command = np.zeros(problem.m)
        self._tube = np.zeros((count, steps, safe))
        self._path_tube = rollout.path_tube if scenarios.disturbed else None
        ends = np.arange(1, steps + 1) / scenarios.substeps  # in periods
        checkpoints = ends * scenarios.period / problem.model.horizon * problem.model.steps
        self._checkpoints = np.ceil(checkpoints - 1e-9).astype(np.intp)

        is_sample = (ends % 1 == 0).astype(float)
        tallies = np.zeros((count, steps + 1, 4 * safe))
        margins = np.full((count + 1, safe + terminal), np.inf)
        self._margins = margins[-1]
        calls: list[Call] = []

        def call(name: str, *inputs: Array, into: list[Array]) -> None:
            calls.append(library.bind(name, *inputs, into=into))

        for i, (start, context) in enumerate(workspace.scenarios):
            records = self.records[i]
            call("issue", start, self._command, context, into=[records[0], tallies[i, 0]])
            call(f"hold_{backup}", records[:-1], is_sample, context, into=[records[1:]])
        mean = self.records[0]
        if scenarios.disturbed:
            mean = np.zeros_like(mean)
            call("centre", *self.records, into=[mean])

        for i, (_, context) in enumerate(workspace.scenarios):
            records, tally = self.records[i], tallies[i]
            if safe:
                along = records[1:], mean[1:], tally[:-1], self._tube[i], context
                call("bound", *along, into=[tally[1:]])
            given = records[-1], tally[-1], rollout.terminal_tube[i, -1], margins[i], context
            call(f"arrive_{backup}", *given, into=[margins[i + 1]])
        self._call = library.sequence(calls)

    def run(self, command: Array) -> list[float]:
        """Lower bounds of the safe-set and then the terminal constraints, if `command` is sent."""
        self._command[...] = command
        if self._path_tube is not None:
            self._path_tube.take(self._checkpoints, axis=1, out=self._tube, mode="clip")
        self._call.run()
        margins: list[float] = self._margins.tolist()
        return margins
