"""One topic of readings, which several sensors may share, each in a frame of its own.

Polygons share theirs by id instead, and come and go.
"""

import math
from collections.abc import Sequence
from typing import Any

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.backlog import Backlog
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.exclusion import Exclusion
from backup_cbf_ros.perception.frames import from_mount
from backup_cbf_ros.perception.kinds import SensorKind
from backup_cbf_ros.perception.messages import frame_of, id_of
from backup_cbf_ros.perception.ranger import Ranger
from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.perception.scans import nan_advice
from backup_cbf_ros.perception.sensor import Sensor
from backup_cbf_ros.perception.settings import SensingSettings, SensorSettings
from backup_cbf_ros.perception.source import Source
from backup_cbf_ros.perception.whereabouts import Whereabouts

_STRAY = 2  # messages: a frame that sent no more, and none of use, was no sensor


class Feed:
    """Every sensor that was heard on the topic must stay fresh.

    While it is off it still takes readings, and uses none. So it can go on with no pause.
    """

    def __init__(
        self,
        settings: SensorSettings,
        sensing: SensingSettings,
        kind: SensorKind,
        backlog: Backlog | None = None,
    ) -> None:
        self._kind, self._backlog = kind, Backlog() if backlog is None else backlog
        self.clear()
        self.retune(settings, sensing)

    @property
    def in_use(self) -> list[Source]:
        """Its sensors, unless it is off."""
        return list(self.sensors.values()) if self.settings.enabled else []

    @property
    def advice(self) -> str:
        """A sentence if a key leaves space unseen, or a range is too short; else nothing."""
        name, key = self.settings.name, self.settings.key
        if not self.settings.enabled:
            return f"{name} is off, and what it alone covered is unseen: {key}.enabled is false"
        views = [each.view for each in self.sensors.values() if isinstance(each, Sensor)]
        if any(view and view.sweep.blind_by_nan for view in views):
            return (
                f"{name} has a sector of NaN, which counts as unseen. {nan_advice(self.settings)}"
            )
        rangers = (each for each in self.sensors.values() if isinstance(each, Ranger))
        return next((f"{name} {each.shortfall}" for each in rangers if each.shortfall), "")

    def clear(self) -> None:
        """Forget all that was received."""
        self.sensors: dict[str | int, Source] = {}  # by frame, or by id
        self._crowded_at = -math.inf

    def retune(self, settings: SensorSettings, sensing: SensingSettings) -> None:
        """Take up new keys, of the same type and topic."""
        self.settings, self._sensing = settings, sensing
        self._mount = from_mount(settings.mount) if settings.mount else None
        for sensor in self.sensors.values():
            sensor.retune(settings, sensing)

    def add(self, reading: Any, time: float) -> None:
        """Pass a message or a reading to the sensor that it is from."""
        frame = frame_of(reading)
        which = frame if self.settings.is_mounted else id_of(reading)
        if which not in self.sensors:
            if len(self.sensors) == self._kind.most:
                self._crowded_at = time
                return
            if self._mount is not None and len(self.sensors) == 1:
                next(iter(self.sensors.values())).reconsider()  # the mount may be the other's
            self.sensors[which] = self._kind.source(self.settings, self._sensing, frame, time)
            self.sensors[which].backlog = self._backlog
        self.sensors[which].frame = frame
        self.sensors[which].take(reading, time)

    def update(
        self, where: Whereabouts, envelope: Envelope, now: float, exclusions: Sequence[Exclusion]
    ) -> bool:
        """Place what has come, but for its `exclusions`, and say whether anything has changed."""
        changed = self._drop_departed(now)
        for sensor in self.in_use:
            changed |= [z.area for z in exclusions] != [z.area for z in sensor.exclusions]
            sensor.exclusions = exclusions
            has_work = sensor.is_waiting or sensor.is_digesting
            if has_work and abs(now - sensor.time) <= self.settings.timeout:
                try:
                    where.check(sensor.time)
                    sensor.convert(self._find_mount(sensor, where), where.poses, envelope, now)
                    changed |= not sensor.is_digesting
                except SensingError as error:
                    sensor.refusal = str(error)
            if where.poses:
                changed |= sensor.follow(where.poses.last, envelope)
        return changed

    def age(self, now: float) -> float:
        """Seconds since the reading in force of the sensor whose reading is oldest."""
        return max((now - each.time_in_force for each in self.sensors.values()), default=math.inf)

    def fault(self, now: float) -> str | None:
        """Why the robot must brake, if it must."""
        name, by_frame = self.settings.name, self.settings.is_mounted
        if not self.settings.enabled:
            return None
        if not self.sensors:
            return f"{name} never came: nothing was received on '{self.settings.topic}'"
        if now - self._crowded_at <= self.settings.timeout:
            what = "frames" if by_frame else "ids"
            return f"{name} cannot be used: it comes in more than {self._kind.most} {what}"
        for which, sensor in self.sensors.items():
            if fault := sensor.fault(now):
                member = f" (in '{which}')" if by_frame else f" (id {which})"
                return f"{name} {fault}" + (member if len(self.sensors) > 1 else "")
        return None

    def _drop_departed(self, now: float) -> bool:
        """Forget an old polygon, a renamed frame or a stray. The last stays, to be found stale."""
        count = len(self.sensors)
        if count < 2:
            return False
        newcomer = max(sensor.first_time for sensor in self.sensors.values())
        for which, sensor in list(self.sensors.items()):
            if now - sensor.heard_at > self.settings.timeout and len(self.sensors) > 1:
                stray = sensor.count <= _STRAY and sensor.view_time == -math.inf
                if stray or sensor.heard_at < newcomer or not self.settings.is_mounted:
                    del self.sensors[which]
        return len(self.sensors) < count

    def _find_mount(self, sensor: Source, where: Whereabouts) -> Array:
        """The reading's frame in the base frame, when it was taken."""
        if not self.settings.is_mounted:
            return where.locate(sensor.frame, sensor.time)
        key, base_frame = f"{self.settings.key}.mount", where.base_frame
        if self._mount is not None and len(self.sensors) == 1:
            return self._mount
        mount = where.tree.find(base_frame, sensor.frame, sensor.time)
        if mount is not None:
            return mount
        if len(self.sensors) == 1:
            raise SensingError(
                f"it has no mount: neither /tf_static nor /tf joins '{sensor.frame}' to "
                f"'{base_frame}', and {key} is not set"
            )
        frames = " and ".join(sorted(f"'{frame}'" for frame in self.sensors))
        raise SensingError(
            f"it has no mount: it comes in the frames {frames}, and {key} can place only one. Join "
            f"each to '{base_frame}' on /tf_static, or give each its own topic under sensors"
        )
