"""Follow what moves from each view of one sensor to the next."""

import math

import numpy as np

from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.motion.clusters import Clusters, find_clusters
from backup_cbf_ros.perception.motion.evidence import Evidence
from backup_cbf_ros.perception.motion.landmarks import Landmarks
from backup_cbf_ros.perception.motion.sightings import Sighting, gather
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.motion.thing import SPACING, Thing
from backup_cbf_ros.perception.motion.tools import scipy_tools
from backup_cbf_ros.perception.plane import Mask, Points, Pose
from backup_cbf_ros.perception.settings import MotionSettings
from backup_cbf_ros.perception.view import PlacedScan

MOST_TRACKS = 64
_OWN = 0.3  # m beyond a thing's width, within which all of a cluster is a part of it
_LONG_AGO = 0.7  # s: what stood in the same place then has not moved, whatever was seen between


class Tracker:
    """A thing is followed once it is proved to have moved, and until it is gone or has stood.

    Attributes:
        tracks: As of the latest view.
        bystanders: Those that have stood for long enough to count as still, but may yet move.
    """

    def __init__(self, settings: MotionSettings) -> None:
        self._settings = settings
        self.clear()

    def clear(self) -> None:
        """Forget all."""
        self._things: list[Thing] = []
        self.tracks: list[Track] = []
        self.bystanders: list[Track] = []
        self._evidence, self._landmarks, self._time = Evidence(), Landmarks(), -math.inf

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the tracks where they are around the robot, whose pose has jumped."""
        for thing in self._things:
            thing.move(old, new)
        self._evidence, self._landmarks = Evidence(), Landmarks()
        self._publish()

    def follow(self, view: PlacedScan, time: float, envelope: Envelope) -> Mask | None:
        """Take the `view` at `time`. Gives which of its returns are on the tracks, if any are."""
        if not self._settings.enabled or time <= self._time:
            return None
        self._time = time
        clusters = find_clusters(view, envelope.reach_of(self._settings.max_speed))
        self._evidence.add(view, time, clusters)
        for thing in self._things:
            thing.estimate.advance(time)
        moving = np.zeros(len(view.returns), dtype=bool)
        for thing, sighting in self._observe(view, clusters) if clusters else ():
            if clusters and thing.name:
                parts = [clusters.slice(i) for i in sighting.parts]
                thing.outline(
                    np.array([at for part in parts for at in _thin(clusters.points[part])])
                )
                for part in parts if thing.is_astir else ():
                    moving[clusters.order[part]] = True
        blind = envelope.swing + view.sweep.near + abs(view.layout.fan.origin)
        self._things = [each for each in self._things if self._lasts(each, view.fan.origin, blind)]
        self._publish()
        return moving if self.tracks else None

    def _observe(self, view: PlacedScan, clusters: Clusters) -> list[tuple[Thing, Sighting]]:
        """Correct the things that are seen again, and start new ones."""
        things, landmarks, now = self._things, self._landmarks, self._time
        expected = np.array([thing.estimate.position for thing in things], dtype=complex)
        unknown, is_near = clusters.are_small, np.False_
        if things:
            misses = np.abs(clusters.centres[:, None] - expected) - [x.width / 2 for x in things]
            nearest = misses[:, [not x.needs_proof for x in things]].min(axis=1, initial=np.inf)
            unknown = unknown & (nearest + clusters.widths / 2 > _OWN)
            is_near = (misses < [thing.gate() for thing in things]).any(axis=1)
        moved = self._evidence.moved(clusters, unknown, self._settings.max_speed)
        if not (things or np.count_nonzero(moved)):
            landmarks.add(clusters.centres, now)
            return []
        if len(which := moved.nonzero()[0]):
            moved[which] = ~landmarks.hold(clusters, which, now - _LONG_AGO)
        chosen = moved.copy()
        if len(near := (is_near & clusters.are_small & ~moved).nonzero()[0]):
            chosen[near] = ~landmarks.hold(clusters, near)
        sightings, seen = gather(view, clusters, chosen, moved, self._evidence.speed), []
        owners = self._match(sightings, expected) if sightings and things else {}
        for k, sighting in enumerate(sightings):
            if thing := owners.get(k):
                thing.correct(sighting)
                seen.append((thing, sighting))
            elif not sighting.has_moved:
                chosen[sighting.parts] = False
            elif len(things) < MOST_TRACKS:
                things.append(Thing(sighting, now, self._settings))
        landmarks.add(clusters.centres[~chosen], now)
        return seen

    def _match(self, sightings: list[Sighting], expected: Points) -> dict[int, Thing]:
        """The thing of each sighting that has one. Those that are known to move come first."""
        things = self._things
        gates = np.array(
            [[thing.gate(has_moved) for thing in things] for has_moved in (False, True)]
        )
        misses = np.abs(np.array([each.centre for each in sightings])[:, None] - expected)
        costs = np.minimum(misses - gates[[int(each.has_moved) for each in sightings]], 0)
        costs *= [1 + bool(thing.name) for thing in things]
        pairs = zip(*(each.tolist() for each in scipy_tools().assign(costs)), strict=True)
        return {k: things[i] for k, i in pairs if costs.item(k, i) < 0}

    def _lasts(self, thing: Thing, origin: complex, blind: float) -> bool:
        track = thing.track
        if not track or track.time == self._time:
            return thing.coast(is_beside=False, is_gone=False)
        is_beside = abs(track.position - origin) < blind + track.radius
        return thing.coast(is_beside, self._evidence.sees_through(thing.estimate.position))

    def _publish(self) -> None:
        self.tracks, self.bystanders = [], []
        for thing in self._things:
            if thing.track:
                (self.tracks if thing.is_astir else self.bystanders).append(thing.track)


def _thin(points: Points) -> list[complex]:
    """Enough of the `points` that each of the rest is within `SPACING` of one."""
    kept = [last := points.item(0)]
    for point in points.tolist():
        if abs(point - last) > SPACING:
            kept.append(last := point)
    return kept
