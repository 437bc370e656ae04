"""Ask about states other than the robot's: for plots, checks and comparisons."""

from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.program import BATCH
from backup_cbf_ros.core.workspace import Workspace


class Rows(NamedTuple):
    """The QP's rows at a state: `normals @ u >= bounds`, with unit normals or zero ones."""

    normals: Array
    bounds: Array
    names: tuple[str, ...]  # the safe set at each checkpoint, then the terminal set


class Survey:
    """Rollouts with no tangents, and none of the obstacle points."""

    def __init__(self, problem: Problem, library: Library, workspace: Workspace) -> None:
        self._batch, self._steps = np.zeros((BATCH, problem.n)), problem.model.steps
        given = workspace.parameters, workspace.corners
        backups = range(len(problem.backups))
        self._barriers = [library.bind(f"barrier_{i}", self._batch, *given) for i in backups]
        self._surveys = [library.bind(f"survey_{i}", self._batch[0], *given) for i in backups]
        self._policies = [library.bind(f"policy_{i}", self._batch[0], given[0]) for i in backups]

    def heights(self, states: Array) -> Array:
        """(k, 2): h_path and h_terminal of each state, under its best backup; -inf for NaN."""
        best = np.full((len(states), 2), -np.inf)
        for start in range(0, len(states), BATCH):
            chunk, found = states[start : start + BATCH], best[start : start + BATCH]
            self._batch[: len(chunk)] = chunk
            finite = np.isfinite(self._batch[: len(chunk)]).all(axis=1)
            for barrier in self._barriers:
                barrier.run()
                heights = barrier.outputs[0][: len(chunk)]
                better = finite & (heights.min(axis=1) > found.min(axis=1))
                found[better] = heights[better]
        return best

    def trajectory(self, state: Array, backup: int) -> Array:
        """(steps + 1, n). Under a disturbance, the mean over the corners of its box."""
        self._batch[0] = state
        self._surveys[backup].run()
        states = self._surveys[backup].outputs[1]
        mean: Array = states.reshape(-1, self._steps + 1, len(state)).mean(axis=0)
        return mean

    def command(self, state: Array, backup: int) -> Array:
        """The backup policy's command."""
        self._batch[0] = state
        self._policies[backup].run()
        return self._policies[backup].outputs[0].copy()
