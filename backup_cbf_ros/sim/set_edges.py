"""Which constraint ends the filter's set, along its edge in a slice."""

from collections import defaultdict

import numpy as np

from backup_cbf_ros.analysis.batch import batched
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.quantities import Quantities

_MOST_NAMED = 200  # places along the edge; the others take the name of the nearest


def limits(
    safety: SafetyFilter, quantities: Quantities, states: Array, heights: Array
) -> dict[str, Array]:
    """By name, the states at which a constraint ends the set, from the longest stretch down.

    `heights` is h on a grid, whose `states` are given row by row.
    """
    index = np.arange(heights.size).reshape(heights.shape)
    neighbours = (index[:, :-1], index[:, 1:]), (index[:-1], index[1:])
    pairs, h = (
        np.vstack([np.stack(each, -1).reshape(-1, 2) for each in neighbours]),
        heights.ravel(),
    )
    pairs = pairs[(h[pairs[:, 0]] >= 0) != (h[pairs[:, 1]] >= 0)]
    if not len(pairs):
        return {}
    inner, outer = np.where(h[pairs[:, :1]] >= 0, pairs, pairs[:, ::-1]).T
    shares = (h[inner] / (h[inner] - h[outer]))[:, None]
    edge = states[inner] + shares * (states[outer] - states[inner])

    named = np.random.default_rng(0).permutation(len(outer))[:_MOST_NAMED]
    blame, names = _Blame(safety, quantities), []
    with working("naming the constraints", len(named)) as task:
        for state in states[outer[named]]:
            names.append(blame.name(state))
            task.done += 1
    cells = np.column_stack(np.divmod(outer, heights.shape[1])) @ [1j, 1]
    found = defaultdict(list)
    for cell, state in zip(cells, edge, strict=True):
        found[names[np.abs(cells[named] - cell).argmin()]].append(state)
    return {name: np.array(found[name]) for name in sorted(found, key=lambda n: -len(found[n]))}


class _Blame:
    """Just outside the set only one constraint is broken, so units need not be compared."""

    def __init__(self, safety: SafetyFilter, quantities: Quantities) -> None:
        self._safety, self._quantities, problem = safety, quantities, safety.problem
        x = problem.symbols()[0]
        self._terminals = [batched([x], f(x, problem.parameters)) for f in problem.terminal_sets]

    def name(self, state: Array) -> str:
        """The constraint that the best backup from `state` breaks the most."""
        safety, worst = self._safety, []
        given = state[: len(safety.config.measured)]
        # The filter keeps more than these margins, as for a disturbance, so ask it which part.
        (h_path,), (h_terminal,) = safety.barrier_parts(given[None])
        for backup, names, terminal in zip(
            safety.problem.backups, safety.problem.terminal_names, self._terminals, strict=True
        ):
            path = safety.backup_trajectory(given, backup)
            lows = {name: v.min() for name, v in self._quantities.margins(path).items()}
            ends = dict(zip(names, terminal(path[-1:])[0], strict=True))
            if h_terminal < min(h_path, 0.0) and min(lows.values(), default=0.0) >= 0:
                lows = {f"terminal set: {name}": value for name, value in ends.items()}
            worst.append(min(((v, name) for name, v in lows.items()), default=(0.0, "the backup")))
        return max(worst)[1]
