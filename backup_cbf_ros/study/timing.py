"""The paper's table of computation times, measured on this machine."""

import dataclasses
import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.filter import Filter
from backup_cbf_ros.sim.closed_loop import Controller
from backup_cbf_ros.study.trials import Trial

_CALLS = 2000


def online_seconds(trial: Trial) -> float:
    """The median call, over the cycles in which the QP changed the command; NaN if none did."""
    return _median_call(trial.controller, trial.run.states[trial.solved], trial.run.legacy[0])


def backup_seconds(safety: Filter, trial: Trial) -> tuple[float, float, float]:
    """The integration with its rows, the QP, and the whole call with its certificate.

    With no certificate, a call that is handed the backup's own command is the integration alone,
    as it needs no solver. What the hostile command adds to that is the QP.
    """
    bare = Filter(safety.problem, dataclasses.replace(safety.settings, certify=False))
    states = trial.run.states[trial.solved]
    harmless = np.array([bare.backup_command(state) for state in states])
    integration = _median_call(bare, states, harmless)
    with_qp = _median_call(bare, states, trial.run.legacy[0])
    return integration, with_qp - integration, online_seconds(trial)


def _median_call(controller: Controller, states: Array, commands: Array) -> float:
    if not len(states):
        return math.nan
    cycles = list(
        zip(states, np.broadcast_to(commands, (len(states), commands.shape[-1])), strict=True)
    )
    times = []
    for _ in range(math.ceil(_CALLS / len(cycles))):
        controller.reset()
        times += [controller.filter(state, command).solve_time for state, command in cycles]
    return float(np.median(times))
