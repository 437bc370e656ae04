"""Roll the backup policy out, with its sensitivity to the input.

The paper carries the n x n matrix Q. Since Q f_pi(x) = f_pi(phi), only V = Q g(x) is needed: one
tangent for each input.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.core.integrate import step
from backup_cbf_ros.core.native import Library, traced
from backup_cbf_ros.core.problem import keep_nan
from backup_cbf_ros.core.rows import Frame, frame_function, path_row, terminal_row
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.tube import bind_tube, widen_function
from backup_cbf_ros.core.workspace import Workspace


def functions(scenarios: Scenarios) -> list[ca.Function]:
    """The rollout's generated code. A checkpoint's `record` is phi, then V."""
    problem, x, q, p = scenarios.problem, scenarios.x, scenarios.context, scenarios.p
    steps, tangents = problem.model.steps, ca.SX.sym("V", problem.n, problem.m)
    record = ca.vertcat(x, ca.vec(tangents))
    centre, centre_tangents = ca.SX.sym("centre", problem.n), ca.SX.sym("W", problem.n, problem.m)
    mean = ca.vertcat(centre, ca.vec(centre_tangents))  # of the scenarios' records
    vector, frame = Frame.symbol(problem.m)
    least = ca.SX.sym("least", 3)  # so far: h_path, h_terminal, and any row's spare at z = 0

    def with_rows(name: str, values: ca.SX, drift: ca.SX | None) -> ca.Function:
        """(record, mean, least, tube, frame, context) -> least, normals, bounds, risks."""
        tube = ca.SX.sym("tube", values.numel())
        slopes = ca.jacobian(values, x) @ tangents + ca.jacobian(values, centre) @ centre_tangents
        values = values - tube
        rows = [
            path_row(frame, value, slopes[i, :].T)
            if drift is None
            else terminal_row(frame, value, slopes[i, :].T, drift[i])
            for i, value in enumerate(ca.vertsplit(values))
        ]
        normals, bounds, risks = (ca.vertcat(*part) for part in zip(*rows, strict=True))
        lower = ca.SX(least)
        for i, part in ((0 if drift is None else 1, values), (2, -bounds)):
            lower[i] = keep_nan(ca.fmin(least[i], ca.mmin(part)), least[i], ca.sum1(part))
        return traced(name, [record, mean, least, tube, vector, q], lower, normals, bounds, risks)

    g = ca.jacobian(problem.dynamics(x, scenarios.u, p), scenarios.u)
    found = [traced("start", [x, q], ca.vertcat(x, ca.vec(g)))]
    if problem.safe_names:
        found.append(with_rows("path", scenarios.safe_set(centre), None))
    for i, terminal_set in enumerate(problem.terminal_sets):
        field, terminal = scenarios.backup_field(i), terminal_set(x, p)
        after = step(field, x, q, problem.model.horizon / steps).state
        advanced = ca.vertcat(after, ca.vec(ca.jtimes(after, x, tangents)))
        found.append(frame_function(problem, i))
        found.append(traced(f"advance_{i}", [record, q], advanced))
        found.append(with_rows(f"end_{i}", terminal, ca.jtimes(terminal, x, field(x, q))))
        if scenarios.disturbed:
            found.append(widen_function(scenarios, i, after, record))
    return found


class Rollout:
    """One backup policy's trajectory in every scenario, and the rows of the QP along it."""

    def __init__(
        self, library: Library, workspace: Workspace, scenarios: Scenarios, backup: int
    ) -> None:
        problem, count = scenarios.problem, scenarios.count
        n, m, checkpoints = problem.n, problem.m, problem.model.steps + 1
        safe, terminal = problem.safe_names, problem.terminal_names[backup]
        self.row_names = (safe * checkpoints + terminal) * count
        self.records = np.zeros((count, checkpoints, n + n * m))
        self.path_tube = np.zeros((count, checkpoints, len(safe)))
        self.terminal_tube = np.zeros((count, checkpoints, len(terminal)))
        self.normals = np.zeros((len(self.row_names), m))
        self.bounds, self.risks = np.zeros((2, len(self.row_names)))

        given = workspace.parameters, workspace.command, workspace.limits, workspace.gains
        calls = [library.bind(f"frame_{backup}", workspace.state, *given)]
        self.frame = calls[0].outputs[0]
        least = np.full((count * (checkpoints + 1) + 1, 3), np.inf)
        self._least = least[-1]
        for records, (start, context) in zip(self.records, workspace.scenarios, strict=True):
            calls.append(library.bind("start", start, context, into=[records[0]]))
            calls.append(
                library.bind(f"advance_{backup}", records[:-1], context, into=[records[1:]])
            )
        mean = self.records[0]
        if scenarios.disturbed:
            mean = np.zeros_like(mean)
            calls.append(library.bind("centre", *self.records, into=[mean]))

        for i, (_, context) in enumerate(workspace.scenarios):
            records, tubes = self.records[i], (self.path_tube[i], self.terminal_tube[i])
            if scenarios.disturbed:
                calls.append(bind_tube(library, scenarios, backup, records, context, tubes))

            rows = [np.split(table, count)[i] for table in (self.normals, self.bounds, self.risks)]
            chain = least[i * (checkpoints + 1) :][: checkpoints + 2]  # goes on from the last
            if safe:
                on_path = [chain[1:-1], *(table[: -len(terminal)] for table in rows)]
                along = records, mean, chain[:-2], tubes[0], self.frame
                calls.append(library.bind("path", *along, context, into=on_path))
            at_end = [chain[-1], *(table[-len(terminal) :] for table in rows)]
            last = records[-1], mean[-1], chain[-2 if safe else 0], tubes[1][-1], self.frame
            calls.append(library.bind(f"end_{backup}", *last, context, into=at_end))
        self._call = library.sequence(calls)

    def run(self) -> list[float]:
        """Roll out from the workspace's states: h_path, h_terminal and the least spare of a row."""
        self._call.run()
        least: list[float] = self._least.tolist()
        return least
