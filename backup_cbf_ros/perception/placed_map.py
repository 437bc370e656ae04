"""The keep-out map, if one has come, placed in the state's frame."""

from backup_cbf_ros.perception.backlog import Backlog
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.keep_out import KeepOut
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.plane import NO_POINTS, Pose
from backup_cbf_ros.perception.readings import Grid, SensingError
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.transforms import TransformTree


class PlacedMap:
    """`points` stays the same array for as long as nothing has changed.

    A map stays in force until the next has its first window.
    """

    def __init__(
        self, settings: SensingSettings, tree: TransformTree, backlog: Backlog | None = None
    ) -> None:
        self._settings, self._tree, self._backlog = settings, tree, backlog
        self._map: KeepOut | None = None
        self._next: KeepOut | None = None  # it is never overtaken, or none might become whole
        self._newest: KeepOut | None = None
        self._absence = f"map never came: nothing was received on '{settings.map_topic}'"
        self.points = NO_POINTS

    @property
    def advice(self) -> str:
        """A sentence if a key may free the robot; else nothing."""
        return self._map.advice if self._map else ""

    def replace(self, grid: Grid) -> None:
        """Take a new map."""
        keys = self._settings
        self._newest = KeepOut(grid, keys.unknown_is_occupied, keys.occupied_from, self._backlog)

    def refuse(self, error: SensingError) -> None:
        """A new map cannot be used, and the old one is outdated."""
        self._map = self._next = self._newest = None
        self._absence = f"map cannot be used: {error}"

    def follow(self, robot: Pose, frame: str, envelope: Envelope, now: float) -> str | None:
        """Find the points around a robot whose state is in `frame`, or give the fault."""
        if self._next is None:
            self._next, self._newest = self._newest, None
        if self._next:
            fault = self._place(self._next, robot, frame, envelope, now)
            if not self._next.is_cutting:
                self._map, self._next = self._next, None
            if not (self._map and self._next):
                return fault
        return self._place(self._map, robot, frame, envelope, now) if self._map else self._absence

    def _place(
        self, keep_out: KeepOut, robot: Pose, frame: str, envelope: Envelope, now: float
    ) -> str | None:
        own, placement = frame_name(self._settings.map_frame) or keep_out.grid.frame, Pose()
        if own and frame and own != frame:
            try:
                matrix = self._tree.find(frame, own, now, latest=True)
            except SensingError as error:
                return f"map cannot be placed: {error}"
            if matrix is None:
                return (
                    f"map is in the frame '{own}' and the state in '{frame}', and no transform "
                    f"joins them: run localisation, or set map.frame to '{frame}' if they are "
                    "the same"
                )
            placement = flatten(matrix)
        try:
            self.points = keep_out.points(robot, placement, envelope)
        except SensingError as error:
            return str(error)
        return None
