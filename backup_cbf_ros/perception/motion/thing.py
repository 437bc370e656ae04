"""One thing that may be moving: from its first proof, through its track, until it is let go."""

import itertools
import math

from backup_cbf_ros.perception.motion.estimate import Estimate
from backup_cbf_ros.perception.motion.sightings import Sighting
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.plane import Points, Pose
from backup_cbf_ros.perception.settings import MotionSettings

SPACING = 0.04  # m between the points that are kept of an outline
_GATE, _UNPROVEN_GATE = 0.35, 0.15  # m from where it is expected, beyond its doubt
_SLOWEST, _LEAST_WAY = 0.15, 0.07  # m/s and m, from which it counts as moving
_CREEP, _WALKING = 0.03, 0.3  # m/s, from which it goes on counting as moving, and plainly so
_OFF_COURSE = 0.05  # m, beyond its doubt, by which a new thing may miss a straight line
# Views that must show it to have moved: in the open, among clutter, and to be beyond doubt.
_PROOFS, _PROOFS_IN_CLUTTER, _CERTAIN = 2, 3, 6
_PROBATION = 1.0  # s within which it must be seen to move, and between proofs while in doubt
# Seconds for which it outlives its last sighting.
_UNCONFIRMED, _GONE, _HIDDEN, _BESIDE = 0.15, 0.25, 2.5, 2.0
_WATCHED = 30.0  # s for which it is still watched, once it counts as still
_OVERHANG = 0.1  # m by which a body and its feet stand out beyond the legs
_DEVIATIONS, _LAG = 1.2, 0.15  # of the velocity that are allowed for, and s by which it may trail
_MOST_ERROR = 0.6  # m/s: what comes out of hiding is seen again, so its spread is bounded

_numbers = itertools.count(1)


class Thing:
    """It begins with a `sighting` at `time`, and keeps to the bounds in `settings`.

    Attributes:
        name: Empty until it is known to move.
        track: As of its last outline.
    """

    def __init__(self, sighting: Sighting, time: float, settings: MotionSettings) -> None:
        self.estimate = Estimate(
            time, sighting.centre, sighting.deviation**2, settings.max_speed**2
        )
        self.width, self.name, self._settings = sighting.width, "", settings
        self.track: Track | None = None
        self._stood_at, self._stood_since = sighting.centre, time
        self._born_at = self._seen_at = self._proved_at = time
        self._proofs, self._creeps, self._overhang = 1, 0, 0.0

    @property
    def is_astir(self) -> bool:
        """Whether it has moved lately."""
        return self.estimate.time - self._stood_since < self._settings.patience

    @property
    def needs_proof(self) -> bool:
        """Whether a view's evidence still has anything to add."""
        return self._proofs < _CERTAIN or abs(self.estimate.velocity) < _WALKING

    def gate(self, has_moved: bool = True) -> float:
        """Metres from its position within which a sighting that `has_moved`, or not, may be it."""
        doubt = min(2 * self.estimate.position_deviation, _GATE)
        return doubt + (_GATE if has_moved or self._proofs >= _CERTAIN else _UNPROVEN_GATE)

    def correct(self, sighting: Sighting) -> None:
        """Take a `sighting` at the estimate's time."""
        estimate, now = self.estimate, self.estimate.time
        # A change of width moves the middle too, by no motion.
        deviation = math.hypot(sighting.deviation, (sighting.width - self.width) / 4)
        allowed = _OFF_COURSE + math.hypot(estimate.position_deviation, deviation)
        is_steady = abs(sighting.centre - estimate.position) < allowed
        estimate.correct(sighting.centre, deviation)
        self._seen_at, self.width = now, (self.width + sighting.width) / 2
        if sighting.is_whole:
            self._overhang += (_OVERHANG * sighting.is_thin - self._overhang) / 2
        if sighting.has_moved:
            self._proofs, self._proved_at = self._proofs + (is_steady or bool(self.name)), now
        way = abs(estimate.position - self._stood_at)
        if not self.name:
            if is_steady and self._is_proved(sighting, way):
                self.name, self._stood_since = str(next(_numbers)), now
            return
        # A creep gives no proof. But a new point of view shifts the middle too, and so does noise.
        apparent = sighting.parallax + _CREEP + sighting.deviation
        is_creeping = abs(estimate.velocity) > (
            apparent if sighting.is_whole else apparent + _WALKING
        )
        self._creeps = (self._creeps + 1) * is_creeping
        if is_steady and self._creeps >= _CERTAIN:
            self._proofs, self._proved_at = self._proofs + 1, now
        if self._creeps >= _PROOFS_IN_CLUTTER or (sighting.has_moved and way > _LEAST_WAY):
            self._stood_at, self._stood_since = estimate.position, now

    def outline(self, points: Points) -> None:
        """Make its track, of these `points`."""
        estimate = self.estimate
        error = _DEVIATIONS * estimate.velocity_deviation + _LAG * abs(estimate.trend)
        motion, shape = (estimate.position, estimate.velocity), (points, SPACING + self._overhang)
        doubts = min(error, _MOST_ERROR), self._seen_at == estimate.time
        self.track = Track(self.name, *motion, *shape, estimate.time, *doubts)

    def coast(self, is_beside: bool, is_gone: bool) -> bool:
        """Carry it on if it was not seen, and say whether it is still to be followed.

        Args:
            is_beside: It is so near the robot that the sensor may miss it.
            is_gone: The sensor looks through its place.
        """
        now, track = self.estimate.time, self.track
        unseen, stood = now - self._seen_at, now - self._stood_since
        if not track:
            return unseen < _UNCONFIRMED and stood < _PROBATION
        is_certain = self._proofs >= _CERTAIN
        if stood > self._settings.patience + _WATCHED:
            return False
        if not (is_certain or now - self._proved_at < _PROBATION):
            return False
        if not unseen or is_beside:  # the track of what is in the blind zone is left to age
            self.track = track._replace(is_seen=False) if unseen else track
            return unseen < _BESIDE
        # In a shadow it is taken to keep its velocity, for no longer than it was seen to.
        self.outline(track.points + (self.estimate.position - track.position))
        trusted = min(_HIDDEN, self._seen_at - self._born_at)
        return unseen < (trusted if is_certain and not is_gone else _GONE)

    def move(self, old: Pose, new: Pose) -> None:
        """Keep it where it is around the robot, whose pose has jumped from `old` to `new`."""
        estimate = self.estimate
        self._stood_at = estimate.position = new.outward(old.inward(estimate.position))
        estimate.velocity = Pose(0j, new.yaw - old.yaw).outward(estimate.velocity)
        if self.track:
            self.outline(new.outward(old.inward(self.track.points)))

    def _is_proved(self, sighting: Sighting, way: float) -> bool:
        speed, needed = (
            abs(self.estimate.velocity),
            _PROOFS_IN_CLUTTER if sighting.is_hemmed_in else _PROOFS,
        )
        # A great speed is more often a jump from one post to the next.
        needed *= 1 + (speed > self._settings.max_speed)
        return (
            sighting.has_moved
            and self._proofs >= needed
            and speed > max(_SLOWEST, self.estimate.velocity_deviation)
            and way > max(_LEAST_WAY, 2 * sighting.deviation)
        )
