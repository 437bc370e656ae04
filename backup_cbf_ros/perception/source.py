"""What every sensor has in common: its latest reading, and why that cannot be used."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.backlog import Backlog, Job, Result, Steps
from backup_cbf_ros.perception.coordinates import Coordinates
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.exclusion import Exclusion
from backup_cbf_ros.perception.messages import find_coordinates, read_scan
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import MAX_BEAMS, Cloud, Scan, SensingError, check_size
from backup_cbf_ros.perception.settings import CLOUD_TYPE, SensingSettings, SensorSettings

JUMPED = "odometry has jumped since it was taken"
NO_SIDES = (False,) * 4  # front, back, left, right
_Reading = TypeVar("_Reading")


class Source(ABC):
    """A reading waits here until a cycle needs it, so one that is overtaken costs nothing.

    A large one may take several cycles. The one before stays in force meanwhile, and grows old.
    """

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
        self.backlog = Backlog()
        self._job: tuple[Job[Any], float] | None = None  # on a reading, with the time of that
        self._is_behind = False  # whether the latest reading is held up by a job
        self._digested_time = -math.inf  # of the last reading whose job ended

    @property
    def is_digesting(self) -> bool:
        """Whether `convert` has begun on a reading, and must be called again."""
        return self._job is not None

    @property
    def time_in_force(self) -> float:
        """That of the latest reading, or of an earlier one while the latest is held up."""
        return self._digested_time if self._is_behind else self.time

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
            self.is_waiting, self._job = True, None

    def reconsider(self) -> None:
        """Discard all that was placed, as by a mount now in doubt, and place the reading anew."""
        self.is_waiting, self.sides, self.horizon = True, NO_SIDES, NO_POINTS
        self._job, self._digested_time = None, -math.inf

    def jump(self, old: Pose, new: Pose) -> None:
        """Odometry was reset. What was seen moves with the robot, which awaits a new reading."""
        self.refusal, self.sides, self.horizon = JUMPED, NO_SIDES, NO_POINTS
        self._job = None

    def fault(self, now: float) -> str | None:
        """Why the robot must brake, if it must, to follow the sensor's name."""
        key, timeout, age = self.settings.key, self.settings.timeout, now - self.time
        if not age <= timeout:
            return f"is stale: older than {key}.timeout ({timeout:g} s)"
        if age < -timeout:
            return "is stamped in the future: is its publisher on another clock?"
        if self.refusal:
            return f"cannot be used: {self.refusal}"
        if now - self.time_in_force > timeout:
            return f"is still being read, and none within {key}.timeout ({timeout:g} s) is whole"
        return None

    def follow(self, pose: Pose, envelope: Envelope) -> bool:
        """Keep up with the robot between readings, and say whether the obstacles have changed."""
        return False

    @abstractmethod
    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        """Place the waiting reading, whose frame is at `mount` on the base. Raises SensingError."""

    @abstractmethod
    def obstacles(self, pose: Pose, envelope: Envelope, now: float) -> Points:
        """What stands around the robot at `pose`, in the state's frame."""

    def _digest(self, steps: Steps[Result], now: float) -> tuple[Result, float] | None:
        """Go on with the reading in hand, or else start the `steps` on the waiting one.

        Gives their result and the reading's time, once they are done. Raises what they raise.
        """
        if self._job and not (self.is_waiting and now - self._job[1] > self.settings.timeout):
            self._job[0].advance()
        else:
            self.is_waiting, self._job = False, (self.backlog.start(steps), self.time)
        job, time = self._job
        self._is_behind = self.is_waiting or not job.is_done
        if not job.is_done:
            return None
        self._job, self._digested_time = None, time
        return job.result(), time

    def _scan_or_cloud(self) -> Scan | Coordinates:
        """The waiting reading of a lidar or a camera."""
        read = find_coordinates if self.settings.type == CLOUD_TYPE else read_scan
        reading: Any = self._read(self._reading, Scan | Cloud, read)
        if isinstance(reading, Scan):
            check_size(len(reading.ranges), MAX_BEAMS, "beams")
        found: Scan | Coordinates = (
            Coordinates.of(reading) if isinstance(reading, Cloud) else reading
        )
        return found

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
