"""The backup loop as the node runs it: sampled at the rate, held, and disturbed."""

import itertools
import math
from collections.abc import Iterator

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.batch import Batch, Mask, batched, least
from backup_cbf_ros.core.arrays import Array, Scalar
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings

_MOST_TICKS = 400  # in a horizon; a faster loop is looked at every few periods
_MOST_SUBSTEPS = 64
_MOST_CORNERS = 16


class BackupLoop:
    """One backup policy and its sets, for (k, n) arrays of states.

    It integrates on its own rather than through the filter's rollout, whose step is one of the
    things under test. Time advances in ticks, each a whole number of control periods.
    Constraints that are data, such as zones, count only `with_data`.
    """

    def __init__(
        self, problem: Problem, settings: Settings, backup: int = 0, with_data: bool = False
    ) -> None:
        self.problem, self.settings, self.backup = problem, settings, backup
        x, u, _ = problem.symbols()
        p = problem.parameters
        command = problem.policies[backup](x, p)
        self.policy = batched([x], command)
        self.rate = batched([x], problem.held(x, command, p))
        self._safe, self._with_data = batched([x], problem.safe_set(x, p)), with_data
        self.terminal = batched([x], problem.terminal_sets[backup](x, p))
        self._plant_slope = batched([x, u], ca.jacobian(problem.held(x, u, p), x))

        periods = problem.model.horizon * settings.rate
        self._stride = math.ceil(periods / _MOST_TICKS)
        self.tick = self._stride * settings.period
        self.horizon_ticks = math.ceil(periods / self._stride - 1e-9)
        self.bound = np.array([settings.disturbance.get(name, 0.0) for name in problem.states])
        self.substeps = 0
        self._build(min(settings.period, problem.model.horizon / problem.model.steps))

    def resolve(self, state: Array) -> None:
        """Shorten the integration step until it follows the plant's fastest mode at `state`."""
        slope = self._plant_slope(state[None], self.policy(state[None])).reshape(len(state), -1)
        if np.isfinite(slope).all() and (fastest := np.abs(np.linalg.eigvals(slope)).max()) > 0:
            self._build(0.7 / fastest)

    def safe(self, states: Array) -> Array:
        """The safe set's values at each state."""
        if self._with_data and self.problem.constraints:
            return np.column_stack([self._safe(states), self.problem.data_values(states)])
        return self._safe(states)

    def is_safe(self, states: Array) -> Mask:
        """Which states are in the safe set."""
        return least(self.safe(states)) >= 0

    def is_home(self, states: Array) -> Mask:
        """Which states are in both the safe set and the terminal set."""
        return self.is_safe(states) & (least(self.terminal(states)) >= 0)

    def advance(
        self, states: Array, pushes: Array | None = None, commands: Array | None = None
    ) -> Array:
        """One tick under disturbances `pushes`. The policy sets each command that is NaN."""
        if pushes is None:
            pushes = np.zeros_like(states)
        if commands is None:
            commands = np.full((len(states), self.problem.m), np.nan)
        return self._advance(states, pushes, commands)

    def run(
        self, states: Array, ticks: int, pushes: Array | None = None, commands: Array | None = None
    ) -> Iterator[Array]:
        """The states after each tick."""
        for _ in range(ticks):
            states = self.advance(states, pushes, commands)
            yield states

    def affordable(self, operations: float, ticks: int, most: int) -> int:
        """How many runs of `ticks` fit a budget. It counts work, not time, to be repeatable."""
        return int(np.clip(operations / (self.tick_cost * ticks), 16, most))

    def random_pushes(self, count: int, rng: np.random.Generator) -> Array:
        """Corners of the disturbance's box."""
        pushes: Array = self.bound * rng.choice([-1.0, 1.0], (count, len(self.bound)))
        return pushes

    def named(self, state: Array) -> dict[str, float]:
        """A state as a finding shows it."""
        return dict(zip(self.problem.states, state.tolist(), strict=True))

    def _build(self, step: float) -> None:
        problem, period = self.problem, self.settings.period
        substeps = min(math.ceil(period / step - 1e-9), _MOST_SUBSTEPS)
        if substeps <= self.substeps:
            return
        self.substeps = substeps
        x, chosen, _ = problem.symbols()
        push = ca.SX.sym("push", problem.n)
        # The prediction over the delay cannot know the disturbance, so the policy sees that error.
        policy = problem.policies[self.backup](x - push * self.settings.delay, problem.parameters)
        command = ca.if_else(ca.fabs(chosen) < math.inf, chosen, policy)
        end = x
        for _ in range(substeps):
            end = held_step(problem, end, command, push, period / substeps)
        one_period = ca.Function("period", [x, push, chosen], [ca.densify(end)])
        self.tick_cost = one_period.n_instructions() * self._stride
        self._advance = Batch(_repeated(one_period, self._stride))


def held_step(problem: Problem, x: Scalar, command: Scalar, push: Scalar, step: Scalar) -> Scalar:
    """One RK4 step of the plant, with the command and the disturbance held."""

    def rate(state: Scalar) -> Scalar:
        return problem.held(state, command, problem.parameters) + push

    k1 = rate(x)
    k2 = rate(x + step / 2 * k1)
    k3 = rate(x + step / 2 * k2)
    after = x + step / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + step * k3))
    if not (problem.actuator.is_exact or problem.flows):  # a bound, which no plant follows
        return after
    return problem.worst_step(x, after, command, step, problem.parameters)


def corners(lower: Array, upper: Array) -> Array:
    """The corners of a box, or a fixed choice of them where they are many."""
    if np.count_nonzero(lower != upper) > math.log2(_MOST_CORNERS):
        picks = np.random.default_rng(0).random((_MOST_CORNERS // 2, len(lower))) < 0.5
        picks[0] = True
        return np.where(np.vstack([picks, ~picks]), upper, lower)
    sides = [sorted({low, high}, reverse=True) for low, high in zip(lower, upper, strict=True)]
    return np.array(list(itertools.product(*sides)))


def _repeated(function: ca.Function, times: int) -> ca.Function:
    if times == 1:
        return function
    arguments = function.mx_in()
    return ca.Function("tick", arguments, [function.fold(times)(*arguments)])
