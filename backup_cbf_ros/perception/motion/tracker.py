"""Follow what moves from each view of one sensor to the next."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.motion.clusters import Clusters, find_clusters
from backup_cbf_ros.perception.motion.estimate import Estimate
from backup_cbf_ros.perception.motion.evidence import Evidence
from backup_cbf_ros.perception.motion.landmarks import Landmarks
from backup_cbf_ros.perception.motion.sightings import Sighting, gather
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.motion.tools import scipy_tools
from backup_cbf_ros.perception.plane import Mask, Points, Pose
from backup_cbf_ros.perception.settings import MotionSettings
from backup_cbf_ros.perception.view import PlacedScan

MOST_TRACKS = 64
_WIDEST = 3.0  # m: a longer cluster is a wall, or has run into one
_GATE = 0.35  # m from where a thing is expected, beyond its doubt
_UNCOVERED = 0.7  # s: what stood in the same place so long ago has not drawn back
_SLOWEST, _LEAST_WAY = 0.15, 0.07  # m/s and m, from which a thing counts as moving
_ASTIR = 0.25  # m from where it stood, at which it has set off again
_HIDDEN, _GONE, _UNPROVEN = 1.2, 0.25, 0.15  # s for which a track outlives its last sighting
_WATCHED = 30.0  # s for which a thing is still watched, once it counts as still
_BESIDE = 2.0  # s, the same for one that was right beside the robot
_PROOFS = 2  # views that must show it to have moved
_PROBATION = 1.0  # s within which a thing that has appeared must be seen to move
_SPACING = 0.04  # m between the points that are kept of an outline
_OVERHANG = 0.1  # m by which a body and its feet stand out beyond the legs
_DEVIATIONS, _LAG = 1.2, 0.15  # of the velocity that are allowed for, and s by which it may trail
_MOST_ERROR = 0.6  # m/s: a thing that comes out of hiding is seen again, so its spread is bounded

_numbers = itertools.count(1)


@dataclass
class _Thing:
    estimate: Estimate
    stood_at: complex
    stood_since: float
    seen_at: float
    width: float
    proofs: int = 1
    name: str = ""  # once it is known to move
    overhang: float = 0.0  # m
    track: Track | None = None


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
        self._things: list[_Thing] = []
        self.tracks: list[Track] = []
        self.bystanders: list[Track] = []
        self._evidence, self._landmarks, self._time = Evidence(), Landmarks(), -math.inf

    def move(self, old: Pose, new: Pose) -> None:
        """Keep the tracks where they are around the robot, whose pose has jumped."""
        turn = Pose(0j, new.yaw - old.yaw)
        for thing in self._things:
            estimate = thing.estimate
            thing.stood_at = estimate.position = new.outward(old.inward(estimate.position))
            estimate.velocity = turn.outward(estimate.velocity)
            if thing.track:
                thing.track = _track(thing, new.outward(old.inward(thing.track.points)))
        self._evidence, self._landmarks = Evidence(), Landmarks()
        self._publish()

    def follow(self, view: PlacedScan, time: float, envelope: Envelope) -> Mask | None:
        """Take the `view` at `time`. Gives which of its returns are on the tracks, if any are."""
        if not self._settings.enabled or time <= self._time:
            return None
        self._time, clusters = (
            time,
            find_clusters(view, envelope.reach_of(self._settings.max_speed)),
        )
        self._evidence.add(view, time, clusters.step if clusters else abs(view.fan.step))
        for thing in self._things:
            thing.estimate.advance(time)
        seen = self._observe(view, clusters) if clusters else []
        moving = np.zeros(len(view.returns), dtype=bool)
        for thing, sighting in seen:
            if clusters and thing.name:
                parts = [clusters.slice(i) for i in sighting.parts]
                outline = [point for part in parts for point in _thinned(clusters.points[part])]
                thing.track = _track(thing, np.array(outline))
                for part in parts if self._is_astir(thing) else ():
                    moving[clusters.order[part]] = True
        blind = envelope.swing + view.sweep.near + abs(view.layout.fan.origin)
        self._things = [each for each in self._things if self._coast(each, view.fan.origin, blind)]
        self._publish()
        return moving if self.tracks else None

    def _observe(self, view: PlacedScan, clusters: Clusters) -> list[tuple[_Thing, Sighting]]:
        """Correct the things that are seen again, and start new ones."""
        small = clusters.widths < _WIDEST
        moved, drawn_back = self._evidence.moved(clusters, small, self._settings.max_speed)
        if len(which := drawn_back.nonzero()[0]):  # or else the walker has only uncovered it
            moved[which] = ~self._landmarks.hold(clusters, which, self._time - _UNCOVERED)
        chosen = moved.copy()
        if self._things:
            expected = np.array([thing.estimate.position for thing in self._things])
            gates = np.array([self._gate(thing) + thing.width / 2 for thing in self._things])
            is_near = (np.abs(clusters.centres[:, None] - expected) < gates).any(axis=1)
            if len(near := (is_near & small & ~moved).nonzero()[0]):
                chosen[near] = ~self._landmarks.hold(clusters, near)
        which = chosen.nonzero()[0]
        sightings = gather(view, clusters, which.tolist(), moved[which].tolist())
        owners, seen = self._match(sightings), []
        for k, sighting in enumerate(sightings):
            if thing := owners.get(k):
                self._correct(thing, sighting)
                seen.append((thing, sighting))
            elif sighting.has_moved and sighting.returns > 1:
                self._start(sighting)
            elif not sighting.has_moved:
                chosen[sighting.parts] = False
        self._landmarks.add(clusters.centres[~chosen], self._time)
        return seen

    def _gate(self, thing: _Thing) -> float:
        return _GATE + min(2 * thing.estimate.position_deviation, _GATE)

    def _match(self, sightings: list[Sighting]) -> dict[int, _Thing]:
        if not (sightings and self._things):
            return {}
        expected = np.array([thing.estimate.position for thing in self._things])
        gates = np.array([self._gate(thing) for thing in self._things])
        misses = np.abs(np.array([each.centre for each in sightings])[:, None] - expected)
        costs = np.minimum(misses - gates, 0) * [1 + bool(each.name) for each in self._things]
        rows, columns = scipy_tools().assign(costs)
        pairs = zip(rows.tolist(), columns.tolist(), strict=True)
        return {k: self._things[i] for k, i in pairs if costs.item(k, i) < 0}

    def _start(self, sighting: Sighting) -> None:
        if len(self._things) < MOST_TRACKS:
            centre, now = sighting.centre, self._time
            estimate = Estimate(now, centre, sighting.deviation**2, self._settings.max_speed**2)
            self._things.append(_Thing(estimate, centre, now, now, sighting.width))

    def _correct(self, thing: _Thing, sighting: Sighting) -> None:
        estimate, now = thing.estimate, self._time
        # A change of width moves the middle too, by no motion.
        estimate.correct(
            sighting.centre, math.hypot(sighting.deviation, (sighting.width - thing.width) / 4)
        )
        thing.seen_at, thing.width = now, (thing.width + sighting.width) / 2
        if sighting.is_whole:
            thing.overhang += (_OVERHANG * sighting.is_thin - thing.overhang) / 2
        thing.proofs += sighting.has_moved
        way = abs(estimate.position - thing.stood_at)
        if thing.name:
            # With no proof, only a longer way counts: a new point of view shifts the middle too.
            unproven = _ASTIR + thing.width * (not self._is_astir(thing))
            if way > _LEAST_WAY if sighting.has_moved else sighting.is_whole and way > unproven:
                thing.stood_at, thing.stood_since = estimate.position, now
        elif sighting.has_moved and sighting.returns > 1:
            speed = abs(estimate.velocity)
            # In clutter, a great speed is more often a jump from one post to the next.
            is_going = thing.proofs >= (
                _PROOFS if speed < self._settings.max_speed else 2 * _PROOFS
            )
            is_going &= speed > max(_SLOWEST, estimate.velocity_deviation)
            if is_going and way > max(_LEAST_WAY, 2 * sighting.deviation):
                thing.name, thing.stood_since = str(next(_numbers)), now

    def _coast(self, thing: _Thing, origin: complex, blind: float) -> bool:
        """Carry a thing that was not seen on, and say whether it is still to be followed."""
        unseen, stood = self._time - thing.seen_at, self._time - thing.stood_since
        if not (track := thing.track):
            return unseen < _UNPROVEN and stood < _PROBATION
        if stood > self._settings.patience + _WATCHED:
            return False
        if not unseen:
            return True
        if abs(track.position - origin) < blind + track.radius:
            return unseen < _BESIDE  # it may be in the blind zone, so its track is left to age
        # In a shadow it is taken to keep its velocity. If it does not, it is seen as it comes out.
        position = thing.estimate.position
        thing.track = _track(thing, track.points + (position - track.position))
        return unseen < (_GONE if self._evidence.sees_through(position) else _HIDDEN)

    def _is_astir(self, thing: _Thing) -> bool:
        return self._time - thing.stood_since < self._settings.patience

    def _publish(self) -> None:
        self.tracks, self.bystanders = [], []
        for thing in self._things:
            if thing.track:
                (self.tracks if self._is_astir(thing) else self.bystanders).append(thing.track)


def _track(thing: _Thing, points: Points) -> Track:
    estimate = thing.estimate
    error = _DEVIATIONS * estimate.velocity_deviation + _LAG * abs(estimate.trend)
    shape = points, _SPACING + thing.overhang
    motion = estimate.position, estimate.velocity
    return Track(thing.name, *motion, *shape, estimate.time, min(error, _MOST_ERROR))


def _thinned(points: Points) -> list[complex]:
    """Enough of the `points` that each of the rest is within `_SPACING` of one."""
    kept = [last := points.item(0)]
    for point in points.tolist():
        if abs(point - last) > _SPACING:
            kept.append(last := point)
    return kept
