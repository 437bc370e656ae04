"""One sensor: its latest reading, and why that cannot be used, if it cannot."""

import math
from functools import partial
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.clouds import sweep_cloud
from backup_cbf_ros.perception.continuity import Continuity
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.layout import MountedBeams, cloud_layout, scan_layout
from backup_cbf_ros.perception.memory import Memory
from backup_cbf_ros.perception.messages import read_cloud, read_scan
from backup_cbf_ros.perception.motion.tracker import Tracker
from backup_cbf_ros.perception.plane import Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import MAX_BEAMS, MAX_CLOUD_POINTS, Cloud, Scan, check_size
from backup_cbf_ros.perception.refinement import Refinement
from backup_cbf_ros.perception.scans import sweep_scan
from backup_cbf_ros.perception.settings import CLOUD_TYPE, SensingSettings, SensorSettings
from backup_cbf_ros.perception.strays import Times
from backup_cbf_ros.perception.view import PlacedScan

JUMPED = "odometry has jumped since it was taken"
_CLOCK_SLACK = 0.005  # s


class Sensor:
    """A reading waits here until a cycle needs it, so one that is overtaken costs nothing."""

    def __init__(
        self, settings: SensorSettings, sensing: SensingSettings, frame: str, time: float
    ) -> None:
        self.settings, self.memory, self.frame = settings, Memory(sensing.memory), frame
        self.tracker = Tracker(sensing.motion)
        self.first_time = self.time = time  # of the first reading and of the latest
        self.count = 0
        self.is_waiting = False
        self.view: PlacedScan | None = None
        self.view_time = -math.inf
        self.refusal = ""  # why the latest reading was not used
        self._reading: Any = None  # a message, a Scan or a Cloud
        self._layout: tuple[object, MountedBeams] | None = None
        self._continuity = Continuity(settings)
        self._refine_anew = partial(Refinement, settings, sensing.memory)
        self._refinement = self._refine_anew()

    @property
    def remembered(self) -> Points:
        """Obstacles that are not in the view: out of its sight, or between its beams."""
        return np.concatenate([self.memory.points, self._refinement.strays.missed])

    def take(self, reading: Any, time: float) -> None:
        """Replace the latest reading."""
        self._reading, self.time, self.is_waiting = reading, time, True
        self.count += 1

    def reconsider(self) -> None:
        """Discard what was placed by a mount that is now in doubt, and place the reading anew."""
        self.memory.clear()
        self.tracker.clear()
        self._refinement = self._refine_anew()
        self.view, self.is_waiting, self._continuity = None, True, Continuity(self.settings)

    def jump(self, old: Pose, new: Pose) -> None:
        """Odometry was reset. What was seen moves with the robot, which awaits a new reading."""
        if self.view:
            self.memory.add(self.view, self.view_time)
        self.memory.move(old, new)
        self.tracker.move(old, new)
        self._refinement = self._refine_anew()
        self.view, self.refusal, self._continuity = None, JUMPED, Continuity(self.settings)

    def fault(self, now: float) -> str | None:
        """Why the robot must brake, if it must, to follow the sensor's name."""
        key, timeout, age = self.settings.key, self.settings.timeout, now - self.time
        if not age <= timeout:
            return f"is stale: older than {key}.timeout ({timeout:g} s)"
        if age < -timeout:
            return "is stamped in the future: is its publisher on another clock?"
        if self.refusal:
            return f"cannot be used: {self.refusal}"
        if self._continuity.is_stuck and now - self.view_time > timeout:
            return (
                "is frozen: it repeats one reading while the robot moves. Restart its driver or, "
                f"if a noise-free simulator's odometry drifts, set {key}.check_repeats to false"
            )
        return None

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        """Turn the waiting reading into the view, or raise SensingError."""
        reading, self.is_waiting = self._reading, False
        if not isinstance(reading, Scan | Cloud):
            reading = (read_cloud if self.settings.type == CLOUD_TYPE else read_scan)(reading)
        if isinstance(reading, Scan):
            check_size(len(reading.ranges), MAX_BEAMS, "beams")
            layout = self._lay_out(reading, mount, envelope)
            sweep = sweep_scan(reading, layout, self.settings)
        else:
            check_size(len(reading.points) or 1, MAX_CLOUD_POINTS, "points")
            layout = self._lay_out(None, mount, envelope)
            sweep = sweep_cloud(reading, mount, layout, self.settings)
        first = last = poses.at(self.time)
        # Simulators state a time_increment but take all beams at once: none is from the future.
        if 0 < sweep.duration <= now - self.time + _CLOCK_SLACK:
            last = poses.at(self.time + sweep.duration)
        view = PlacedScan(sweep, layout, first, last, envelope)
        if self._continuity.is_news(view, self.view, self.time, envelope.margin):
            times = Times(self.view_time, self.time, now)
            refined = self._refinement.refine(view, self.view, times, envelope)
            if refined is not sweep:
                view = PlacedScan(refined, layout, first, last, envelope)
            if self.view:
                self.memory.add(self.view, self.view_time, view)
            self.view, self.view_time = view, self.time
            view.set_moving(self.tracker.follow(view, self.time, envelope))
            self._refinement.strays.disown(self.tracker.tracks)
        self.refusal = ""

    def _lay_out(self, scan: Scan | None, mount: Array, envelope: Envelope) -> MountedBeams:
        beams = scan and (len(scan.ranges), scan.angle_min, scan.angle_increment)
        key, view = (beams, mount.tobytes(), envelope), self.settings.field_of_view
        if self._layout is None or self._layout[0] != key:
            if scan:
                self._layout = key, scan_layout(scan, mount, envelope, view)
            else:
                self._layout = key, cloud_layout(mount, envelope, view)
        return self._layout[1]
