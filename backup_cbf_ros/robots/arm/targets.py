"""From position targets to the velocity that is asked of the filter."""

import math
from collections import deque

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.limits import Limits

_BRAKING = 0.97  # of the acceleration limit
JERKY = 1.5  # times the acceleration limit: a stream that changes faster is rough
_STREAM = 0.06  # s: targets further apart than this are waypoints, and it stops at each


class TargetFollower:
    """Follows a stream exactly where the `limits` allow it, and otherwise catches up.

    `gain`, in 1/s, closes the last of an error. One that is a share of the `period` cannot ring.
    """

    def __init__(self, limits: Limits, period: float, gain: float) -> None:
        self._period, self._speed = period, limits.speed
        self._steps, self._braking = period * limits.acceleration, _BRAKING * limits.acceleration
        self._knee = self._braking / min(gain, 0.5 / period)
        self._changes: deque[tuple[int, Array]] = deque(maxlen=5)  # in which cycle, and to what
        self._cycle, self._patience = 0, max(_STREAM / period, 2.5)
        self._target, self._slope = np.zeros((2, len(limits.speed)))  # in the last cycle
        self._is_smooth = False
        self._endless = np.isinf(limits.upper).nonzero()[0]

    def forget(self) -> None:
        """The stream has ended."""
        self._changes.clear()

    def unwrap(self, target: Array, position: Array) -> None:
        """Put each continuous joint of `target` within half a turn of the last, or `position`."""
        if len(endless := self._endless):
            near = self._changes[-1][1] if self._changes else position
            target[endless] -= math.tau * np.round((target - near)[endless] / math.tau)

    def exact(self, target: Array, position: Array, last: Array) -> Array | None:
        """The velocity from `position` to `target` in a period, if it may follow the `last`."""
        self._cycle += 1
        if not self._changes or target.tolist() != self._changes[-1][1].tolist():
            if self._changes and self._cycle - self._changes[-1][0] > self._patience:
                self._changes.clear()
            self._changes.append((self._cycle, target.copy()))
        is_on_stream = np.abs(position - self._target).max() < 1e-9
        before, self._slope = self._slope, (target - self._target) / self._period
        self._target = target.copy()
        self._is_smooth = bool((np.abs(self._slope - before) <= JERKY * self._steps).all())
        velocity: Array = (target - position) / self._period
        excess = np.maximum(np.abs(velocity - last) - self._steps, np.abs(velocity) - self._speed)
        if not is_on_stream:  # joining it takes extra speed, which the next period must shed
            own, used = (self._slope, self._slope - before) if self._is_smooth else (0.0, 0.0)
            excess = np.maximum(excess, np.abs(velocity - own) + np.abs(used) - self._steps)
        return velocity.clip(-self._speed, self._speed) if excess.max() < 1e-9 else None

    def chase(self, target: Array, position: Array) -> Array:
        """The target's own velocity, and on top of it the most from which it can brake in time."""
        own = self._own_velocity()
        error = target - position - self._period * own
        # From behind, it must still be able to stop where the target could.
        knee = np.maximum(self._knee, own * np.sign(error))
        closing = np.sqrt(knee**2 + 2 * self._braking * np.abs(error)) - knee
        found: Array = (own + np.copysign(closing, error)).clip(-self._speed, self._speed)
        return found

    def _own_velocity(self) -> Array:
        """As it is now, or for a rough stream the slower of two means, so a jump is no speed."""
        if self._is_smooth and self._slope.any():
            return self._slope
        if len(self._changes) == self._changes.maxlen:
            (first, oldest), _, (middle, between), _, (latest, newest) = self._changes
            if self._cycle - latest <= 1 + (latest - first) / 3:
                before = (between - oldest) / ((middle - first) * self._period)
                after = (newest - between) / ((latest - middle) * self._period)
                found: Array = after.clip(np.minimum(before, 0), np.maximum(before, 0))
                return found.clip(-self._speed, self._speed)
        return np.zeros_like(self._speed)
