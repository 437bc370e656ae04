"""The barrier on many states at once, for plots, checks and comparisons."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.integrate import step
from backup_cbf_ros.core.native import Library, traced
from backup_cbf_ros.core.scenarios import Scenarios

_BATCH = 64


class Survey:
    """Rollouts with no tangents, a batch abreast. It knows no disturbance and no obstacle point."""

    def __init__(self, scenarios: Scenarios, parameters: Array, compile: bool) -> None:
        problem, x, p = scenarios.problem, scenarios.x, scenarios.p
        steps, backups = problem.model.steps, range(len(problem.backups))
        found = [traced("safe", [x, p], problem.safe_set(x, p))]
        for i in backups:
            after = step(scenarios.backup_field(i), x, p, problem.model.horizon / steps).state
            found.append(traced(f"flow_{i}", [x, p], after))
            found.append(traced(f"terminal_{i}", [x, p], problem.terminal_sets[i](x, p)))
        library = Library(found, compile)

        self._states = states = np.zeros((steps + 1, _BATCH, problem.n))
        self._safe = np.zeros((steps + 1, _BATCH, len(problem.safe_names)))
        self._backups = []
        for i in backups:
            terminal = np.zeros((_BATCH, len(problem.terminal_names[i])))
            calls = [
                library.bind(f"flow_{i}", states[:-1], parameters, into=[states[1:]]),
                library.bind("safe", states, parameters, into=[self._safe]),
                library.bind(f"terminal_{i}", states[-1], parameters, into=[terminal]),
            ]
            self._backups.append(library.sequence(calls, [terminal]))

    def heights(self, states: Array) -> Array:
        """(k, 2): h_path and h_terminal of each state, under its best backup; -inf for NaN."""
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
