"""Compare the measured positions with the sum of the commands.

Where they agree, the sum bridges repeated readings and calms noise. Where they do not, the arm is
not the one that the certificate speaks of, and it is stopped.
"""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.limits import Limits

_KEPT = 2.0  # s of commands, beyond the delay
_CALMING, _NOISE = 0.05, 0.003  # s, and rad by which the belief may differ from a reading
_MEMORY = 1.0  # s over which an error of velocity adds up
_SETTLING = 0.3  # s after the last motion has acted
_BLIND_TIME, _BLIND_WAY = 0.25, 0.02  # s and rad of motion with no new reading
_LAG_MEMORY, _LAG_EVIDENCE = 10.0, 0.02  # s, and (rad/s)² s
_USUAL_LAG, _LONGEST_LAG = 0.012, 0.2  # s: the margins cover the first
_SERVO_LAG = 0.05  # s that a position may trail its setpoint, which is on a safe path


class Ledger:
    """Where the commands have led, as a function of time."""

    def __init__(self, position: Array) -> None:
        self.position = position
        self.moved_at = -math.inf
        self._times, self._spans = [-math.inf], [(position, 0 * position, 0.0)]

    def add(self, start: float, velocity: Array, seconds: float, keep: float) -> None:
        """`velocity` was sent at `start`, and counts for `seconds`. `keep` more are remembered."""
        self._times.append(start)
        self._spans.append((self.position, velocity, seconds))
        self.position = self.position + seconds * velocity
        if any(velocity.tolist()):
            self.moved_at = start + seconds
        if (old := bisect.bisect(self._times, start - keep - _KEPT)) > 256:
            del self._times[: old - 1], self._spans[: old - 1]

    def at(self, time: float) -> tuple[Array, Array]:
        """The position and the velocity."""
        index = max(bisect.bisect(self._times, time) - 1, 0)
        position, velocity, seconds = self._spans[index]
        return position + min(max(time - self._times[index], 0), seconds) * velocity, velocity


class Tracking:
    """Follows the readings of `joints`, from the first `reading`.

    Attributes:
        fault: Why the arm must stop, or None.
        is_frozen: Whether that is because the readings do not change.
        is_off: Whether it is because the arm is not at its setpoint.
        has_jumped: Whether a reading has moved faster than the arm can, so it may be false.
        lag: Seconds by which the arm is later than declared, once that is more than is usual.
    """

    def __init__(
        self, joints: Sequence[str], limits: Limits, reading: Array, by_position: bool
    ) -> None:
        self._joints, self._scale, self._by_position = joints, limits.scale, by_position
        self._speed = limits.speed
        self._noise = _NOISE * limits.scale
        self.tolerance = math.inf  # rad
        self.lag = self._covariance = self._variance = 0.0
        self.restart(reading, -math.inf)

    def restart(self, reading: Array, now: float) -> None:
        """Take the arm to be at rest at `reading`."""
        self.ledger = Ledger(reading.copy())
        self.fault: str | None = None
        self.is_frozen = self._was_frozen = self.has_jumped = self.is_off = False
        self._offset, self._usual_offset, self._usual_velocity = np.zeros((3, len(reading)))
        self._reading, self._read_at, self._expected = reading.tolist(), now, reading.copy()
        self._blind_since = self._faulted_at = self._seen_at = now

    def is_settled(self, time: float) -> bool:
        """Whether all motion that was sent before `time` is long over."""
        return time - self.ledger.moved_at > _SETTLING

    def believed(self, reading: Array, time: float) -> Array:
        """The position to filter with, for a `reading` that answers what was sent until `time`."""
        (expected, velocity), values = self.ledger.at(time), reading.tolist()
        if values == self._reading:
            self._bridge(expected, time)
        else:
            if self._by_position:
                most = 2 * self._speed * (time - self._seen_at) + self.tolerance * self._scale
                self.has_jumped |= bool((np.abs(reading - self._reading) > most).any())
            self._compare(reading - expected, velocity, time)
            self._reading, self._expected, self._blind_since = values, expected, time
        self._seen_at = time
        if self.fault and not (self.is_frozen or self.is_off) and self.is_settled(time):
            self.fault = None if time - self._faulted_at > _MEMORY else self.fault
        found: Array = expected + self._offset
        return found + self.lag * velocity if self.lag else found

    def excuse(self, time: float) -> None:
        """Let the arm try again, in case it was only switched off. The commands still add up."""
        self.fault, self.is_frozen = None, False
        self._expected, self._blind_since = self.ledger.at(time)[0], time

    def _bridge(self, expected: Array, time: float) -> None:
        way = np.abs(expected - self._expected) / self._scale
        if not (farthest := way.item(way.argmax())):
            self._blind_since = time
        is_blind = farthest > _BLIND_WAY and time - self._blind_since > _BLIND_TIME
        if is_blind and self.tolerance < math.inf and not self.is_frozen:
            self.is_frozen, self._was_frozen, self._faulted_at = True, True, time
            joint = self._joints[int(way.argmax())]
            self.fault = (
                f"the joint states do not change, though {joint} was told to move: they are "
                "frozen, or the controller is not running"
            )

    def _compare(self, offset: Array, velocity: Array, time: float) -> None:
        seconds, self._read_at = min(max(time - self._read_at, 0.0), _MEMORY), time
        calmed = self._offset + seconds / (seconds + _CALMING) * (offset - self._offset)
        self._offset = np.minimum(np.maximum(calmed, offset - self._noise), offset + self._noise)
        self.is_frozen, was_frozen, self._was_frozen = False, self._was_frozen, False
        if self._by_position:
            errors = (np.abs(offset) - _SERVO_LAG * np.abs(velocity)) / self._scale
        elif was_frozen or self.is_settled(time):  # something else may move an arm at rest
            self._usual_offset, self._usual_velocity = offset, velocity
            return
        else:
            drift, change = offset - self._usual_offset, velocity - self._usual_velocity
            self._usual_offset = self._usual_offset + seconds / _MEMORY * drift
            self._usual_velocity = self._usual_velocity + seconds / _MEMORY * change
            errors = np.abs(drift + self.lag * change) / self._scale  # less what the lag explains
            if not self.fault and self.tolerance < math.inf:
                self._measure_lag(drift, change, seconds)
        is_off = errors.item(worst := int(errors.argmax())) > self.tolerance
        self.is_off = is_off and self._by_position  # where only a restart can mend it
        if is_off:
            self._faulted_at = time
            self.fault = self.fault or (
                f"{self._joints[worst]} does not follow its commands: it is off by more than "
                "arm.tracking_tolerance. Check filter.delay, the limits and the order of arm.joints"
            )

    def _measure_lag(self, drift: Array, change: Array, seconds: float) -> None:
        """An arm that is late by `lag` is behind by `lag` times its velocity: least squares."""
        kept = 1 - seconds / _LAG_MEMORY
        self._covariance = kept * self._covariance - seconds * float(drift @ change)
        self._variance = kept * self._variance + seconds * float(change @ change)
        if self._variance > _LAG_EVIDENCE:
            lag = min(self._covariance / self._variance, _LONGEST_LAG)
            self.lag = lag if lag > (_USUAL_LAG / 2 if self.lag else _USUAL_LAG) else 0.0
