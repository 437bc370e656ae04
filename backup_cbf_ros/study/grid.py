"""The box of states on which sets are compared, cut into equal cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array

PADDING = 3  # cells around the box for Hamilton-Jacobi, so that a constraint may lie on its face
_BATCH = 4096  # states


@dataclass(frozen=True)
class Grid:
    """Values live at cell centres, so the share of cells in a set is its share of the volume."""

    lower: Array
    upper: Array
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of cells."""
        return math.prod(self.shape)

    @property
    def spacing(self) -> Array:
        """The width of a cell along each state."""
        return np.asarray((self.upper - self.lower) / np.array(self.shape))

    @property
    def axes(self) -> list[Array]:
        """The cell centres along each state."""
        sides = zip(self.lower, self.spacing, self.shape, strict=True)
        return [start + width * (np.arange(cells) + 0.5) for start, width, cells in sides]

    def padded(self, cells: list[int]) -> "Grid":
        """The same cells, and `cells[i]` more at both ends of state i."""
        extra = self.spacing * np.array(cells)
        shape = tuple(count + 2 * more for count, more in zip(self.shape, cells, strict=True))
        return Grid(self.lower - extra, self.upper + extra, shape)

    def states(self, flat_indices: NDArray[np.intp]) -> Array:
        """The centres of some cells, one in each row."""
        indices = np.column_stack(np.unravel_index(flat_indices, self.shape))
        return np.asarray(self.lower + self.spacing * (indices + 0.5))

    def evaluate(self, function: Callable[[Array], Array]) -> Array:
        """`function` of every centre, in batches: (k, n) -> (k, ...) gives (*shape, ...)."""
        starts = range(0, self.size, _BATCH)
        batches = (np.arange(start, min(start + _BATCH, self.size)) for start in starts)
        values = np.concatenate([function(self.states(batch)) for batch in batches])
        return values.reshape(*self.shape, *values.shape[1:])
