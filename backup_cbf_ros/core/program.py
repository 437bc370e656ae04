"""Put the symbolic parts together into the functions that are compiled."""

import casadi as ca

from backup_cbf_ros.core import clearance
from backup_cbf_ros.core.certificate import simulate_held
from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.prediction import advance_function
from backup_cbf_ros.core.rollout import Rollout, lowest, roll_out
from backup_cbf_ros.core.rows import (
    change_function,
    command_function,
    frame_function,
    row_functions,
)
from backup_cbf_ros.core.scenarios import Scenarios

BATCH = 64  # states in one call of `barrier`


def program(scenarios: Scenarios) -> list[ca.Function]:
    """Every function that a filter runs. Those of a backup policy end in its index."""
    problem = scenarios.problem
    functions = [advance_function(scenarios), command_function(problem), change_function(problem)]
    for backup, policy in enumerate(problem.policies):
        survey = _survey(scenarios, backup)
        functions += [_assess(scenarios, backup), _certify(scenarios, backup), survey]
        functions.append(_barrier(scenarios, survey, backup))
        x, _, p = problem.symbols()
        functions.append(traced(f"policy_{backup}", [x, p], policy(x, p)))
    if problem.model.body:
        functions += clearance.functions(scenarios, problem.model.body)
    return functions


def _assess(scenarios: Scenarios, backup: int) -> ca.Function:
    """(scenario..., command, limits, gains) -> all that the QP needs.

    The outputs are [h_path, h_terminal, the least spare of any row at z = 0], the frame, the
    rows' normals, bounds and risks, the tubes, and the body's sweep with its reach.
    """
    problem, m = scenarios.problem, scenarios.problem.m
    arguments, starts, contexts = scenarios.arguments()
    given = [ca.MX.sym("command", m), ca.MX.sym("limits", m, 2), ca.MX.sym("gains", m + 3)]
    frame = frame_function(problem, backup)(arguments[0][:, 0], arguments[1], *given)
    rollout = _roll_out_all(scenarios, backup, starts, contexts, m)

    path_row, terminal_row = row_functions(m)
    rows = terminal_row.map(rollout.drift.numel())(rollout.terminal, frame, rollout.drift)
    if problem.safe_names:
        on_path = path_row.map(rollout.path.size2())(rollout.path, frame)
        rows = [ca.horzcat(*pair) for pair in zip(on_path, rows, strict=True)]
    normals, bounds, risks = rows
    summary = ca.vertcat(_heights(rollout), lowest(-bounds))
    outputs = [summary, frame, normals, bounds.T, risks.T, rollout.tube]
    if problem.model.body:
        outputs += clearance.sweep(problem, rollout.states, rollout.tangents, frame)
    return traced(f"assess_{backup}", [*arguments, *given], *outputs)


def _certify(scenarios: Scenarios, backup: int) -> ca.Function:
    """(scenario..., command, tubes) -> each constraint's lower bound, and the body's poses."""
    problem = scenarios.problem
    arguments, starts, contexts = scenarios.arguments()
    constraints = len(problem.safe_names) + len(problem.terminal_names[backup])
    tube = ca.MX.sym("tube", constraints if scenarios.disturbed else 0, problem.model.steps)
    command = ca.MX.sym("command", problem.m)
    one = [ca.MX.sym("start", problem.n), ca.MX.sym("context", contexts.size1()), command, tube]
    simulate = traced("simulate", one, *simulate_held(scenarios, backup, *one))

    tubes = ca.MX.sym("tubes", tube.size1(), tube.size2() * scenarios.count)
    margins, states = simulate.map(scenarios.count)(starts, contexts, command, tubes)
    outputs = [ca.vertcat(*(lowest(row) for row in ca.vertsplit(margins)))]
    if problem.model.body:
        outputs += clearance.samples(problem, states, scenarios.count)
    return traced(f"certify_{backup}", [*arguments, command, tubes], *outputs)


def _survey(scenarios: Scenarios, backup: int) -> ca.Function:
    """(x, p, corners) -> [h_path, h_terminal], and every scenario's backup trajectory."""
    (states, p, corners), starts, contexts = scenarios.arguments()
    rollout = _roll_out_all(scenarios, backup, starts, contexts, 0)
    survey = traced("survey", [states, p, corners], _heights(rollout), rollout.states)
    x = ca.MX.sym("x", states.size1())
    from_x = survey(ca.repmat(x, 1, states.size2()), p, corners)
    return traced(f"survey_{backup}", [x, p, corners], *from_x)


def _barrier(scenarios: Scenarios, survey: ca.Function, backup: int) -> ca.Function:
    """(a batch of x, p, corners) -> [h_path, h_terminal] of each."""
    x, p, corners = survey.mx_in()
    heights = traced("heights", [x, p, corners], survey(x, p, corners)[0])
    batch = ca.MX.sym("batch", scenarios.problem.n, BATCH)
    return traced(f"barrier_{backup}", [batch, p, corners], heights.map(BATCH)(batch, p, corners))


def _roll_out_all(
    scenarios: Scenarios, backup: int, starts: ca.MX, contexts: ca.MX, m: int
) -> Rollout:
    """The rollouts of all scenarios, side by side."""
    if scenarios.count == 1:
        return roll_out(scenarios, backup, starts, contexts, m)
    one = [ca.MX.sym("start", starts.size1()), ca.MX.sym("context", contexts.size1())]
    function = traced("roll_out", one, *roll_out(scenarios, backup, *one, m))
    return Rollout(*function.map(scenarios.count)(starts, contexts))


def _heights(rollout: Rollout) -> ca.MX:
    return ca.vertcat(lowest(rollout.path[0, :]), lowest(rollout.terminal[0, :]))
