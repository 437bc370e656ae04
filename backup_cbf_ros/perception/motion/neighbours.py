"""Other robots, known by their odometry."""

import math

import numpy as np

from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.perception.settings import MotionSettings
from backup_cbf_ros.perception.transforms import TransformTree

_LARGEST = 1e8  # m, and m/s
_BASELINE = 0.2  # s between two poses whose velocity checks the twist
_PLACED_FOR = 0.5  # s until a neighbour that is out of reach is placed anew
_STANDING, _SHIFT = 0.05, 0.05  # m/s and m, within which a neighbour stands
_NAMED = 3  # silent neighbours in a warning


class Neighbours:
    """One that is out of reach costs a few array elements in a cycle.

    Attributes:
        tracks: Those in reach, as of the last `follow`.
        advice: A sentence if any are silent; else nothing.
    """

    def __init__(self, settings: MotionSettings, tree: TransformTree) -> None:
        self._settings, self._tree, self._all = settings, tree, list(settings.neighbours)
        self.clear()

    def clear(self) -> None:
        """Forget all that was heard."""
        count = len(self._all)
        self._index = {each.name: i for i, each in enumerate(self._all)}
        limits = [(each.radius, each.timeout, each.stops_within) for each in self._all]
        self._radii, self._timeouts, self._stops = np.reshape(limits, (-1, 3)).T
        self._times, self._placed_at = np.full((2, count), -math.inf)
        self._places = np.zeros(count, dtype=complex)  # in the state's frame
        self._speeds = np.zeros(count)  # m/s at most
        self._heard: list[tuple[complex, complex, float, str]] = [(0j, 0j, 0.0, "")] * count
        self._earlier: list[tuple[float, complex, float]] = [(-math.inf, 0j, 0.0)] * count
        self._stood = [(-math.inf, 0j)] * count  # since when, and where
        self._frame = ""
        self.tracks: list[Track] = []
        self.advice = ""

    def drop(self, name: str) -> None:
        """Heed this one no longer."""
        self._all = [each for each in self._all if each.name != name]
        self.clear()

    def add(self, name: str, time: float, position: complex, velocity: complex, frame: str) -> None:
        """Take a measurement. One that is not finite is as good as none."""
        i, parts = self._index[name], (position.real, position.imag, velocity.real, velocity.imag)
        if not (math.isfinite(time) and all(abs(part) < _LARGEST for part in parts)):
            return
        # Many drivers leave the twist at zero, or give it in another frame. The poses tell.
        then, there, doubt = self._earlier[i]
        if not 0 <= time - then < _BASELINE:
            allowed = self._settings.max_acceleration * (time - then) / 2
            if time > then > -math.inf:
                doubt = max(abs((position - there) / (time - then) - velocity) - allowed, 0.0)
            self._earlier[i] = time, position, doubt
        was_heard = 0 <= time - self._times[i] <= self._timeouts[i]
        if not was_heard or abs(velocity) > _STANDING or abs(position - self._stood[i][1]) > _SHIFT:
            self._stood[i] = time, position
        if frame in ("", self._frame):
            self._places[i], self._placed_at[i] = position, math.inf
        elif frame != self._heard[i][3]:
            self._placed_at[i] = -math.inf
        self._heard[i], self._times[i] = (position, velocity, doubt, frame), time
        self._speeds[i] = max(self._settings.max_speed, abs(velocity) + doubt)

    def follow(self, robot: Pose, frame: str, envelope: Envelope, now: float) -> str | None:
        """Find those in reach of a robot whose state is in `frame`, or give the fault."""
        if not self._all:
            return None
        if frame != self._frame:
            self._frame, self._placed_at[:] = frame, -math.inf
        ages = now - self._times
        is_silent = ~(np.abs(ages) <= self._timeouts)
        self.advice = self._silence(is_silent.nonzero()[0].tolist()) if is_silent.any() else ""
        if self.advice and (fault := self._absence(ages)):
            return fault
        driven = np.minimum(ages, self._timeouts + self._stops)
        reach = (
            envelope.reach_of(self._speeds) + self._radii + self._speeds * (driven + _PLACED_FOR)
        )
        is_due = self._placed_at < now - _PLACED_FOR
        tracks = []
        try:
            for i in (
                (is_due | (np.abs(self._places - robot.position) < reach)).nonzero()[0].tolist()
            ):
                track = self._track(i, now - driven.item(i), now)
                tracks += [track] * (abs(track.position - robot.position) < reach.item(i))
        except SensingError as error:
            return str(error)
        self.tracks = tracks
        return None

    def _track(self, i: int, time: float, now: float) -> Track:
        (position, velocity, doubt, frame), keys = self._heard[i], self._all[i]
        if frame and self._frame and frame != self._frame:
            try:
                matrix = self._tree.find(self._frame, frame, now, latest=True)
            except SensingError as error:
                raise SensingError(f"neighbour {keys.name} cannot be placed: {error}") from None
            if matrix is None:
                raise SensingError(
                    f"neighbour {keys.name} is in the frame '{frame}' and the state in "
                    f"'{self._frame}', and no transform joins them: localise both in one map"
                )
            placement, self._placed_at[i] = flatten(matrix), now
            position, velocity = (
                placement.outward(position),
                Pose(0j, placement.yaw).outward(velocity),
            )
        else:
            self._placed_at[i] = math.inf
        self._places[i] = position
        track = Track(keys.name, position, velocity, np.array([position]), keys.radius, time)
        # Else a robot that is parked beside it could never leave.
        stood = self._times.item(i) - self._stood[i][0]
        if stood >= self._settings.patience and now - self._times.item(i) <= keys.timeout:
            return track._replace(velocity=0j, is_parked=True)
        return track._replace(speed_error=track.speed_error + doubt) if doubt else track

    def _absence(self, ages: np.ndarray) -> str | None:
        """One that was never heard could be anywhere."""
        if ages.max() == math.inf:
            keys = self._all[ages.argmax()]
            return f"neighbour {keys.name} never came: nothing was received on '{keys.topic}'"
        if (ahead := -ages - self._timeouts).max() > 0:
            name = self._all[ahead.argmax()].name
            return f"neighbour {name} is stamped in the future: is it on another clock?"
        return None

    def _silence(self, silent: list[int]) -> str:
        names = ", ".join(self._all[i].name for i in silent[:_NAMED])
        more = f" and {len(silent) - _NAMED} more" * (len(silent) > _NAMED)
        return (
            f"neighbour {names}{more} is silent, so it counts as anywhere that it could have got "
            "to. If it stops by itself, set neighbours.<name>.stops_within"
        )
