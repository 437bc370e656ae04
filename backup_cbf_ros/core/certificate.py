"""Simulate what would really happen: a command for one period, then the sampled backup policy.

If that stays safe and ends in the terminal set, the next cycle is sure to have a safe command.
Each constraint gets a lower bound that holds between the steps too.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.scenarios import Scenarios

# The share of a constraint's fall that is set aside for integration error which the embedded
# estimate misses. It is released as the robot moves, so the next cycle starts with room to spare.
_RESERVE = 1e-3
_UNROLLED_SUBSTEPS = 4


def simulate_held(
    scenarios: Scenarios, backup: int, start: ca.MX, context: ca.MX, command: ca.MX, tube: ca.MX
) -> tuple[ca.MX, ca.MX]:
    """Lower bounds of the safe-set and then terminal constraints, and the state at each sample."""
    problem, x, q, p = scenarios.problem, scenarios.x, scenarios.context, scenarios.p
    n, count, periods = problem.n, len(problem.safe_names), 1 + scenarios.periods

    widths = end_widths = ca.MX(0, 1)
    if scenarios.disturbed:
        steps = problem.model.steps
        ends = np.arange(1, periods + 1) * scenarios.period / problem.model.horizon * steps
        columns = np.minimum(np.ceil(ends - 1e-9), steps).astype(int) - 1
        widths, end_widths = tube[:count, columns.tolist()], tube[count:, -1]

    safe = problem.safe_set(x, p)
    begin = traced("begin", [x, scenarios.u, q], ca.vertcat(x, scenarios.u, 0 * safe, safe))
    first = begin(start, command, context)
    hold = _hold(scenarios, backup, widths.size1())
    samples = hold.mapaccum(periods)(first, context, widths if widths.size1() else ca.MX(0, 1))

    last = samples[:, -1]
    terminal = traced("terminal", [x, q], problem.terminal_sets[backup](x, p))(last[:n], context)
    if scenarios.disturbed:
        terminal -= end_widths
    path = last[last.numel() - count : last.numel(), 0]
    return ca.vertcat(path, terminal), ca.horzcat(start, samples[:n, :])


def _hold(scenarios: Scenarios, backup: int, tubes: int) -> ca.Function:
    """One period: ([x, command, spent, least], context, tube) -> the same, with the next command."""
    problem, x, u, q, p = (
        scenarios.problem,
        scenarios.x,
        scenarios.u,
        scenarios.context,
        scenarios.p,
    )
    count, dt = len(problem.safe_names), scenarios.period / scenarios.substeps
    spent, least = ca.SX.sym("spent", count), ca.SX.sym("least", count)
    width = ca.SX.sym("tube", tubes)
    carried = ca.vertcat(x, u, spent, least)

    step = scenarios.held_step(dt)
    safe, direction = problem.safe_set(x, p), ca.SX.sym("direction", problem.n)
    slope = ca.jtimes(safe, x, direction) if count else safe
    measure = traced("measure", [x, direction, q], safe, slope)
    before, start_slope = measure(x, step.start_rate, q)
    after, end_slope = measure(step.state, step.end_rate, q)
    error = ca.fmax(ca.fabs(measure(step.state, step.error, q)[1]), 0)  # 0 where there is no slope

    now_spent = spent + error + _RESERVE * ca.fabs(before - after) * (after < before)
    before, after = before - spent, after - now_spent
    # A curve that bends one way stays above its lower end, or above both end tangents.
    bulge = ca.fmax(before + dt * start_slope, after - dt * end_slope)
    low = ca.fmin(after, bulge) - (width if tubes else 0)
    substep = traced(
        "substep", [carried, q, width], ca.vertcat(step.state, u, now_spent, ca.fmin(least, low))
    )
    # fmin skips NaN, but `spent` keeps it, so it is put back once for each period.
    checked = ca.if_else(spent >= 0, least, float("nan")) if count else least
    policy = problem.policies[backup](scenarios.seen, p)
    resample = traced("resample", [carried, q], ca.vertcat(x, policy, spent, checked))

    if scenarios.substeps <= _UNROLLED_SUBSTEPS:
        given, held = [carried, q, width], carried
        for _ in range(scenarios.substeps):
            held = substep(held, q, width)
    else:
        given = substep.mx_in()
        held = substep.fold(scenarios.substeps)(*given)
    return traced("hold", given, resample(held, given[1]))
