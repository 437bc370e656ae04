"""The backup filter and its baselines in closed loop, under one hostile command."""

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.closed_loop import Controller, Run, run_closed_loop
from backup_cbf_ros.sim.hostile import Attack
from backup_cbf_ros.study.explicit import ExplicitFilter, high_order_barrier, plain_barrier
from backup_cbf_ros.study.progress import progress_bar

PLAIN, HIGH_ORDER, HJ, SOS, BACKUP = "plain CBF", "high-order CBF", "HJ", "SOS", "backup CBF"


@dataclass(frozen=True)
class Trial:
    """One filter's run."""

    controller: Controller
    run: Run

    @property
    def infeasible(self) -> Mask:
        """The cycles in which no input was found that meets the filter's own conditions."""
        return np.array([mode in (Mode.BACKUP, Mode.RECOVER) for mode in self.run.modes])

    @property
    def solved(self) -> Mask:
        """The cycles in which the QP changed the command."""
        return np.array([mode is Mode.FILTER for mode in self.run.modes])


def run_trials(
    safety: SafetyFilter, start: Array, attack: Attack, barriers: Mapping[str, ca.Function]
) -> dict[str, Trial]:
    """The classic CBFs, the QP on each of `barriers`, and the backup filter, at the same alpha."""
    problem, settings = safety.problem, safety.settings
    classic = {
        PLAIN: plain_barrier(problem),
        HIGH_ORDER: high_order_barrier(problem, settings.alpha),
    }
    controllers: dict[str, Controller] = {
        name: ExplicitFilter(problem, settings, barrier)
        for name, barrier in {**classic, **barriers}.items()
    }
    controllers[BACKUP] = safety
    trials = {}
    with progress_bar("closed loop", len(controllers)) as bar:
        for name, controller in controllers.items():
            trials[name] = run_trial(controller, start, attack)
            bar.update()
    return trials


def run_trial(controller: Controller, start: Array, attack: Attack) -> Trial:
    """Hold the attack's command and disturbance."""
    run = run_closed_loop(controller, start, attack.command, attack.duration, push=attack.push)
    return Trial(controller, run)
