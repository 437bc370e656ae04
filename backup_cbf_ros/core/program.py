"""Gather the functions that a filter compiles."""

import casadi as ca

from backup_cbf_ros.core import certificate, clearance, crossing, prediction, rollout
from backup_cbf_ros.core.rows import change_function, command_function
from backup_cbf_ros.core.scenarios import Scenarios


def program(scenarios: Scenarios) -> list[ca.Function]:
    """Every function that a cycle runs. Those of one backup policy end in its index."""
    problem, body = scenarios.problem, scenarios.problem.model.body
    return [
        scenarios.centre_function(),
        command_function(problem),
        change_function(problem),
        *prediction.functions(scenarios),
        *rollout.functions(scenarios),
        *crossing.functions(scenarios),
        *certificate.functions(scenarios),
        *(clearance.functions(problem, body) if body else []),
    ]
