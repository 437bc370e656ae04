"""The barrier on many states at once, for plots, checks and comparisons."""

import numpy as np

from backup_cbf_ros.codegen.library import Call, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.cycle import CoreFilter

_BATCH = 64
_WORTH_A_COMPILE = 4096  # states: fewer go through the cycle's own code, one at a time


class BatchBarrier:
    """Evaluates the barrier of the filter `core`, with its present numbers and data."""

    def __init__(self, core: CoreFilter) -> None:
        self._core = core
        self._backups: list[Call] = []  # compiled when they are first wanted

    def heights(self, states: Array) -> Array:
        """(k, 2): h_path and h_terminal of `states`, (k, n), under the best backup policy."""
        core = self._core
        if core.problem.constraints or core.corners.count > 1 or len(states) < _WORTH_A_COMPILE:
            return np.reshape([self._one(state) for state in states], (-1, 2))
        if not self._backups:
            self._compile()
        return self._abreast(states)

    def _one(self, state: Array) -> tuple[float, float]:
        self._core.place(state)
        best = max((each.evaluate() for each in self._core.selector.backups), key=lambda e: e.h)
        return best.h_path, best.h_terminal

    def _compile(self) -> None:
        """Rollouts with no tangents, a batch abreast."""
        corners, parameters = self._core.corners, self._core.inputs.parameters
        problem, x, p = corners.problem, corners.x, corners.p
        steps, backups = problem.model.steps, range(len(problem.backups))
        found = [traced("safe", [x, p], problem.safe_set(x, p))]
        for i in backups:
            found.append(traced(f"flow_{i}", [x, p], corners.backup_step(i)))
            found.append(traced(f"terminal_{i}", [x, p], problem.terminal_sets[i](x, p)))
        library = Library(found, self._core.library.compiled)

        self._states = states = np.zeros((steps + 1, _BATCH, problem.n))
        self._safe = np.zeros((steps + 1, _BATCH, len(problem.safe_names)))
        for i in backups:
            terminal = np.zeros((_BATCH, len(problem.terminal_names[i])))
            calls = [
                library.bind(f"flow_{i}", states[:-1], parameters, into=[states[1:]]),
                library.bind("safe", states, parameters, into=[self._safe]),
                library.bind(f"terminal_{i}", states[-1], parameters, into=[terminal]),
            ]
            self._backups.append(library.sequence(calls, [terminal]))

    def _abreast(self, states: Array) -> Array:
        best = np.full((len(states), 2), -np.inf)
        for start in range(0, len(states), _BATCH):
            chunk, found = states[start : start + _BATCH], best[start : start + _BATCH]
            self._states[0, : len(chunk)] = chunk
            for backup in self._backups:
                backup.run()
                path, terminal = self._safe.min(axis=0), backup.outputs[0]
                heights = np.column_stack([path.min(axis=1), terminal.min(axis=1)])
                heights[~np.isfinite(self._states[-1]).all(axis=1)] = -np.inf
                better = heights[: len(chunk)].min(axis=1) > found.min(axis=1)
                found[better] = heights[: len(chunk)][better]
        return best
