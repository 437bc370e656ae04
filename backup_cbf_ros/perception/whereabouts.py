"""Where the robot and every other frame were, from odometry and from tf."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.frames import flatten, from_mount
from backup_cbf_ros.perception.messages import Transform, read_transforms
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.source import JUMPED
from backup_cbf_ros.perception.transforms import HISTORY, TransformTree

_DEFAULT_FRAME, _DEFAULT_BASE_FRAME = "odom", "base_link"  # REP 105
_ANOTHER_EPOCH = 1e6  # s between a stamp and the caller's time


class Whereabouts:
    """`frame` is the state's, in which the `poses` of `base_frame` are given."""

    def __init__(self, settings: SensingSettings) -> None:
        self.poses, self.tree = PoseHistory(0.0), TransformTree(0.0)
        self.frame, self.base_frame = "", _DEFAULT_BASE_FRAME
        self._undated: deque[tuple[Transform, bool]] = deque(maxlen=10_000)
        self._jump_time = -math.inf
        self.retune(settings)

    @property
    def named_frame(self) -> str:
        """The state's frame, under the usual name if the state gives none."""
        return self.frame or _DEFAULT_FRAME

    def retune(self, settings: SensingSettings) -> None:
        """Take up new timeouts."""
        longest = max((sensor.timeout for sensor in settings.sensors), default=0.0)
        self.poses.span, self._leeway = longest + settings.pose_timeout, settings.pose_timeout
        self.tree.timeout = settings.transform_timeout

    def clear(self) -> None:
        """Forget all that has a time."""
        self.poses.clear()
        self.tree.outdate()
        self._jump_time = -math.inf

    def jump(self, time: float) -> None:
        """Odometry was reset, which outdates the readings and the localisation."""
        self._jump_time = time
        self.poses.clear()
        self._undated.clear()
        self.tree.outdate(self.frame)

    def add_pose(self, time: float, pose: Pose, frame: str, base_frame: str) -> None:
        """Record where the robot was."""
        self.poses.add(time, pose)
        self.frame, self.base_frame = frame, base_frame or _DEFAULT_BASE_FRAME

    def add_transforms(
        self,
        message: Any,
        static: bool,
        arrival: tuple[float, Callable[[Any], float]] | None,
        shared: bool,
    ) -> None:
        """As `Surroundings.add_transforms`."""
        for transform in read_transforms(message):
            if static or transform.stamp is None:
                self.tree.add(transform, None, static, shared)
            elif arrival is None:
                self._undated.append((transform, shared))
            else:
                age = arrival[1](transform.stamp)
                time = arrival[0] - age if age > -HISTORY else -math.inf
                self.tree.add(transform, time, static, shared)

    def date_transforms(self, now: float) -> None:
        """Take in those that came with no time of arrival."""
        while self._undated:
            transform, shared = self._undated.popleft()
            stamp = transform.stamp.sec + 1e-9 * transform.stamp.nanosec
            on_this_clock = stamp and -HISTORY < now - stamp < _ANOTHER_EPOCH
            self.tree.add(transform, stamp if on_this_clock else now, False, shared)

    def check(self, time: float) -> None:
        """Raise SensingError unless a reading taken at `time` can be placed."""
        poses, leeway = self.poses, self._leeway
        if not (poses and poses.first_time - leeway <= time <= poses.last_time + leeway):
            raise SensingError("there is no pose for the time when it was taken")
        if self.has_jumped_since(time):
            raise SensingError(JUMPED)

    def has_jumped_since(self, time: float) -> bool:
        """Whether the poses up to `time` belong to odometry that has been reset."""
        return time < self._jump_time

    def place(self, frame: str, time: float) -> Pose:
        """Any frame in the state's, seen from above, as it was at `time`. Raises SensingError."""
        if frame == self.named_frame:
            return Pose()
        return self.poses.at(time).compose(flatten(self.locate(frame, time)))

    def locate(self, frame: str, time: float) -> Array:
        """Any frame in the base frame, as it was at `time`. No name means the state's frame.

        Odometry stands in for the link from the state's frame to the base, which tf may lack.
        """
        tree, frame = self.tree, frame or self.frame
        if tree.is_carried(frame, self.base_frame, self.frame):
            found = tree.find(self.base_frame, frame, time)
        elif (found := tree.find(self.frame, frame, time, latest=True)) is not None:
            position, yaw = self.poses.at(time)
            base = from_mount([position.real, position.imag, 0.0, 0.0, 0.0, yaw])
            found = np.linalg.inv(base) @ found
        if found is None:
            raise SensingError(
                f"it is in the frame '{frame}', which no transform joins to the state's "
                f"('{self.frame}') or to '{self.base_frame}'"
            )
        return found
