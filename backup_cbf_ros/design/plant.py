"""A system with no backup yet, as the design sees it: its rates, slopes and margins, in batches."""

import math

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.anchor import extents
from backup_cbf_ros.analysis.batch import Mask, batched, least
from backup_cbf_ros.analysis.loop import held_step
from backup_cbf_ros.analysis.region import given_ranges
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings


class DesignError(BackupCbfError):
    """No backup was found. The message says why, and what to give."""


class Plant:
    """All of `problem` but its backups. States are (k, n) arrays, and commands (k, m).

    Attributes:
        drives: (n, n): whether the rate of the row's state depends on the column's.
        limits: (constraints, n): whether a constraint of the safe set depends on a state.
        pushes: (n,): the bounds of the disturbance.
        errors: (n,): the bounds of the error in the state that the policy is given.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings, self.period = problem, settings, settings.period
        (x, u, _), p = problem.symbols(), problem.parameters
        rate, safe = problem.held(x, u, p), problem.safe_set(x, p)
        self.rate, self.safe = batched([x, u], rate), batched([x], safe)
        self._slopes = batched([x, u], ca.jacobian(rate, ca.vertcat(x, u)))
        self._gradients = batched([x], ca.jacobian(safe, x))
        push, step = ca.SX.sym("push", problem.n), ca.SX.sym("step")
        self._step = batched([x, u, push, step], held_step(problem, x, u, push, step))
        self.drives, self.limits = _dependence(rate, x), _dependence(safe, x)
        self.lower, self.upper = given_ranges(problem)
        self.pushes, errors = (
            np.array([bounds.get(name, 0.0) for name in problem.states])
            for bounds in (settings.disturbance, settings.state_error)
        )
        self.errors = errors + self.pushes * settings.delay

    def is_safe(self, states: Array) -> Mask:
        """Which states are in the safe set."""
        return least(self.safe(states)) >= 0

    def gradients(self, states: Array) -> Array:
        """(k, constraints, n): the slopes of the safe set."""
        return self._gradients(states).reshape(len(states), -1, self.problem.n)

    def linearised(self, state: Array, command: Array) -> tuple[Array, Array]:
        """A and B at one state and command."""
        n = self.problem.n
        slopes = self._slopes(state[None], command[None]).reshape(n, -1)
        return slopes[:, :n], slopes[:, n:]

    def room(self, state: Array) -> Array:
        """(2, n): how far the safe set goes below and above `state` along each axis."""
        return np.array(extents(self.is_safe, state, list(range(len(state)))))

    def advance(
        self, states: Array, commands: Array, seconds: float, pace: float, pushes: Array | None
    ) -> Array:
        """The states after holding `commands`, in steps that follow a mode of `pace` 1/s."""
        count = int(np.clip(math.ceil(2 * pace * seconds), 1, 64))
        steps = np.full((len(states), 1), seconds / count)
        pushes = np.zeros_like(states) if pushes is None else pushes
        for _ in range(count):
            states = self._step(states, commands, pushes, steps)
        return states

    def names(self, which: Mask) -> str:
        """Some states, for a sentence."""
        return ", ".join(np.array(self.problem.states)[which])


def fastest_mode(matrix: Array) -> float:
    """The size of the largest eigenvalue, in 1/s."""
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))


def _dependence(values: ca.SX, x: ca.SX) -> Mask:
    rows = [
        [ca.depends_on(value, each) for each in ca.vertsplit(x)] for value in ca.vertsplit(values)
    ]
    return np.array(rows, dtype=bool)
