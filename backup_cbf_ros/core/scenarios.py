"""The plants that the filter must keep safe: one for each corner of the disturbance's box.

Each scenario has a `context`: the parameters `p`, its disturbance, and the offset of its state
from the nominal prediction. The backup policy sees only that prediction, so it is evaluated at
the state less the offset. With no disturbance there is one scenario, and the context is `p`.
"""

import itertools
import math
from collections.abc import Mapping

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.integrate import Step, step
from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings

MOST_DISTURBED = 8
_FEWEST_HELD_STEPS = 200  # over the horizon: keeps a coarse `steps` out of the certificate


class Scenarios:
    """Symbols and vector fields that the rollout, the certificate and the prediction share."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        unknown = set(settings.disturbance) - set(problem.states)
        if unknown or len(settings.disturbance) > MOST_DISTURBED:
            raise ConfigError(
                f"a disturbance names at most {MOST_DISTURBED} of: {', '.join(problem.states)}"
            )
        self.problem, self.period = problem, settings.period
        self.disturbed = [
            i for i, name in enumerate(problem.states) if name in settings.disturbance
        ]
        self.count = 2 ** len(self.disturbed)
        horizon, steps = problem.model.horizon, problem.model.steps
        self.periods = _whole(horizon / self.period)
        self.substeps = _whole(max(steps, _FEWEST_HELD_STEPS) * min(self.period / horizon, 1.0))

        self.x, self.u, self.p = problem.symbols()
        self.bounds = ca.SX.sym("d", len(self.disturbed))
        offset = ca.SX.sym("offset", problem.n if self.disturbed else 0)
        self.context = ca.vertcat(self.p, self.bounds, offset)
        self.seen = self.x - offset if self.disturbed else self.x
        self.push = ca.SX.zeros(problem.n)
        for i, index in enumerate(self.disturbed):
            self.push[index] = self.bounds[i]

    def corners(self, disturbance: Mapping[str, float]) -> Array:
        """The disturbance of each scenario, (count, disturbed states)."""
        bounds = [disturbance[self.problem.states[i]] for i in self.disturbed]
        return np.array(list(itertools.product(*((-b, b) for b in bounds))), dtype=float)

    def arguments(self) -> tuple[list[ca.MX], ca.MX, ca.MX]:
        """Arguments (states, p, corners) of a whole function; each scenario's start and context.

        `states` holds the nominal state, followed by each scenario's where there are several.
        """
        states = ca.MX.sym("states", self.problem.n, 1 + self.count if self.disturbed else 1)
        p = ca.MX.sym("p", self.p.numel())
        corners = ca.MX.sym("corners", len(self.disturbed), self.count)
        if not self.disturbed:
            return [states, p, corners], states, p
        starts = states[:, 1:]
        offsets = starts - ca.repmat(states[:, 0], 1, self.count)
        contexts = ca.vertcat(ca.repmat(p, 1, self.count), corners, offsets)
        return [states, p, corners], starts, contexts

    def backup_field(self, backup: int) -> ca.Function:
        """(x, context) -> the paper's f_pi."""
        problem, p = self.problem, self.p
        u = problem.to_input(self.x, problem.policies[backup](self.seen, p), p)
        return traced("field", [self.x, self.context], problem.dynamics(self.x, u, p) + self.push)

    def held_step(self, dt: float | ca.SX) -> Step:
        """One step from `x` with the command `u` held."""
        given = ca.vertcat(self.u, self.context)
        field = traced(
            "held", [self.x, given], self.problem.held(self.x, self.u, self.p) + self.push
        )
        # A servo's jumps are between its limits, which are only bounds to begin with.
        return step(field, self.x, given, dt, locate=self.problem.model.servo is None)


def _whole(count: float) -> int:
    return max(1, math.ceil(count - 1e-9))
