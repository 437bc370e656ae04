"""A saved map as something to run into, measured apart from the filter's own view of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NoReturn

import numpy as np
from scipy.ndimage import distance_transform_edt

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import ConstraintSpec
from backup_cbf_ros.perception.plane import Mask, Pose
from backup_cbf_ros.perception.readings import FREE, OCCUPIED, UNKNOWN, Grid, blocked
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.sim.ground.shape import Points, Shape, points
from backup_cbf_ros.sim.ground.world import World

_TILE = 1.0  # m: poses this near each other are measured against the same walls
_MOST_PLACES = 2500


class MapWalls(ConstraintSpec):
    """The gap from a `shape` to the cells of `grid` that the `settings` keep it out of."""

    def __init__(self, grid: Grid, settings: SensingSettings, shape: Shape) -> None:
        self.grid, self._shape, self._is_closed = grid, shape, settings.unknown_is_occupied
        self.blocked: Mask = blocked(grid.cells, self._is_closed, settings.occupied_from)
        self._origin = Pose(complex(*grid.origin[:2]), grid.origin[2])
        rows, columns = grid.cells.shape
        self.outline = self._placed(np.array([0, columns, columns + 1j * rows, 1j * rows]))
        world = World.from_grid(replace(grid, cells=np.where(self.blocked, OCCUPIED, FREE)))
        self._world = replace(world, room=self.outline.view(float)) if self._is_closed else world

    def build(self, corners: object, inputs: object) -> NoReturn:
        raise TypeError("a filter gets a map as obstacle points")

    def structure(self) -> object:
        return type(self)

    def values(self, states: Array, constants: Mapping[str, float]) -> Array:
        places, gaps = points(states[:, :2]), np.full(len(states), np.nan)
        tiles = np.where(np.isfinite(states[:, :3]).all(axis=1), np.round(places / _TILE), np.nan)
        for tile in np.unique(tiles[np.isfinite(tiles)]):
            gaps[tiles == tile] = self._world.clearance(self._shape, states[tiles == tile])
        return np.where(self.is_blocked(places), -np.abs(gaps), gaps)

    def is_blocked(self, places: Points) -> Mask:
        """Which `places` are in a cell to keep out of."""
        cells = np.nan_to_num(self._origin.inward(places) / self.grid.resolution)
        rows, columns = self.blocked.shape
        row, column = cells.imag.clip(0, rows - 1), cells.real.clip(0, columns - 1)
        is_on = (np.floor(row) == np.floor(cells.imag)) & (np.floor(column) == np.floor(cells.real))
        return np.where(is_on, self.blocked[row.astype(int), column.astype(int)], self._is_closed)

    def open_places(self) -> tuple[Points, Array]:
        """Places all over the floor that is known to be free, and the metres of it around each."""
        is_free = ~self.blocked & (self.grid.cells != UNKNOWN)
        room = distance_transform_edt(np.pad(is_free, 1))[1:-1, 1:-1]
        rows, columns = np.nonzero(is_free)
        some = np.random.default_rng(0).permutation(len(rows))[:_MOST_PLACES]
        places = self._placed(columns[some] + 0.5 + 1j * (rows[some] + 0.5))
        return places, room[rows[some], columns[some]] * self.grid.resolution

    def extent(self) -> Points:
        """The corners of the part that is not unknown."""
        rows, columns = (np.flatnonzero((self.grid.cells != UNKNOWN).any(axis=i)) for i in (1, 0))
        return self._placed(np.add.outer(columns[[0, -1]], 1j * rows[[0, -1]]).ravel())

    def _placed(self, cells: Points) -> Points:
        return np.asarray(self._origin.outward(cells * self.grid.resolution))
