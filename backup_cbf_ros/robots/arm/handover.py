"""When an arm that takes positions may be sent one, and where it then starts from.

A controller leaps to whatever it is sent, and holds its last position if it is sent none. So an arm
at rest gets nothing while its setpoint is in doubt.
"""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.tracking import Tracking

_MOVED = 0.003  # rad: an idle arm that is this far from its setpoint has been moved
_STEADY_WAY, _STEADY_TIME = 0.01, 0.1  # rad, and s on top of the delay
_LOST = 0.3  # s with no reading


class Handover:
    """`scale` turns radians into each joint's unit. Times are those of `Tracking.believed`.

    Attributes:
        is_silent: Whether nothing may be sent in this cycle.
        is_waiting: Whether that is until the readings are steady.
    """

    def __init__(self, scale: Array) -> None:
        self._scale, self._anchor = scale, 0 * scale
        self._steady_since, self._seen_at = math.inf, -math.inf
        self.is_silent = self.is_waiting = self._was_blind = self._is_adrift = False
        self._is_idle = True

    def miss(self, tracking: Tracking, time: float) -> None:
        """Follow a cycle with no reading."""
        self.is_silent, self.is_waiting = tracking.is_settled(time), False
        if time - self._seen_at > _LOST:
            self._was_blind, self._steady_since = True, math.inf

    def follow(
        self, tracking: Tracking, reading: Array, time: float, delay: float, is_commanded: bool
    ) -> bool:
        """Follow a cycle with a `reading`, and say whether `tracking` starts anew from it."""
        self._seen_at = time
        if time < self._steady_since or self._way(reading, self._anchor) > _STEADY_WAY:
            self._anchor, self._steady_since = reading.copy(), time
        is_settled, restarts = tracking.is_settled(time), False
        self._is_adrift &= is_settled
        self.is_waiting = False
        # Something else may have moved an idle arm, so start from where it is. Doing so under
        # commands, or on each small error, would send it after a false reading or its own sag.
        is_free = self._is_idle or (self._was_blind and not tracking.is_off)
        if is_settled and is_free and not tracking.is_frozen:
            error = self._way(reading, tracking.ledger.position)
            is_moved = self._is_adrift or error > _MOVED
            if is_moved and is_commanded and time - self._steady_since > delay + _STEADY_TIME:
                restarts, self._is_adrift = True, False
            else:
                self.is_waiting = is_moved
                if error > tracking.tolerance and not tracking.has_jumped:
                    restarts = self._is_adrift = True  # a planner's move is no fault
        if restarts:
            tracking.restart(reading, time)
        self.is_silent = self.is_waiting or (is_settled and bool(tracking.fault))
        self._is_idle = not is_commanded or (self._is_idle and self.is_waiting)
        self._was_blind = tracking.is_frozen or (self._was_blind and self.is_silent)
        return restarts

    def _way(self, one: Array, other: Array) -> float:
        ways = np.abs(one - other) / self._scale
        return float(ways.item(ways.argmax()))
