"""Questions that can be put to a filter between its cycles, for plots, markers and tests."""

from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.batch_barrier import BatchBarrier
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.core.evaluator import BackupEvaluator
from backup_cbf_ros.core.expression_constraint import BoundExpressions
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings


class Rows(NamedTuple):
    """The QP's rows at a state: `normals @ u >= bounds`, with unit normals or zero ones."""

    normals: Array  # (k, m)
    bounds: Array  # (k,)
    names: tuple[str, ...]  # the safe set at each checkpoint, then the terminal set


class Inspection:
    """The part of `SafetyFilter` that looks into its `core`, and changes no later command."""

    def __init__(self, core: CoreFilter) -> None:
        self._core, self._batch = core, BatchBarrier(core)

    @property
    def problem(self) -> Problem:
        """The traced model, with its present numbers: the declared ones, or worse measured ones."""
        return self._core.problem

    @property
    def settings(self) -> Settings:
        """The present rate and `filter.*` keys."""
        return self._core.settings

    @property
    def state(self) -> Array | None:
        """(n,): the state predicted for the moment at which the last command acts."""
        predictor = self._core.predictor
        return predictor.last_states[0].copy() if predictor.has_state else None

    def active_points(self) -> Array:
        """(k, 2): the obstacle points that changed the last command, in the state's frame."""
        return np.reshape([cause.place for cause in self._core.causes if cause.place], (-1, 2))

    def barrier(self, states: Array) -> Array:
        """(k,): the h of each row of `states`, (k, n), under its best backup policy."""
        lowest: Array = np.minimum(*self.barrier_parts(states))
        return lowest

    def barrier_parts(self, states: Array) -> tuple[Array, Array]:
        """(k,) each: h_path and h_terminal of the rows of `states`, (k, n); -inf if not finite."""
        states = np.atleast_2d(states)
        if states.ndim != 2 or states.shape[1] != self.problem.n:
            raise ValueError(f"states must have shape (k, {self.problem.n}), not {states.shape}")
        h_path, h_terminal = self._batch.heights(states).T
        return h_path, h_terminal

    def backup_trajectory(self, state: Vector | None = None, backup: str | None = None) -> Array:
        """(steps + 1, n): where a backup policy leads; under a disturbance, on average.

        Args:
            state: The start, (n,); by default the predicted `state`.
            backup: The policy's name; by default the one in use.
        """
        start = self.state if state is None else state
        if start is None:
            return np.zeros((0, self.problem.n))
        mean: Array = self._evaluated(start, backup).rollout.states.mean(axis=0)
        return mean

    def backup_command(self, state: Vector, backup: str | None = None) -> Array:
        """(m,): what the policy named `backup`, by default the one in use, commands at `state`."""
        command: Array = self._evaluated(state, backup).frame.policy.copy()
        return command

    def rows(self, state: Vector, backup: str | None = None) -> Rows:
        """The rows, on the input, of the safe and terminal sets. Arguments: `backup_command`'s."""
        evaluator, inputs = self._evaluated(state, backup), self._core.inputs
        found = evaluator.constraints[0]
        assert isinstance(found, BoundExpressions)
        legacy = self.problem.to_input(inputs.state, evaluator.frame.limited, inputs.parameters)
        normals = found.normals / evaluator.frame.unit
        bounds = found.bounds + normals @ legacy.full().ravel()
        sizes = np.linalg.norm(normals, axis=1)
        sizes[sizes == 0] = 1.0
        return Rows(normals / sizes[:, None], bounds / sizes, tuple(c.name for c in found.causes))

    def _evaluated(self, state: Vector, name: str | None) -> BackupEvaluator:
        core = self._core
        backups = core.selector.backups
        chosen = (
            core.selector.current if name is None else backups[core.problem.backups.index(name)]
        )
        core.place(state)
        core.inputs.ask(0.0)
        return chosen.evaluate().backup
