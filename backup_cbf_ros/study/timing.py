"""The paper's table of computation times, measured on this machine."""

import dataclasses
import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.closed_loop import Controller
from backup_cbf_ros.study.trials import Trial

_CALLS = 2000


def online_seconds(trial: Trial) -> float:
    """The median call, over the cycles in which the QP changed the command; NaN if none did."""
    calls = [(state, trial.run.legacy[0]) for state in trial.run.states[trial.solved]]
    return _median(_times(trial.controller, calls))


def backup_seconds(safety: SafetyFilter, trial: Trial) -> tuple[float, float, float]:
    """The integration with its rows, the QP, and the whole call with its certificate.

    With no certificate, a call that is handed the backup's own command is the integration alone,
    as it needs no solver. What the hostile command adds to that is the QP. The two take turns, so
    that a change in the machine's speed does not show in their difference.
    """
    bare = SafetyFilter.from_problem(
        safety.problem, dataclasses.replace(safety.settings, certify=False)
    )
    calls = [
        (state, command)
        for state in trial.run.states[trial.solved]
        for command in (bare.backup_command(state), trial.run.legacy[0])
    ]
    integration, with_qp = _times(bare, calls).reshape(-1, 2).T
    return _median(integration), _median(with_qp - integration), online_seconds(trial)


def _times(controller: Controller, calls: list[tuple[Array, Array]]) -> Array:
    times = []
    for _ in range(math.ceil(_CALLS / max(len(calls), 1))):
        controller.reset()
        times += [controller.filter(state, command).solve_time for state, command in calls]
    return np.array(times)


def _median(times: Array) -> float:
    return float(np.median(times)) if len(times) else math.nan
