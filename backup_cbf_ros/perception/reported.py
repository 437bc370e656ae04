"""Obstacles that another program has found: a polygon, or the costly cells of a costmap."""

from abc import abstractmethod
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.backlog import Steps
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.keep_out import KeepOut
from backup_cbf_ros.perception.messages import read_costmap, read_polygon
from backup_cbf_ros.perception.outline import Outline
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import (
    MAX_CORNERS,
    NO_INFORMATION,
    Grid,
    Polygon,
    SensingError,
    check_size,
)
from backup_cbf_ros.perception.settings import SensingSettings, SensorSettings
from backup_cbf_ros.perception.source import NO_SIDES, Source

_FARTHEST = 1e8  # m


class Reported(Source):
    """It stays where it was at its stamp. Only the part near the robot becomes points."""

    def __init__(
        self, settings: SensorSettings, sensing: SensingSettings, frame: str, time: float
    ) -> None:
        super().__init__(settings, sensing, frame, time)
        self._points = NO_POINTS
        self._is_placed = False
        self._trouble = ""  # with where the robot is now

    def reconsider(self) -> None:
        super().reconsider()
        self._points, self._is_placed, self._trouble = NO_POINTS, False, ""

    def jump(self, old: Pose, new: Pose) -> None:
        super().jump(old, new)
        self._points, self._is_placed = new.outward(old.inward(self._points)), False

    def fault(self, now: float) -> str | None:
        return super().fault(now) or (f"cannot be used: {self._trouble}" if self._trouble else None)

    def follow(self, pose: Pose, envelope: Envelope) -> bool:
        if not self._is_placed:
            return False
        points, sides = self._points, self.sides
        self.sides = (
            (True,) * 4 if self.settings.shows_free_space and self._covers(pose) else NO_SIDES
        )
        try:
            self._points, self._trouble = self._around(pose, envelope), ""
        except SensingError as error:
            self._trouble = str(error)
        return self._points is not points or self.sides != sides

    def obstacles(self, pose: Pose, envelope: Envelope, now: float) -> Points:
        return self._points

    def _covers(self, pose: Pose) -> bool:
        """Whether it would report an obstacle at the robot's place."""
        return True

    @abstractmethod
    def _around(self, pose: Pose, envelope: Envelope) -> Points:
        """The points near the robot: the same array for as long as nothing has changed."""


class ReportedPolygon(Reported):
    """One with no corners says that the publisher is alive and finds nothing."""

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        self.is_waiting = False
        polygon = self._read(self._reading, Polygon, read_polygon)
        check_size(len(polygon.points) or 1, MAX_CORNERS, "corners")
        try:
            corners = np.asarray(polygon.points if len(polygon.points) else np.empty((0, 2)), float)
        except (TypeError, ValueError):
            corners = np.empty(0)
        if not (corners.shape[1:] in ((2,), (3,)) and (np.abs(corners) < _FARTHEST).all()):
            raise SensingError("its corners are not finite points")
        x, y = mount[:2, : corners.shape[1]] @ corners.T + mount[:2, 3:]
        self._outline = Outline(poses.at(self.time).outward(x + 1j * y))
        self._is_placed, self.view_time, self.refusal = True, self.time, ""

    def _around(self, pose: Pose, envelope: Envelope) -> Points:
        return self._outline.points(pose, envelope)


class ReportedCostmap(Reported):
    """Nav2's costs, from 0 to 254, where 255 is unknown."""

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        if digested := self._digest(self._place(mount, poses, envelope), now):
            (self._cells, self._placement), self.view_time = digested
            self._is_placed, self.refusal = True, ""

    def _place(
        self, mount: Array, poses: PoseHistory, envelope: Envelope
    ) -> Steps[tuple[KeepOut, Pose]]:
        grid, keys = self._read(self._reading, (), read_costmap), self.settings
        cells = _Costs(grid, keys.unknown_is_occupied, keys.cost_threshold, self.backlog)
        placement = poses.at(self.time).compose(flatten(mount))
        yield from cells.cut(poses.last, placement, envelope)
        return cells, placement

    def _covers(self, pose: Pose) -> bool:
        grid: Grid = self._cells.grid
        corner = Pose(complex(*grid.origin[:2]), grid.origin[2])
        cell = corner.inward(self._placement.inward(pose.position)) / grid.resolution
        return bool(0 <= cell.imag < grid.cells.shape[0] and 0 <= cell.real < grid.cells.shape[1])

    def _around(self, pose: Pose, envelope: Envelope) -> Points:
        return self._cells.points(pose, self._placement, envelope)


class _Costs(KeepOut):
    """The cells are read as they came, so that a large costmap is never copied."""

    @property
    def advice(self) -> str:
        return ""

    def _blocked(self, cells: Any) -> Any:
        return np.where(
            cells == NO_INFORMATION, self._unknown_is_occupied, cells >= self._occupied_from
        )
