"""How fast an arm moves under position targets that reach it unguarded."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.limits import Limits
from backup_cbf_ros.robots.arm.targets import JERKY
from backup_cbf_ros.robots.arm.tracking import Ledger

_WINDOW = 0.1  # s


class RelayedSpeed:
    """A step between two targets is no speed: to brake from it would overshoot the last one."""

    def __init__(self, limits: Limits, period: float) -> None:
        self._period, self._speed = period, limits.speed
        self._most_change = JERKY * period * limits.acceleration
        self._rough_at = -math.inf

    def velocity(self, ledger: Ledger, slope: Array, now: float) -> Array:
        """Of a setpoint that leaves `ledger.position` with `slope` for a period, from `now`.

        That is `slope` for a smooth stream, and otherwise the slower of two means.
        """
        if (np.abs(slope - ledger.at(now)[1]) > self._most_change).any():
            self._rough_at = now
        if now - self._rough_at < _WINDOW:
            end, newest = now + self._period, ledger.position + self._period * slope
            oldest, between = (ledger.at(end - k * _WINDOW)[0] for k in (2, 1))
            before, after = (between - oldest) / _WINDOW, (newest - between) / _WINDOW
            slope = after.clip(np.minimum(before, 0), np.maximum(before, 0))
        found: Array = slope.clip(-self._speed, self._speed)
        return found
