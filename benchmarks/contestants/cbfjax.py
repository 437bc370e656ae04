"""cbfjax's backup controller, jitted whole, with Euler steps.

It solves a relative of the paper's QP: one row on a soft minimum, blended with the backup policy.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from cbfjax.barriers.backup_barrier import BackupBarrier
from cbfjax.barriers.barrier import Barrier
from cbfjax.dynamics.base_dynamic import AffineInControlDynamics
from cbfjax.safe_controls.backup_safe_control import MinIntervBackupSafeControl
from immutabledict import immutabledict

from benchmarks.lane import Lane
from benchmarks.timing import Array, Control

_SMOOTHING = {"softmin_rho": 100.0, "softmax_rho": 100.0}
_BLENDING = {"epsilon": 0.0, "h_scale": 0.01, "feas_scale": 0.01}


def build(lane: Lane) -> Control:
    class Car(AffineInControlDynamics):
        def __init__(self) -> None:
            super().__init__(None)
            self._state_dim, self._action_dim = 3, 2

        def _f(self, x: Array) -> Array:
            return lane.f(jnp, x)

        def _g(self, x: Array) -> Array:
            return lane.g(jnp)

    car = Car()
    rollout = {
        "horizon": lane.horizon,
        "time_steps": lane.horizon / lane.steps,
        "integration_method": "euler",
    }

    def least(values: Callable[[Array], list[Array]]) -> Any:
        return Barrier(barrier_func=lambda x: jnp.min(jnp.array(values(x))), dynamics=car)

    barrier = BackupBarrier(
        state_barrier=least(lane.safe_set),
        backup_barriers=[least(lane.terminal_set)],
        backup_policies=[lambda x: lane.policy(jnp, x)],
        dynamics=car,
        cfg=immutabledict(rollout | _SMOOTHING | _BLENDING),
    )

    @jax.jit
    def control(state: Array, command: Array) -> Array:
        controller = MinIntervBackupSafeControl(
            action_dim=2,
            alpha=lambda h: lane.alpha * h,
            dynamics=car,
            barrier=barrier,
            desired_control=lambda _: command,
            control_low=lane.input_min,
            control_high=lane.input_max,
        )
        return controller.optimal_control(state, controller.get_init_state())[0]

    return lambda state, command: np.asarray(control(state, command))
