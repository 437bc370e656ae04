"""What the sensors and the map have found, put together and told to the filter."""

from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.guarded import Guarded
from backup_cbf_ros.perception.motion.hiding import hiding_places
from backup_cbf_ros.perception.motion.table import Track, mover_rows
from backup_cbf_ros.perception.plane import Points, Pose, as_rows
from backup_cbf_ros.perception.sensor import Sensor
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.source import Source
from backup_cbf_ros.perception.unseen import command_limits, frontier, sides_seen


def scanners(sources: Sequence[Source]) -> list[Sensor]:
    """The lidars and cameras, which alone have a view and tracks."""
    return [source for source in sources if isinstance(source, Sensor)]


class Handover:
    """Made anew whenever the filter's limits or the sensors' keys change."""

    def __init__(self, safety: Guarded, settings: SensingSettings, envelope: Envelope) -> None:
        self._safety, self._settings, self._envelope = safety, settings, envelope
        self._sides: list[bool] = []  # as the filter was last told

    def obstacles(self, sources: Sequence[Source], mapped: Points, pose: Pose, now: float) -> None:
        """What stands still and what is unseen, by the `sources` that are switched on."""
        safety, envelope = self._safety, self._envelope
        views = [sensor.view for sensor in scanners(sources) if sensor.view]
        points = [*(source.obstacles(pose, envelope, now) for source in sources), mapped]
        unseen = frontier(views, pose, envelope, [source.horizon for source in sources])
        safety.set_obstacles(as_rows(np.concatenate(points)), as_rows(unseen))
        watched = zip(sides_seen(views), *(source.sides for source in sources), strict=True)
        if self._settings.sensors and (sides := list(map(any, watched))) != self._sides:
            self._sides, speed = sides, self._settings.unseen_speed
            safety.restrict(*command_limits(sides, safety.problem, envelope, speed))

    def movers(self, sources: Sequence[Source], tracks: Sequence[Track], now: float) -> None:
        """What moves, and where something that moves may be hiding."""
        motion, sensors = self._settings.motion, scanners(sources)
        suspects = mover_rows([each for s in sensors for each in s.tracker.bystanders], now, motion)
        if motion.hidden_speed:
            views = [sensor.view for sensor in sensors if sensor.view]
            corners = hiding_places(views, self._envelope, motion.hidden_speed)
            suspects = np.concatenate([suspects, corners])
        self._safety.set_movers(mover_rows(tracks, now, motion), suspects)
