"""Work on a large cloud or map, in the gaps between the control cycles."""

import math
from collections.abc import Callable

from rclpy.timer import Timer

from backup_cbf_ros.perception.backlog import Backlog
from backup_cbf_ros.ros.clock import NodeClock

_INTERVAL = 0.001  # s from one slice to the next, at least
_SHARE = 0.7  # of the period, after which none begins: the next cycle is near


class Slices:
    """Each is a callback of its own, so that messages are heard between any two.

    Args:
        backlog: The work, which is done in slices from now on.
        clock: The node's.
        period: Seconds between cycles.
        every: Makes a timer on steady time, from its period and its callback.
    """

    def __init__(
        self,
        backlog: Backlog,
        clock: NodeClock,
        period: float,
        every: Callable[[float, Callable[[], None]], Timer],
    ) -> None:
        self._backlog, self._clock, self._period = backlog, clock, period
        self._until = -math.inf
        self._timer = every(_INTERVAL, self._advance)
        backlog.is_sliced = True

    def resume(self, now: float) -> None:
        """Go on after the cycle that began at `now`, if there is any work."""
        if self._backlog:
            self._until = now + _SHARE * self._period
            self._timer.reset()

    def _advance(self) -> None:
        if self._backlog and self._clock.now() < self._until:
            self._backlog.advance()
        else:
            self._timer.cancel()
