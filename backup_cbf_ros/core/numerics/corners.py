"""The plants that the filter must keep safe: one for each corner of the box of errors.

Each has a `context`: the parameters `p`, its disturbance, its error of measurement, and the
offset of its state from the nominal prediction.

The backup policy sees only that prediction, so it is evaluated at
the state less the offset. With no disturbance there is one plant, and the context is `p`.
"""

import itertools
import math

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Call, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.numerics.integrate import Step, step
from backup_cbf_ros.core.problem import Problem, keep_nan
from backup_cbf_ros.core.settings import Settings

MOST_DISTURBED = 8
FEWEST_HELD_STEPS = 200  # over the horizon: keeps a coarse `steps` out of the certificate


class DisturbanceCorners:
    """Symbols and vector fields that the rollout, the certificate and the prediction share."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        named = [*settings.disturbance, *settings.state_error]
        if set(named) - set(problem.states) or len(named) > MOST_DISTURBED:
            raise ConfigError(
                f"disturbances and state errors together name at most {MOST_DISTURBED} of: "
                + ", ".join(problem.states)
            )
        if named and problem.flows:
            raise ConfigError("a backup with a flow allows for no disturbance and no state error")
        self.problem, self.period = problem, settings.period
        self.disturbed, self.mismeasured = (
            [i for i, name in enumerate(problem.states) if name in bounds]
            for bounds in (settings.disturbance, settings.state_error)
        )
        self.count = 2 ** len(named)
        horizon, steps = problem.model.horizon, problem.model.steps
        self.periods = _whole(horizon / self.period)
        if problem.actuator.is_exact:
            steps = max(steps, FEWEST_HELD_STEPS)
        self.substeps = _whole(steps * min(self.period / horizon, 1.0))
        if problem.flows:  # one step holds the command, and then all of the backup
            self.periods, self.substeps = 0, 1
        self.held_steps = (1 + self.periods) * self.substeps  # in one certificate

        self.x, self.u, self.p = problem.symbols()
        self.bounds, self.errors = (
            ca.SX.sym("d", len(i)) for i in (self.disturbed, self.mismeasured)
        )
        self.offset = ca.SX.sym("offset", problem.n if named else 0)
        parts = {"parameters": self.p, "disturbance": self.bounds, "error": self.errors}
        parts["offset"] = self.offset
        self.context_record = Record("context", **{k: part.numel() for k, part in parts.items()})
        self.context = self.context_record.pack(**parts)
        self.push = ca.SX.zeros(problem.n)
        for i, index in enumerate(self.disturbed):
            self.push[index] = self.bounds[i]

    def table(self, settings: Settings) -> Array:
        """A row for each corner of the box in `settings`: its disturbances, then its errors."""
        bounds = [settings.disturbance[self.problem.states[i]] for i in self.disturbed]
        bounds += [settings.state_error[self.problem.states[i]] for i in self.mismeasured]
        return np.array(list(itertools.product(*((-b, b) for b in bounds))), dtype=float)

    def safe_set(self, centre: ca.SX) -> ca.SX:
        """The safe set at `x`, lowered so that the corners vouch for all that lies between them.

        A concave value, as of a bound, is least at a corner. A convex one, as of an obstacle that
        the corners could straddle, is above its tangent plane at `centre`, which is least at one.
        """
        safe_set, at_x = self.problem.safe_set, self.problem.safe_set(self.x, self.p)
        if not (self.count > 1 and at_x.numel()):
            return at_x
        at_centre = safe_set(centre, self.p)
        plane = at_centre + finite_slopes(at_centre, centre) @ (self.x - centre)
        return keep_nan(ca.fmin(at_x, plane), at_x)

    def mean_function(self) -> ca.Function:
        """The mean of one number from each corner."""
        values = [ca.SX.sym("value") for _ in range(self.count)]
        return traced("mean", values, sum(values) / self.count)

    def bind_mean(self, library: Library, tables: Array) -> tuple[Array, list[Call]]:
        """The mean of `tables`, one for each corner, and the calls of `library` that fill it."""
        if self.count == 1:
            return tables[0], []
        mean = np.zeros_like(tables[0])
        return mean, [library.bind("mean", *tables, into=[mean])]

    def backup_field(self, backup: int) -> ca.Function:
        """(x, context) -> the paper's f_pi."""
        problem, p = self.problem, self.p
        u = problem.to_input(self.x, self.policy(backup, self.x), p)
        return traced("field", [self.x, self.context], problem.dynamics(self.x, u, p) + self.push)

    def backup_step(self, backup: int) -> ca.SX:
        """The state one checkpoint after `x`, under the backup policy with this index."""
        model = self.problem.model
        if self.problem.flows:
            return self.problem.flows[backup](self.x, model.horizon / model.steps, self.p)
        return step(self.backup_field(backup), self.x, self.context, model.horizon / model.steps)[0]

    def held_step(self, dt: float | ca.SX, rate: ca.SX | None = None) -> Step:
        """One step from `x` with the command `u` held."""
        given = ca.vertcat(self.u, self.context)
        field = traced("held", [self.x, given], self.held_rate(self.x, self.u))
        # An actuator that only bounds the robot gains nothing from locating its jumps.
        found = step(field, self.x, given, dt, self.problem.actuator.is_exact, rate)
        worst = self.problem.worst_step(self.x, found.state, self.u, dt, self.p)
        return found._replace(state=worst)

    def held_rate(self, x: ca.SX, command: ca.SX) -> ca.SX:
        """dx/dt while `command` is held."""
        return self.problem.held(x, command, self.p) + self.push

    def policy(self, backup: int, x: ca.SX) -> ca.SX:
        """A backup's command when the plant is at `x`."""
        return self.problem.policies[backup](x - self.offset if self.count > 1 else x, self.p)


def finite_slopes(values: ca.SX, x: ca.SX) -> ca.SX:
    """The Jacobian, with 0 where there is none, as for a root at zero."""
    slopes = ca.jacobian(values, x)
    return ca.if_else(ca.fabs(slopes) < ca.inf, slopes, 0)


def _whole(count: float) -> int:
    return max(1, math.ceil(count - 1e-9))
