"""What the sensors and the map have found, put together and told to the filter."""

from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.exclusion import outside
from backup_cbf_ros.perception.guarded import Guarded
from backup_cbf_ros.perception.motion.hiding import hiding_places
from backup_cbf_ros.perception.motion.table import Track, mover_rows
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose, as_rows, directions
from backup_cbf_ros.perception.sensor import Sensor
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.source import Source
from backup_cbf_ros.perception.unseen import command_limits, frontier, sides_seen, unseen_by
from backup_cbf_ros.perception.view import PlacedScan

_PAST = 0.1  # m by which a beam must pass a point to show it gone
_DEPTH = 0.04  # m
_OVERLAP = (
    "the footprint has grown over something that was seen there. If that is the load, give it an "
    "exclusion zone"
)


def scanners(sources: Sequence[Source]) -> list[Sensor]:
    """The lidars and cameras, which alone have a view and tracks."""
    return [source for source in sources if isinstance(source, Sensor)]


class Handover:
    """It serves the filter `safety`, once `retune` has been called."""

    def __init__(self, safety: Guarded) -> None:
        self._safety, self._footprint = safety, Footprint()
        self.clear()

    @property
    def advice(self) -> str:
        """A sentence if the footprint has grown over something; else nothing."""
        return _OVERLAP * bool(len(self._overlapped))

    def clear(self) -> None:
        """Forget all points."""
        self._sensed = self._overlapped = NO_POINTS

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the points where they are around the robot, whose pose has jumped."""
        self._sensed, self._overlapped = (
            new.outward(old.inward(each)) for each in (self._sensed, self._overlapped)
        )

    def retune(self, settings: SensingSettings, envelope: Envelope) -> None:
        """Take up new limits of the filter, or new keys of the sensors."""
        if envelope.footprint != self._footprint:
            self._overlapped, self._footprint = self._sensed, envelope.footprint
        self._settings, self._envelope = settings, envelope
        self._sides: list[bool] = []  # as the filter was last told

    def obstacles(self, sources: Sequence[Source], mapped: Points, pose: Pose, now: float) -> None:
        """What stands still and what is unseen, by the `sources` that are switched on."""
        safety, envelope = self._safety, self._envelope
        views = [sensor.sight for sensor in scanners(sources) if sensor.sight]
        zones = list({zone.area: zone for each in sources for zone in each.exclusions}.values())
        points = [outside(s.masks, s.obstacles(pose, envelope, now), pose) for s in sources]
        if len(self._overlapped):
            self._overlapped = outside(
                zones, _still_under(self._overlapped, views, pose, envelope), pose
            )
        self._sensed = np.concatenate([*points, self._overlapped])
        unseen = frontier(views, pose, envelope, [source.horizon for source in sources])
        # The robot may drive right up to what is ignored, so these count however near they are.
        screened = [s.screened for s in scanners(sources) if s.view and len(s.screened)]
        unseen = np.concatenate([unseen, *(unseen_by(views, each) for each in screened)])
        points += [_at_the_rim(self._overlapped, pose, envelope), mapped]
        safety.set_obstacles(as_rows(np.concatenate(points)), as_rows(outside(zones, unseen, pose)))
        watched = zip(sides_seen(views), *(source.sides for source in sources), strict=True)
        if self._settings.sensors and (sides := list(map(any, watched))) != self._sides:
            self._sides, speed = sides, self._settings.unseen_speed
            safety.restrict(*command_limits(sides, safety.problem, envelope, speed))

    def movers(self, sources: Sequence[Source], tracks: Sequence[Track], now: float) -> None:
        """What moves, and where something that moves may be hiding."""
        motion, sensors = self._settings.motion, scanners(sources)
        bystanders = [each for s in sensors for each in s.tracker.bystanders]
        bystanders += [each._replace(is_parked=False) for each in tracks if each.is_parked]
        suspects = mover_rows(bystanders, now, motion)
        if motion.hidden_speed:
            views = [sensor.view for sensor in sensors if sensor.view]
            corners = hiding_places(views, self._envelope, motion.hidden_speed)
            suspects = np.concatenate([suspects, corners])
        self._safety.set_movers(mover_rows(tracks, now, motion), suspects)


def _still_under(
    points: Points, views: Sequence[PlacedScan], pose: Pose, envelope: Envelope
) -> Points:
    """A sensor takes what is under the footprint for the robot, so it stays until seen to go."""
    points = points[hull.contains(envelope.footprint, pose.inward(points))]
    for view in views:
        if view.sweep.planar:
            offsets = points - view.fan.origin
            points = points[
                view.sweep.measured[view.fan.beams_at(offsets)] < np.abs(offsets) + _PAST
            ]
    return points


def _at_the_rim(points: Points, pose: Pose, envelope: Envelope) -> Points:
    """The `points` under the footprint, each moved out along its bearing to just inside the rim.

    Deeper in, a point is nearest to a side, and driving on over it would count as no worse.
    """
    if len(points) == 0:
        return points
    rays = directions(np.angle(pose.inward(points)))
    ranges = hull.exits(envelope.footprint, 0j, rays)[1]
    return np.asarray(pose.outward(rays * np.maximum(ranges - _DEPTH, 0.0)))
