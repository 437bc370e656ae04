"""Points along the edges between a grid's blocked cells and its free ones."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from backup_cbf_ros.perception.backlog import Steps
from backup_cbf_ros.perception.plane import Points, cell_keys
from backup_cbf_ros.perception.readings import Grid

SLICE = 1 << 18  # cells in a slice of work
_TILE = 0.4  # m: points are ordered tile by tile, so that neighbours in the array are close


def bands(cut: tuple[slice, slice]) -> range:
    """The first line of each slice of work. Lines run under each row, and over the last."""
    height, width = (each.stop - each.start for each in cut)
    return range(0, height + 1, max(SLICE // (width + 2), 1))


def trace(
    grid: Grid,
    cut: tuple[slice, slice],
    blocked: Callable[[Any], Any],
    is_blocked_outside: bool,
    disc: tuple[complex, float],
    spacing: float,
) -> Steps[Points]:
    """The points in a `disc`, in metres from the grid's corner, at most `spacing` apart.

    The `cut` holds the rows and the columns that reach a little beyond the disc.
    """
    cells, size, (centre, radius), firsts = grid.cells[cut], grid.resolution, disc, bands(cut)
    parts = math.ceil(size / spacing - 1e-3)
    between = np.arange(1, parts) / parts
    pieces: tuple[list[Points], ...] = [], [], []
    for first in firsts:
        if first:
            yield
        # The padding stands for what is off the map. Where it cuts the map instead, the false
        # edges are outside the disc.
        end = min(first + firsts.step, len(cells) + 1)
        band = np.full((end - first + 1, cells.shape[1] + 2), is_blocked_outside)
        rows = blocked(cells[max(first - 1, 0) : end])
        band[int(first == 0) :][: len(rows), 1:-1] = rows
        along_x, along_y = band[1:, 1:] != band[:-1, 1:], band[1:, 1:] != band[1:, :-1]
        corners = along_x | along_y | (band[1:, 1:] != band[:-1, :-1])
        kinds = (corners, np.zeros(1)), (along_x, between), (along_y, 1j * between)
        for found, (marks, offsets) in zip(pieces, kinds, strict=True):
            if len(offsets):
                y, x = np.divmod(np.flatnonzero(marks), marks.shape[1])
                points = np.add.outer(x + 1j * (y + first), offsets).ravel()
                points = (points + complex(cut[1].start, cut[0].start)) * size
                found.append(points[np.abs(points - centre) <= radius])
    points = np.concatenate([each for found in pieces for each in found])
    return np.asarray(points[np.argsort(cell_keys(points, _TILE), kind="stable")])
