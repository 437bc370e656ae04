"""A keep-out map as the outline of its blocked cells near the robot."""

import math
from typing import Any

import numpy as np

from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.plane import NO_POINTS, Mask, Points, Pose, cell_keys
from backup_cbf_ros.perception.readings import OCCUPIED, OCCUPIED_FROM, Grid, SensingError, blocked

ROAM = 0.5  # m that the robot may move before the window is cut again
FINEST_SPACING = 0.02  # m between points, however small the margin
_TILE = 0.4  # m: points are ordered tile by tile, so that neighbours in the array are close


def middle_of(envelope: Envelope) -> complex:
    """The middle of the footprint, in the base frame."""
    x_min, x_max, y_min, y_max = envelope.footprint.bounds
    return complex(x_min + x_max, y_min + y_max) / 2


def lead_out(outline: Points, robot: Pose, envelope: Envelope) -> Points:
    """One point under a robot inside `outline`: it gets safer only toward the nearest edge."""
    centre = middle_of(envelope)
    ways = robot.inward(outline) - centre
    inward = -np.exp(1j * np.angle(ways[[np.argmin(np.abs(ways))]]))
    depth = 0.6 * hull.exits(envelope.footprint, centre, inward)[0]
    return np.asarray(robot.outward(centre + depth * inward))


class KeepOut:
    """Only a window around the robot is ever examined, so a large map costs no more."""

    def __init__(
        self, grid: Grid, unknown_is_occupied: bool, occupied_from: int = OCCUPIED_FROM
    ) -> None:
        self.grid, self._unknown_is_occupied = grid, unknown_is_occupied
        self._occupied_from = occupied_from
        self._origin = Pose(complex(*grid.origin[:2]), grid.origin[2])
        self._window: tuple[complex, Envelope] | None = None
        self._outline = NO_POINTS  # from the grid's corner, along its axes
        self._placed: tuple[Pose, Points] | None = None
        self._near: tuple[complex, float] | None = None  # the robot, and how far it is hemmed in

    @property
    def advice(self) -> str:
        """A sentence if cells that Nav2 would only avoid are in the robot's way; else nothing."""
        cells = self.grid.cells[self._around(*self._near)] if self._near else np.empty(0)
        if not ((cells >= self._occupied_from) & (cells < OCCUPIED)).any():
            return ""
        return (
            f"the map's cells of {self._occupied_from} to 99 beside the robot are kept out of: if "
            "they are only costs, as in Nav2's keepout filter, set map.occupied_from to 100"
        )

    def points(self, robot: Pose, placement: Pose, envelope: Envelope) -> Points:
        """The obstacle points in the state's frame, in which the map's frame is at `placement`.

        The same array comes back for as long as nothing has changed.
        """
        corner = placement.compose(self._origin)
        centre = middle_of(envelope)
        here = corner.inward(robot.outward(centre))
        window, self._near = self._window, (here, envelope.swing + abs(centre))
        if window is None or window[1] is not envelope or abs(here - window[0]) > ROAM:
            self._outline = self._trace(here, envelope.sight + abs(centre) + ROAM, envelope.margin)
            self._window, self._placed = (here, envelope), None
        if self._is_blocked(here):
            if len(self._outline) == 0:
                cause = self.advice or "is the map misplaced?"
                raise SensingError(f"the robot is deep inside a keep-out area: {cause}")
            return lead_out(corner.outward(self._outline), robot, envelope)
        if self._placed is None or self._placed[0] != corner:
            self._placed = corner, corner.outward(self._outline)
        return self._placed[1]

    def _is_blocked(self, point: complex) -> bool:
        grid = self.grid
        row, column = (math.floor(value / grid.resolution) for value in (point.imag, point.real))
        if 0 <= row < grid.cells.shape[0] and 0 <= column < grid.cells.shape[1]:
            return bool(self._blocked(grid.cells[row, column]))
        return self._unknown_is_occupied

    def _blocked(self, cells: Any) -> Any:
        return blocked(cells, self._unknown_is_occupied, self._occupied_from)

    def _around(self, here: complex, radius: float) -> tuple[slice, slice]:
        """The rows and the columns of the map that reach a little beyond `radius`."""
        size = self.grid.resolution
        (bottom, top), (left, right) = (
            [
                min(max(math.floor((middle + side) / size) + more, 0), count)
                for side, more in ((-radius, -1), (radius, 2))
            ]
            for middle, count in zip((here.imag, here.real), self.grid.cells.shape, strict=True)
        )
        return slice(bottom, top), slice(left, right)

    def _trace(self, here: complex, radius: float, margin: float) -> Points:
        size, cut = self.grid.resolution, self._around(here, radius)
        # The padding stands for what is off the map. Where it cuts the map instead, the false
        # edges are beyond `radius` and are dropped below.
        window: Mask = np.pad(
            self._blocked(self.grid.cells[cut]), 1, constant_values=self._unknown_is_occupied
        )
        along_x, along_y = window[1:, 1:] != window[:-1, 1:], window[1:, 1:] != window[1:, :-1]
        corners = along_x | along_y | (window[1:, 1:] != window[:-1, :-1])
        parts = math.ceil(size / max(margin, FINEST_SPACING) - 1e-3)
        between = np.arange(1, parts) / parts
        pieces = []
        for marks, offsets in ((corners, np.zeros(1)), (along_x, between), (along_y, 1j * between)):
            if len(offsets):
                rows, columns = np.nonzero(marks)
                pieces.append(np.add.outer(columns + 1j * rows, offsets).ravel())
        points = (np.concatenate(pieces) + complex(cut[1].start, cut[0].start)) * size
        points = points[np.abs(points - here) <= radius]
        return np.asarray(points[np.argsort(cell_keys(points, _TILE), kind="stable")])
