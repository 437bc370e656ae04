"""Roll the backup policy out, with its sensitivity to the input.

The paper carries the n x n matrix Q. Since Q f_pi(x) = f_pi(phi), only V = Q g(x) is needed: one
tangent for each input.
"""

from typing import NamedTuple

import casadi as ca

from backup_cbf_ros.core.integrate import step
from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.tube import tube


class Rollout(NamedTuple):
    """One scenario's backup trajectory. Constraints vary fastest, then checkpoints."""

    states: ca.MX  # (n, steps + 1): phi
    tangents: ca.MX  # (n * m, steps + 1): V
    path: ca.MX  # (1 + m, constraints * (steps + 1)): h_C less the tube, over grad h_C V
    terminal: ca.MX  # (1 + m, terminal constraints): h_S less the tube, over grad h_S V
    drift: ca.MX  # (1, terminal constraints): grad h_S f_pi
    tube: ca.MX  # (constraints + terminal constraints, steps); empty with no disturbance


def roll_out(scenarios: Scenarios, backup: int, start: ca.MX, context: ca.MX, m: int) -> Rollout:
    """The rollout from `start`, with a tangent for each input, or for none if `m` is 0."""
    problem, x, q, p = scenarios.problem, scenarios.x, scenarios.context, scenarios.p
    n, steps = problem.n, problem.model.steps
    dt = problem.model.horizon / steps
    field = scenarios.backup_field(backup)
    after = step(field, x, q, dt).state
    safe, terminal = problem.safe_set(x, p), problem.terminal_sets[backup](x, p)

    tangents = ca.SX.sym("V", n, m)
    carried = ca.vertcat(x, ca.vec(tangents))

    def along(value: ca.SX) -> ca.SX:
        return ca.jtimes(value, x, tangents) if m and value.numel() else ca.SX(value.numel(), m)

    g = ca.jacobian(problem.dynamics(x, scenarios.u, p), scenarios.u)[:, :m]
    first = traced("begin", [x, q], ca.vertcat(x, ca.vec(g)))(start, context)
    advance = traced("advance", [carried, q], ca.vertcat(after, ca.vec(along(after))))
    checkpoints = ca.horzcat(first, advance.mapaccum(steps)(first, context))

    on_path = traced("on_path", [carried, q], ca.horzcat(safe, along(safe)).T)
    at_end = traced(
        "at_end",
        [carried, q],
        ca.horzcat(terminal, along(terminal)).T,
        ca.jtimes(terminal, x, field(x, q)).T,
    )
    path = on_path.map(steps + 1)(checkpoints, context) if safe.numel() else ca.MX(1 + m, 0)
    end, drift = at_end(checkpoints[:, -1], context)
    states, widths = checkpoints[:n, :], ca.MX(0, steps)

    if scenarios.disturbed:
        transition = traced("transition", [x, q], ca.jacobian(after, x))
        gradient = traced("gradient", [x, q], ca.jacobian(ca.vertcat(safe, terminal), x))
        pushes = traced("pushes", [q], dt * ca.diag(scenarios.push)[:, scenarios.disturbed])
        widths = tube(
            transition.map(steps)(states[:, :-1], context),
            gradient.map(steps)(states[:, 1:], context),
            pushes(context),
            steps,
        )
        count = safe.numel()
        if count:
            path[0, count:] -= ca.vec(widths[:count, :]).T
        end[0, :] -= widths[count:, -1].T
    return Rollout(states, checkpoints[n:, :], path, end, drift, widths)


def lowest(values: ca.MX) -> ca.MX:
    """The least of `values`: infinite if there is none, and NaN if any is NaN."""
    if values.numel() == 0:
        return ca.MX(ca.inf)
    total = ca.dot(values, values)  # mmin alone would skip a NaN
    return ca.if_else(total >= 0, ca.mmin(values), float("nan"))
