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
from backup_cbf_ros.core.problem import Problem, keep_nan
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
        if problem.model.servo is None:  # a servo's model is too rough to gain from finer steps
            steps = max(steps, _FEWEST_HELD_STEPS)
        self.substeps = _whole(steps * min(self.period / horizon, 1.0))
        self.held_steps = (1 + self.periods) * self.substeps  # in one certificate

        self.x, self.u, self.p = problem.symbols()
        self.bounds = ca.SX.sym("d", len(self.disturbed))
        self._offset = ca.SX.sym("offset", problem.n if self.disturbed else 0)
        self.context = ca.vertcat(self.p, self.bounds, self._offset)
        self.push = ca.SX.zeros(problem.n)
        for i, index in enumerate(self.disturbed):
            self.push[index] = self.bounds[i]

    def corners(self, disturbance: Mapping[str, float]) -> Array:
        """The disturbance of each scenario, (count, disturbed states)."""
        bounds = [disturbance[self.problem.states[i]] for i in self.disturbed]
        return np.array(list(itertools.product(*((-b, b) for b in bounds))), dtype=float)

    def safe_set(self, centre: ca.SX) -> ca.SX:
        """The safe set at `x`, lowered so that the corners vouch for all that lies between them.

        A concave value, as of a fence, is least at a corner. A convex one, as of an obstacle that
        the corners could straddle, is above its tangent plane at `centre`, which is least at one.
        """
        safe_set, at_x = self.problem.safe_set, self.problem.safe_set(self.x, self.p)
        if not (self.disturbed and at_x.numel()):
            return at_x
        at_centre = safe_set(centre, self.p)
        plane = at_centre + finite_slopes(at_centre, centre) @ (self.x - centre)
        return keep_nan(ca.fmin(at_x, plane), at_x)

    def centre_function(self) -> ca.Function:
        """The mean of one number from each scenario."""
        values = [ca.SX.sym("value") for _ in range(self.count)]
        return traced("centre", values, sum(values) / self.count)

    def backup_field(self, backup: int) -> ca.Function:
        """(x, context) -> the paper's f_pi."""
        problem, p = self.problem, self.p
        u = problem.to_input(self.x, self.policy(backup, self.x), p)
        return traced("field", [self.x, self.context], problem.dynamics(self.x, u, p) + self.push)

    def held_step(self, dt: float | ca.SX, rate: ca.SX | None = None) -> Step:
        """One step from `x` with the command `u` held."""
        given = ca.vertcat(self.u, self.context)
        field = traced("held", [self.x, given], self.held_rate(self.x, self.u))
        # A servo's jumps are between its limits, which are only bounds to begin with.
        found = step(field, self.x, given, dt, self.problem.model.servo is None, rate)
        return found._replace(state=self.problem.hasten(self.x, found.state, self.u, dt, self.p))

    def held_rate(self, x: ca.SX, command: ca.SX) -> ca.SX:
        """dx/dt while `command` is held."""
        return self.problem.held(x, command, self.p) + self.push

    def policy(self, backup: int, x: ca.SX) -> ca.SX:
        """A backup's command when the plant is at `x`."""
        return self.problem.policies[backup](x - self._offset if self.disturbed else x, self.p)


def finite_slopes(values: ca.SX, x: ca.SX) -> ca.SX:
    """The Jacobian, with 0 where there is none, as for a root at zero."""
    slopes = ca.jacobian(values, x)
    return ca.if_else(ca.fabs(slopes) < ca.inf, slopes, 0)


def _whole(count: float) -> int:
    return max(1, math.ceil(count - 1e-9))
