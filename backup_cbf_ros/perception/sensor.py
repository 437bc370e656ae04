"""One lidar or camera: its latest view, and what it remembers of the ones before."""

from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.backlog import Steps
from backup_cbf_ros.perception.clouds import sweep_in_slices
from backup_cbf_ros.perception.continuity import Continuity
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.exclusion import Exclusion, exclude
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.layout import MountedBeams, cloud_layout, scan_layout
from backup_cbf_ros.perception.memory import Memory
from backup_cbf_ros.perception.motion.tracker import Tracker
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.perception.refinement import Refinement
from backup_cbf_ros.perception.scans import sweep_scan
from backup_cbf_ros.perception.settings import (
    AreaSettings,
    SensingSettings,
    SensorSettings,
)
from backup_cbf_ros.perception.source import Source
from backup_cbf_ros.perception.strays import Times
from backup_cbf_ros.perception.view import PlacedScan

_CLOCK_SLACK = 0.005  # s


class Sensor(Source):
    """A source that shows, beam by beam, where space is free.

    What stands in an exclusion zone is still remembered, since the zone may be lifted, and what
    walks through one is still tracked. Only returns that go along with the robot are left out.
    """

    def __init__(
        self, settings: SensorSettings, sensing: SensingSettings, frame: str, time: float
    ) -> None:
        super().__init__(settings, sensing, frame, time)
        self.memory, self.tracker = Memory(sensing.memory), Tracker(sensing.motion)
        self.view: PlacedScan | None = None
        self._masked: PlacedScan | None = None  # the view with no returns in any zone
        self.screened = NO_POINTS  # where the shadows of ignored things leave their zones
        self._loads: list[AreaSettings] = []  # that the view was made without
        self._layout: tuple[object, MountedBeams] | None = None
        self._continuity = Continuity(settings)
        self._refinement = Refinement(settings, sensing.memory)

    @property
    def remembered(self) -> Points:
        """Obstacles that are not in the view: out of its sight, or between its beams."""
        return np.concatenate([self.memory.points, self._refinement.strays.missed])

    @property
    def sight(self) -> PlacedScan | None:
        """The view that says what is unseen."""
        return self.view and (self._masked or self.view)

    @property
    def masks(self) -> Sequence[Exclusion]:
        """What came into a load's zone from outside is no part of the load."""
        return [zone for zone in self.exclusions if zone.area not in self._loads]

    def retune(self, settings: SensorSettings, sensing: SensingSettings) -> None:
        if settings.mount != self.settings.mount:
            self._continuity.forget_places()
        self.memory.duration, self._continuity.settings = sensing.memory, settings
        self._refinement.retune(settings, sensing.memory)
        super().retune(settings, sensing)

    def reconsider(self) -> None:
        super().reconsider()
        self.memory.clear()
        self.tracker.clear()
        self.view, self._refinement = None, Refinement(self.settings, self.sensing.memory)
        if not self._continuity.is_stuck:  # a frozen sensor is not cured by a switch
            self._continuity.forget_places()

    def jump(self, old: Pose, new: Pose) -> None:
        super().jump(old, new)
        if self.view:
            self.memory.add(self.view, self.view_time)
        self.memory.move(old, new)
        self.tracker.move(old, new)
        self.view, self._refinement = None, Refinement(self.settings, self.sensing.memory)
        self._continuity = Continuity(self.settings)

    def obstacles(self, pose: Pose, envelope: Envelope, now: float) -> Points:
        self.memory.prune(self.view, pose, envelope, now)
        return np.concatenate([self.view.points if self.view else NO_POINTS, self.remembered])

    def fault(self, now: float) -> str | None:
        key, timeout = self.settings.key, self.settings.timeout
        if fault := super().fault(now):
            return fault
        if self._continuity.is_stuck and now - self.view_time > timeout:
            return (
                "is frozen: it repeats one reading while the robot moves. Restart its driver or, "
                f"if a noise-free simulator's odometry drifts, set {key}.check_repeats to false"
            )
        return None

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        """Turn the waiting reading into the view, or raise SensingError."""
        if not (digested := self._digest(self._sweep(mount, envelope), now)):
            return
        (sweep, layout), time = digested
        first = last = poses.at(time)
        # Simulators state a time_increment but take all beams at once: none is from the future.
        if 0 < sweep.duration <= now - time + _CLOCK_SLACK:
            last = poses.at(time + sweep.duration)
        if carried := [zone for zone in self.exclusions if zone.is_carried]:
            sweep = exclude(carried, sweep, layout, first, self.settings.max_gap)
        view = PlacedScan(sweep, layout, first, last, envelope)
        if self._continuity.is_news(view, self.view, time, envelope.margin):
            times = Times(self.view_time, time, now)
            refined = self._refinement.refine(view, self.view, times, envelope)
            if refined is not sweep:
                view = PlacedScan(refined, layout, first, last, envelope)
            if self.view:
                self.memory.add(self.view, self.view_time, view)
            self.view, self.view_time = view, time
            view.set_moving(self.tracker.follow(view, time, envelope))
            self.memory.disown(self.tracker.tracks, time)
            self._refinement.strays.disown(self.tracker.tracks)
            self._heed_zones(view, first, last, envelope)
        self.refusal = ""

    def _sweep(self, mount: Array, envelope: Envelope) -> Steps[tuple[Sweep, MountedBeams]]:
        reading = self._scan_or_cloud()
        if isinstance(reading, Scan):
            layout = self._lay_out(reading, mount, envelope)
            return sweep_scan(reading, layout, self.settings), layout
        layout = self._lay_out(None, mount, envelope)
        return (yield from sweep_in_slices(reading, mount, layout, self.settings)), layout

    def _heed_zones(self, view: PlacedScan, first: Pose, last: Pose, envelope: Envelope) -> None:
        loads = [zone for zone in self.exclusions if zone.is_load]
        for zone in loads:
            if zone.area not in self._loads:
                self.memory.forget(zone.covers(last.inward(self.memory.points), last))
                self._refinement = Refinement(self.settings, self.sensing.memory)
        self._loads, self._masked, self.screened = [zone.area for zone in loads], None, NO_POINTS
        if placed := [zone for zone in self.exclusions if not zone.is_carried]:
            sweep = exclude(placed, view.sweep, view.layout, first, self.settings.max_gap)
            self._masked = PlacedScan(sweep, view.layout, first, last, envelope)
            ends = (sweep.measured > view.sweep.measured) & (sweep.free == sweep.measured)
            beams, layout = ends.nonzero()[0], view.layout
            self.screened = first.outward(
                layout.fan.origin + sweep.free[beams] * layout.rays[beams]
            )
            if view.moving is not None:
                self._masked.set_moving(np.isin(self._masked.beams, view.beams[view.moving]))

    def _lay_out(self, scan: Scan | None, mount: Array, envelope: Envelope) -> MountedBeams:
        beams = scan and (len(scan.ranges), scan.angle_min, scan.angle_increment)
        view = self.settings.field_of_view
        key = beams, mount.tobytes(), envelope, tuple(view)
        if self._layout is None or self._layout[0] != key:
            if scan:
                self._layout = key, scan_layout(scan, mount, envelope, view)
            else:
                self._layout = key, cloud_layout(mount, envelope, view)
        return self._layout[1]
