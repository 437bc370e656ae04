"""One topic of readings, which several sensors may share, each in a frame of its own."""

import math
from typing import Any

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.frames import from_mount
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.readings import Cloud, Scan, SensingError
from backup_cbf_ros.perception.sensor import Sensor
from backup_cbf_ros.perception.settings import SensingSettings, SensorSettings
from backup_cbf_ros.perception.transforms import TransformTree

MAX_FRAMES = 8
_STRAY = 2  # messages: a frame that sent no more, and none of use, was no sensor


class Feed:
    """Every sensor that was heard on the topic must stay fresh."""

    def __init__(self, settings: SensorSettings, sensing: SensingSettings) -> None:
        self.settings, self._sensing = settings, sensing
        self._mount = from_mount(settings.mount) if settings.mount else None
        self.clear()

    def clear(self) -> None:
        """Forget all that was received."""
        self.sensors: dict[str, Sensor] = {}  # by frame
        self._crowded_at = -math.inf

    def add(self, reading: Any, time: float) -> None:
        """Pass a message, a Scan or a Cloud to the sensor of its frame."""
        is_read = isinstance(reading, Scan | Cloud)
        frame = frame_name(reading.frame if is_read else reading.header.frame_id)
        if frame not in self.sensors:
            if len(self.sensors) == MAX_FRAMES:
                self._crowded_at = time
                return
            if self._mount is not None and len(self.sensors) == 1:
                next(iter(self.sensors.values())).reconsider()  # the mount may be the other's
            self.sensors[frame] = Sensor(self.settings, self._sensing, frame, time)
        self.sensors[frame].take(reading, time)

    def drop_departed(self, now: float) -> bool:
        """Forget a frame that was renamed or was a stray, and say whether there was one."""
        if len(self.sensors) < 2:
            return False
        newcomer = max(sensor.first_time for sensor in self.sensors.values())
        for frame, sensor in self.sensors.items():
            stray = sensor.count <= _STRAY and sensor.view_time == -math.inf
            if now - sensor.time > self.settings.timeout and (stray or sensor.time < newcomer):
                del self.sensors[frame]
                return True
        return False

    def age(self, now: float) -> float:
        """Seconds since the latest reading of the sensor that has been silent for longest."""
        return max((now - sensor.time for sensor in self.sensors.values()), default=math.inf)

    def fault(self, now: float) -> str | None:
        """Why the robot must brake, if it must."""
        name = self.settings.name
        if not self.sensors:
            return f"{name} never came: nothing was received on '{self.settings.topic}'"
        if now - self._crowded_at <= self.settings.timeout:
            return f"{name} cannot be used: it comes in more than {MAX_FRAMES} frames"
        for frame, sensor in self.sensors.items():
            if fault := sensor.fault(now):
                return f"{name} {fault}" + (f" (in '{frame}')" if len(self.sensors) > 1 else "")
        return None

    def find_mount(self, sensor: Sensor, tree: TransformTree, base_frame: str) -> Array:
        """The sensor's frame in the base frame, when its latest reading was taken."""
        key = f"{self.settings.key}.mount"
        if self._mount is not None and len(self.sensors) == 1:
            return self._mount
        mount = tree.find(base_frame, sensor.frame, sensor.time)
        if mount is not None:
            return mount
        if len(self.sensors) == 1:
            raise SensingError(
                f"it has no mount: neither /tf_static nor /tf joins '{sensor.frame}' to "
                f"'{base_frame}', and {key} is not set"
            )
        frames = " and ".join(f"'{frame}'" for frame in sorted(self.sensors))
        raise SensingError(
            f"it has no mount: it comes in the frames {frames}, and {key} can place only one. Join "
            f"each to '{base_frame}' on /tf_static, or give each its own topic under sensors"
        )
