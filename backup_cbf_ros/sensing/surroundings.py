"""All that the robot knows of the space around it, handed to the filter each cycle."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from backup_cbf_ros.core.filter import Filter
from backup_cbf_ros.sensing.envelope import measure
from backup_cbf_ros.sensing.frames import Frames, flatten
from backup_cbf_ros.sensing.keep_out import KeepOut
from backup_cbf_ros.sensing.messages import frame_name, read_grid, read_transforms
from backup_cbf_ros.sensing.plane import NO_POINTS, Pose, as_rows
from backup_cbf_ros.sensing.poses import PoseHistory
from backup_cbf_ros.sensing.readings import Cloud, Grid, Scan, SensingError
from backup_cbf_ros.sensing.sensor import Sensor
from backup_cbf_ros.sensing.settings import SensingSettings
from backup_cbf_ros.sensing.unseen import command_limits, frontier, sides_seen

_DEFAULT_BASE_FRAME = "base_link"  # REP 105
_LARGEST_COORDINATE = 1e8  # m


class Surroundings:
    """Feed it poses, readings and transforms, and call `update` before each cycle of the filter.

    Every time is in seconds on one clock. Bad data never raises: `update` reports it.
    """

    def __init__(self, safety: Filter, settings: SensingSettings) -> None:
        self.settings, self._safety = settings, safety
        self._tuning = safety.problem, safety.settings
        self._envelope = measure(safety, settings)
        self._sensors = {
            sensor.name: Sensor(sensor, settings.memory) for sensor in settings.sensors
        }
        longest = max((sensor.timeout for sensor in settings.sensors), default=0.0)
        self._poses = PoseHistory(longest + settings.pose_timeout)
        self._frames = Frames()
        self._frame, self._base_frame = "", _DEFAULT_BASE_FRAME
        self._localised = False  # whether /tf, not /tf_static, placed the state's frame
        self._map: KeepOut | None = None
        self._map_fault = f"map never came: nothing was received on '{settings.map_topic}'"
        self._map_points = NO_POINTS
        self._sides: list[bool] = []  # as the filter was last told
        self.reset()

    def reset(self) -> None:
        """Forget all that has a time, as after a jump of the clock. Mounts and the map stay."""
        self._poses.clear()
        for sensor in self._sensors.values():
            sensor.clear()
        self._jump_time = self._now = -math.inf
        self._changed = True

    def add_pose(
        self, time: float, pose: Sequence[float], frame: str = "", base_frame: str = ""
    ) -> None:
        """Record (x, y, yaw) of `base_frame` in `frame`, which is the state's frame."""
        x, y, yaw = pose
        if not (math.isfinite(time) and abs(x) + abs(y) + abs(yaw) < _LARGEST_COORDINATE):
            return
        new, poses, envelope = Pose(complex(x, y), float(yaw)), self._poses, self._envelope
        frame = frame_name(frame)
        if poses and time < poses.last_time - self.settings.pose_timeout:
            self.reset()
        elif poses and (
            frame != self._frame or poses.is_jump(time, new, envelope.speed, envelope.turn_rate)
        ):
            self._jump(time, new)
        poses.add(time, new)
        self._frame, self._base_frame = frame, frame_name(base_frame) or _DEFAULT_BASE_FRAME

    def add_scan(self, name: str, reading: Scan | Cloud, time: float) -> None:
        """Take the named sensor's reading, whose first beam was measured at `time`."""
        self.add_message(name, reading, time)

    def add_message(self, name: str, message: Any, time: float) -> None:
        """The same for a LaserScan or a PointCloud2, or anything with its attributes."""
        sensor = self._sensors[name]
        sensor.waiting, sensor.time = message, time

    def add_map(self, grid: Grid) -> None:
        """Replace the keep-out map."""
        self._map = KeepOut(grid, self.settings.unknown_is_occupied)

    def add_map_message(self, message: Any) -> None:
        """The same for an OccupancyGrid."""
        try:
            self.add_map(read_grid(message))
        except SensingError as error:
            self._map, self._map_fault = None, f"map cannot be used: {error}"

    def add_transforms(self, message: Any, static: bool = True) -> None:
        """Take a TFMessage. Of one that is not static, only the state's own frame is heeded."""
        for parent, child, matrix in read_transforms(message):
            if static or child == self._frame:
                self._localised = self._localised or not static
                if matrix is None:
                    self._frames.remove(child)
                else:
                    self._frames.add(parent, child, matrix)

    def ages(self, now: float) -> dict[str, float]:
        """Seconds since each sensor's latest reading: infinite if it never came."""
        return {name: now - sensor.time for name, sensor in self._sensors.items()}

    def update(self, now: float) -> str | None:
        """Bring the filter up to date, and give the reason to brake if there is one."""
        safety = self._safety
        if now < self._now - self.settings.pose_timeout:
            self.reset()
        self._now = now
        if safety.problem is not self._tuning[0] or safety.settings is not self._tuning[1]:
            self._tuning = safety.problem, safety.settings
            self._envelope, self._changed, self._sides = measure(safety, self.settings), True, []
        fault = None
        for sensor in self._sensors.values():
            if sensor.waiting is not None and abs(now - sensor.time) <= sensor.settings.timeout:
                self._ingest(sensor, now)
            fault = fault or sensor.fault(now)
        if not self._poses:
            return fault or "no pose has come, so obstacles cannot be placed"
        if self.settings.uses_map:
            fault = self._follow_map() or fault
        if self._changed:
            self._hand_over(now)
        return fault

    def _jump(self, time: float, pose: Pose) -> None:
        """Odometry was reset. What was seen moves with the robot, which awaits new readings."""
        for sensor in self._sensors.values():
            if sensor.view:
                sensor.memory.add(sensor.view.returns, sensor.view_time)
            sensor.view, sensor.refusal = None, "odometry has jumped since it was taken"
            sensor.memory.move(self._poses.last, pose)
        self._jump_time, self._changed = time, True
        self._poses.clear()
        if self._localised:
            self._frames.remove(self._frame)

    def _ingest(self, sensor: Sensor, now: float) -> None:
        poses, leeway = self._poses, self.settings.pose_timeout
        previous, previous_time = sensor.view, sensor.view_time
        try:
            if not (poses and poses.first_time - leeway <= sensor.time <= poses.last_time + leeway):
                raise SensingError("there is no pose for the time when it was taken")
            if sensor.time < self._jump_time:
                raise SensingError("odometry has jumped since it was taken")
            mount = sensor.find_mount(self._frames, self._base_frame)
            sensor.convert(mount, poses, self._envelope, now)
        except SensingError as error:
            sensor.refusal = str(error)
            return
        if previous:
            sensor.memory.add(previous.returns, previous_time)
        self._changed = True

    def _follow_map(self) -> str | None:
        if self._map is None:
            return self._map_fault
        frame, placement = frame_name(self.settings.map_frame) or self._map.grid.frame, Pose()
        if frame and self._frame and frame != self._frame:
            matrix = self._frames.find(self._frame, frame)
            if matrix is None:
                return (
                    f"map is in the frame '{frame}' and the state in '{self._frame}', and no "
                    f"transform joins them: run localisation, or set map.frame to '{self._frame}' "
                    "if they are the same"
                )
            placement = flatten(matrix)
        try:
            points = self._map.points(self._poses.last, placement, self._envelope)
        except SensingError as error:
            return str(error)
        if points is not self._map_points:
            self._map_points, self._changed = points, True
        return None

    def _hand_over(self, now: float) -> None:
        sensors, pose, envelope = list(self._sensors.values()), self._poses.last, self._envelope
        views = [sensor.view for sensor in sensors if sensor.view]
        for sensor in sensors:
            sensor.memory.prune(sensor.view, pose, envelope, now)
        remembered = [sensor.memory.points for sensor in sensors]
        points = [*(view.points for view in views), *remembered, self._map_points]
        unseen = frontier(views, pose, envelope)
        self._safety.set_obstacles(as_rows(np.concatenate(points)), as_rows(unseen))
        if sensors and (sides := sides_seen(views)) != self._sides:
            self._sides = sides
            problem, speed = self._safety.problem, self.settings.unseen_speed
            self._safety.restrict(*command_limits(sides, problem, envelope, speed))
        self._changed = False
