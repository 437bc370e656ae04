"""run-time-assurance's implicit ASIF, with Euler steps in float32.

As published, its rows lack the paper's -grad(h) . f_pi term, so its QP turns infeasible and the
car leaves the lane. The term is added here.
"""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from run_time_assurance.constraint import ConstraintModule, PolynomialConstraintStrengthener
from run_time_assurance.controller import RTABackupController
from run_time_assurance.rta import ImplicitASIFModule

from benchmarks.lane import Lane
from benchmarks.timing import Array, Control


class _Constraint(ConstraintModule):
    def __init__(self, values: Callable[[Array], Array], index: int, lane: Lane) -> None:
        self._values, self._index = values, index
        self.is_terminal = values == lane.terminal_set
        last_only = {"subsample_constraints_num_least": 0, "keep_last": True}
        alpha = PolynomialConstraintStrengthener([0, lane.alpha])
        super().__init__(alpha=alpha, **(last_only if self.is_terminal else {}))

    def _compute(self, state: Array, params: Any) -> Array:
        return self._values(state)[self._index]


def build(lane: Lane, jit_whole: bool = False) -> Control:
    """`jit_whole` fuses the rollout and the rows, which the library jits apart by default."""

    class Policy(RTABackupController):
        def _generate_control(
            self, state: Array, step_size: float, controller_state: Any = None
        ) -> tuple[Array, None]:
            return lane.policy(jnp, state), None

    class Filter(ImplicitASIFModule):
        def _setup_constraints(self) -> OrderedDict[str, _Constraint]:
            return OrderedDict(
                (f"{values.__name__}_{i}", _Constraint(values, i, lane))
                for values in (lane.safe_set, lane.terminal_set)
                for i in range(len(values([0.0] * 3)))
            )

        def state_transition_system(self, state: Array) -> Array:
            return lane.f(jnp, state)

        def state_transition_input(self, state: Array) -> Array:
            return lane.g(jnp)

        def _pred_state(self, state: Array, step_size: float, control: Array) -> Array:
            return state + step_size * (lane.f(jnp, state) + lane.g(jnp) @ control)

        def invariance_constraints(
            self, constraint: _Constraint, start: Array, state: Array, slope: Array, params: Any
        ) -> tuple[Array, Array, Array]:
            row, bound, h = super().invariance_constraints(constraint, start, state, slope, params)
            if not constraint.is_terminal:
                # As Q f_pi(x), which equals f_pi(phi) but keeps the backup feasible under Euler.
                bound += constraint.grad(state, params) @ slope @ lane.backup_flow(jnp, start)
            return row, bound, h

    asif = Filter(
        backup_window=lane.horizon,
        backup_controller=Policy(),
        control_dim=2,
        control_bounds_low=lane.input_min,
        control_bounds_high=lane.input_max,
        jit_compile_dict={"generate_barrier_constraint_mats": jit_whole},
    )
    step = lane.horizon / lane.steps
    return lambda state, command: asif.filter_control(state, step, command)
