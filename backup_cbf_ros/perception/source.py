"""What every sensor has in common: its latest reading, and why that cannot be used."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.exclusion import Exclusion
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.perception.settings import SensingSettings, SensorSettings

JUMPED = "odometry has jumped since it was taken"
NO_SIDES = (False,) * 4  # front, back, left, right
_Reading = TypeVar("_Reading")


class Source(ABC):
    """A reading waits here until a cycle needs it, so one that is overtaken costs nothing."""

    def __init__(
        self, settings: SensorSettings, sensing: SensingSettings, frame: str, time: float
    ) -> None:
        self.settings, self.sensing, self.frame = settings, sensing, frame
        self.first_time = self.heard_at = time  # of the first message and of the latest
        self.time = time  # of the reading, which a message with no information may not replace
        self.count = 0
        self.is_waiting = False
        self.view_time = -math.inf  # of the last reading that was used
        self.refusal = ""  # why the latest reading was not used
        # What it says of free space, if it has no view that shows that beam by beam:
        self.sides: tuple[bool, ...] = NO_SIDES  # those that it watches
        self.horizon: Points = NO_POINTS  # where its range ends
        self.exclusions: Sequence[Exclusion] = ()  # the zones in which its returns are ignored
        self._reading: Any = None  # a message, or one of `readings`

    @property
    def masks(self) -> Sequence[Exclusion]:
        """The `exclusions` that are still to be applied to its `obstacles`."""
        return self.exclusions

    def take(self, reading: Any, time: float) -> None:
        """Replace the latest reading."""
        self._reading, self.time, self.heard_at, self.is_waiting = reading, time, time, True
        self.count += 1

    def retune(self, settings: SensorSettings, sensing: SensingSettings) -> None:
        """Take up new keys. The latest reading is read again under them, if it is still fresh."""
        self.is_waiting |= sensing.areas != self.sensing.areas
        old, self.settings, self.sensing = self.settings, settings, sensing
        if settings.mount != old.mount or settings.enabled != old.enabled:
            self.reconsider()
        elif replace(old, timeout=settings.timeout) != settings:
            self.is_waiting = True

    def reconsider(self) -> None:
        """Discard all that was placed, as by a mount now in doubt, and place the reading anew."""
        self.is_waiting, self.sides, self.horizon = True, NO_SIDES, NO_POINTS

    def jump(self, old: Pose, new: Pose) -> None:
        """Odometry was reset. What was seen moves with the robot, which awaits a new reading."""
        self.refusal, self.sides, self.horizon = JUMPED, NO_SIDES, NO_POINTS

    def fault(self, now: float) -> str | None:
        """Why the robot must brake, if it must, to follow the sensor's name."""
        key, timeout, age = self.settings.key, self.settings.timeout, now - self.time
        if not age <= timeout:
            return f"is stale: older than {key}.timeout ({timeout:g} s)"
        if age < -timeout:
            return "is stamped in the future: is its publisher on another clock?"
        return f"cannot be used: {self.refusal}" if self.refusal else None

    def follow(self, pose: Pose, envelope: Envelope) -> bool:
        """Keep up with the robot between readings, and say whether the obstacles have changed."""
        return False

    @abstractmethod
    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        """Place the waiting reading, whose frame is at `mount` on the base. Raises SensingError."""

    @abstractmethod
    def obstacles(self, pose: Pose, envelope: Envelope, now: float) -> Points:
        """What stands around the robot at `pose`, in the state's frame."""

    def _read(self, reading: Any, kind: Any, read: Callable[[Any], _Reading]) -> _Reading:
        """`reading` if it is of that `kind` already, or else what `read` finds in the message."""
        try:
            found: _Reading = reading if isinstance(reading, kind) else read(reading)
        except AttributeError:
            raise SensingError(
                f"it is a {type(reading).__name__}, and {self.settings.key}.type is "
                f"{self.settings.type}"
            ) from None
        return found
