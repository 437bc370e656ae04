"""The keep-out map, if one has come, placed in the state's frame."""

from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.keep_out import KeepOut
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.plane import NO_POINTS, Pose
from backup_cbf_ros.perception.readings import Grid, SensingError
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.transforms import TransformTree


class PlacedMap:
    """`points` stays the same array for as long as nothing has changed."""

    def __init__(self, settings: SensingSettings, tree: TransformTree) -> None:
        self._settings, self._tree = settings, tree
        self._map: KeepOut | None = None
        self._absence = f"map never came: nothing was received on '{settings.map_topic}'"
        self.points = NO_POINTS

    @property
    def advice(self) -> str:
        """A sentence if a key may free the robot; else nothing."""
        return self._map.advice if self._map else ""

    def replace(self, grid: Grid) -> None:
        """Take a new map."""
        self._map = KeepOut(grid, self._settings.unknown_is_occupied, self._settings.occupied_from)

    def refuse(self, error: SensingError) -> None:
        """A new map cannot be used, and the old one is outdated."""
        self._map, self._absence = None, f"map cannot be used: {error}"

    def follow(self, robot: Pose, frame: str, envelope: Envelope, now: float) -> str | None:
        """Find the points around a robot whose state is in `frame`, or give the fault."""
        if self._map is None:
            return self._absence
        own, placement = frame_name(self._settings.map_frame) or self._map.grid.frame, Pose()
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
            self.points = self._map.points(robot, placement, envelope)
        except SensingError as error:
            return str(error)
        return None
