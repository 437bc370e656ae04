"""One sensor: its latest reading, and why that cannot be used, if it cannot."""

import math
from typing import Any

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sensing.clouds import sweep_cloud
from backup_cbf_ros.sensing.envelope import Envelope
from backup_cbf_ros.sensing.frames import Frames, from_mount
from backup_cbf_ros.sensing.layout import Layout, cloud_layout, scan_layout
from backup_cbf_ros.sensing.memory import Memory
from backup_cbf_ros.sensing.messages import read_cloud, read_scan
from backup_cbf_ros.sensing.poses import PoseHistory
from backup_cbf_ros.sensing.readings import (
    MAX_BEAMS,
    MAX_CLOUD_POINTS,
    Cloud,
    Scan,
    SensingError,
    check_size,
)
from backup_cbf_ros.sensing.scans import sweep_scan
from backup_cbf_ros.sensing.settings import CLOUD_TYPE, SensorSettings
from backup_cbf_ros.sensing.view import View

_CLOCK_SLACK = 0.005  # s


class Sensor:
    """A reading waits here until a cycle needs it, so one that is overtaken costs nothing."""

    def __init__(self, settings: SensorSettings, memory: float) -> None:
        self.settings, self.memory = settings, Memory(memory)
        self._mount = from_mount(settings.mount) if settings.mount else None
        self._layout: tuple[object, Layout] | None = None
        self.clear()

    def clear(self) -> None:
        """Forget all that was received."""
        self.memory.clear()
        self.time = self.view_time = -math.inf
        self.waiting: Any = None  # a message, a Scan or a Cloud
        self.view: View | None = None
        self.refusal = ""  # why the latest reading was not used

    def fault(self, now: float) -> str | None:
        """Why the robot must brake, if it must."""
        name, timeout, age = self.settings.name, self.settings.timeout, now - self.time
        if self.time == -math.inf:
            return f"{name} never came: nothing was received on '{self.settings.topic}'"
        if not age <= timeout:
            return f"{name} is stale: older than {self.settings.key}.timeout ({timeout:g} s)"
        if age < -timeout:
            return f"{name} is stamped in the future: is its publisher on another clock?"
        return f"{name} cannot be used: {self.refusal}" if self.refusal else None

    def find_mount(self, frames: Frames, base_frame: str) -> Array:
        """The waiting reading's frame in the base frame."""
        if not isinstance(self.waiting, Scan | Cloud):
            message, self.waiting = self.waiting, None  # a malformed one is read only once
            self.waiting = (read_cloud if self.settings.type == CLOUD_TYPE else read_scan)(message)
        frame = self.waiting.frame
        mount = frames.find(base_frame, frame) if self._mount is None else self._mount
        if mount is None:
            raise SensingError(
                f"it has no mount: /tf_static does not join '{frame}' to '{base_frame}', and "
                f"{self.settings.key}.mount is not set"
            )
        return mount

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        """Turn the waiting reading into the view."""
        reading, self.waiting = self.waiting, None
        if isinstance(reading, Scan):
            check_size(len(reading.ranges), MAX_BEAMS, "beams")
            layout = self._lay_out(reading, mount, envelope)
            sweep = sweep_scan(reading, layout, self.settings)
        else:
            check_size(len(reading.points), MAX_CLOUD_POINTS, "points")
            layout = self._lay_out(None, mount, envelope)
            sweep = sweep_cloud(reading, mount, layout, self.settings)
        first = last = poses.at(self.time)
        # Simulators state a time_increment but take all beams at once: none is from the future.
        if 0 < sweep.duration <= now - self.time + _CLOCK_SLACK:
            last = poses.at(self.time + sweep.duration)
        self.view, self.view_time = View(sweep, layout, first, last, envelope), self.time
        self.refusal = ""

    def _lay_out(self, scan: Scan | None, mount: Array, envelope: Envelope) -> Layout:
        beams = scan and (len(scan.ranges), scan.angle_min, scan.angle_increment)
        key, view = (beams, mount.tobytes(), envelope), self.settings.field_of_view
        if self._layout is None or self._layout[0] != key:
            if scan:
                self._layout = key, scan_layout(scan, mount, envelope, view)
            else:
                self._layout = key, cloud_layout(mount, envelope, view)
        return self._layout[1]
