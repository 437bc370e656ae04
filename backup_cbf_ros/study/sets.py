"""A backup policy's set beside the largest one, and the cells where their order is wrong."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from backup_cbf_ros.analysis.batch import Mask, batched, least
from backup_cbf_ros.analysis.region import sampling_box
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.study import hamilton_jacobi
from backup_cbf_ros.study.grid import Grid
from backup_cbf_ros.study.progress import progress_bar

GRID_ERROR = "next to a cell of the Hamilton-Jacobi set: the error of its grid"
UNEXPLAINED = "over a cell from the Hamilton-Jacobi set: refine the grid, and run backup-cbf check"


@dataclass(frozen=True)
class Sets:
    """Values on one grid. Each set is where its value is at least zero."""

    safety: SafetyFilter
    grid: Grid
    safe: Array
    h_path: Array
    h_terminal: Array
    value: hamilton_jacobi.ValueFunction

    @property
    def backup(self) -> Array:
        """It has the sign of h, without the terminal set's small cap, which would bend outlines."""
        lowest = np.minimum(self.h_path, self.h_terminal)
        return np.where(self.h_terminal >= 0, self.h_path, lowest)

    @property
    def largest(self) -> Array:
        """The Hamilton-Jacobi value."""
        return self.value.in_box


@dataclass(frozen=True)
class Breach:
    """The cells of a set that lie outside one that should hold it, for one reason."""

    claim: str
    reason: str
    states: Array
    depths: Array  # the outer set's value there, so negative


def measure_sets(
    safety: SafetyFilter, cells: int, value: hamilton_jacobi.ValueFunction | None = None
) -> Sets:
    """Evaluate on the model's ranges. Another policy for the same system can reuse `value`."""
    problem = safety.problem
    grid = Grid(*sampling_box(problem, safety.settings), (cells,) * problem.n)
    value = value or hamilton_jacobi.solve(problem, grid, safety.settings.disturbance)
    x, _, _ = problem.symbols()
    safe_set = batched([x], problem.safe_set(x, problem.parameters))
    with progress_bar("backup set", grid.size) as bar:

        def evaluate(states: Array) -> Array:
            values = np.column_stack([least(safe_set(states)), *safety.barrier_parts(states)])
            bar.update(len(states))
            return values

        safe, h_path, h_terminal = np.moveaxis(grid.evaluate(evaluate), -1, 0)
    return Sets(safety, grid, safe, h_path, h_terminal, value)


def volume(values: Array) -> float:
    """The set's share of the box."""
    return float(np.mean(values >= 0))


def breaches(claim: str, grid: Grid, outer: Array, reasons: dict[str, Mask]) -> list[Breach]:
    """Sort the cells of the masks that are outside `outer` by the first reason that holds."""
    found, left = [], outer < 0
    for reason, applies in reasons.items():
        if (cells := left & applies).any():
            found.append(Breach(claim, reason, grid.states(np.flatnonzero(cells)), outer[cells]))
        left &= ~applies
    return found


def outside_largest(claim: str, sets: Sets, inner: Array) -> list[Breach]:
    """No control invariant set can reach past the largest, so each such cell is an error."""
    modes = ["wrap" if wraps else "nearest" for wraps in sets.value.periodic]
    near = ndimage.maximum_filter(sets.largest, size=3, mode=modes) >= 0
    inside = inner >= 0
    return breaches(
        claim, sets.grid, sets.largest, {GRID_ERROR: inside & near, UNEXPLAINED: inside}
    )
