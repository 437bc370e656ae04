"""A keep-out map as the outline of its blocked cells near the robot."""

import math
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.backlog import Backlog, Job, Steps
from backup_cbf_ros.perception.cell_edges import bands, trace
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.plane import Points, Pose
from backup_cbf_ros.perception.readings import OCCUPIED, OCCUPIED_FROM, Grid, SensingError, blocked

ROAM = 0.5  # m that the robot may move before the window is cut again
FINEST_SPACING = 0.02  # m between points, however small the margin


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


class _Window(NamedTuple):
    centre: complex  # from the grid's corner, along its axes
    envelope: Envelope
    outline: Points  # likewise
    is_large: bool  # it took several slices


class KeepOut:
    """Only a window around the robot is ever examined, so a large map costs no more.

    A fine one does. Its next window is then cut in slices, while the robot is still in the last.
    """

    def __init__(
        self,
        grid: Grid,
        unknown_is_occupied: bool,
        occupied_from: int = OCCUPIED_FROM,
        backlog: Backlog | None = None,
    ) -> None:
        self.grid, self._unknown_is_occupied = grid, unknown_is_occupied
        self._occupied_from = occupied_from
        self._backlog = Backlog() if backlog is None else backlog
        self._origin = Pose(complex(*grid.origin[:2]), grid.origin[2])
        self._window: _Window | None = None
        self._cutting: Job[None] | None = None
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

    @property
    def is_cutting(self) -> bool:
        """Whether a window is begun and not yet whole."""
        return bool(self._cutting and not self._cutting.is_done)

    def cut(self, robot: Pose, placement: Pose, envelope: Envelope) -> Steps[None]:
        """Move the window to the robot. The arguments are those of `points`."""
        centre = middle_of(envelope)
        here = placement.compose(self._origin).inward(robot.outward(centre))
        radius = envelope.sight + abs(centre) + ROAM
        cut = self._around(here, radius)
        spacing = max(envelope.margin, FINEST_SPACING)
        outline = yield from trace(
            self.grid, cut, self._blocked, self._unknown_is_occupied, (here, radius), spacing
        )
        self._window, self._placed = _Window(here, envelope, outline, len(bands(cut)) > 1), None

    def points(self, robot: Pose, placement: Pose, envelope: Envelope) -> Points:
        """The obstacle points in the state's frame, in which the map's frame is at `placement`.

        The same array comes back for as long as nothing has changed.
        """
        corner = placement.compose(self._origin)
        centre = middle_of(envelope)
        here = corner.inward(robot.outward(centre))
        self._near = here, envelope.swing + abs(centre)
        is_slow = self._backlog.is_sliced and self._window and self._window.is_large
        if self._cutting:
            self._cutting.advance()
        elif not self._is_within(ROAM / 2 if is_slow else ROAM, here, envelope):
            self._cutting = self._backlog.start(self.cut(robot, placement, envelope))
        if (job := self._cutting) and job.is_done:
            self._cutting = None
            job.result()
        if not (self._window and self._is_within(ROAM, here, envelope)):
            raise SensingError("the part of the map around the robot is still being read")
        outline = self._window.outline
        if self._is_blocked(here):
            if len(outline) == 0:
                cause = self.advice or "is the map misplaced?"
                raise SensingError(f"the robot is deep inside a keep-out area: {cause}")
            return lead_out(corner.outward(outline), robot, envelope)
        if self._placed is None or self._placed[0] != corner:
            self._placed = corner, corner.outward(outline)
        return self._placed[1]

    def _is_within(self, distance: float, here: complex, envelope: Envelope) -> bool:
        window = self._window
        return bool(
            window and window.envelope is envelope and abs(here - window.centre) <= distance
        )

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
