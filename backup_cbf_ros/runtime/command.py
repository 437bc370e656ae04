"""The legacy command's watchdog, which knows a source that has finished from one that has died."""

import math
from collections.abc import Sequence

from backup_cbf_ros.robots.standstill import Standstill
from backup_cbf_ros.runtime.keyboard import REPEAT_DELAY, Keyboard
from backup_cbf_ros.runtime.watchdog import ANOTHER_CLOCK, Watchdog


class CommandWatchdog(Watchdog):
    """A late command gives the backup policy either way. Only a base's source can finish."""

    def __init__(self, size: int, standstill: Standstill) -> None:
        super().__init__("command", 0.0, size)
        self.keyboard = Keyboard()
        self.waits_for_keys = True  # past the timeout, unless the user has set that
        self.may_end = standstill.is_base  # whether it is no fault if nothing fresh follows
        self._standstill = standstill
        self._last: list[float] = []

    @property
    def lifetime(self) -> float:
        """The timeout, or as long as a key that has just gone down takes to repeat."""
        if self.waits_for_keys and self.keyboard.is_likely and self.keyboard.awaits_repeat:
            return max(self.timeout, REPEAT_DELAY)
        return self.timeout

    def receive(
        self,
        values: Sequence[float],
        now: float,
        stamp_age: float = 0.0,
        coarse: bool = False,
        *,
        restamped: bool = True,
    ) -> None:
        """Take a command, and note whether it may be the last."""
        gap, last, standstill = now - self.arrived_at, self._last, self._standstill
        super().receive(values, now, stamp_age, coarse, restamped=restamped)
        if not standstill.is_base or self._flaw(values):
            return
        self._last = list(values)
        self.keyboard.hear(gap, self._last == last)
        # After a goal, Nav2's smoother ramps down to zero and stays there, all under one stamp.
        speed_before = standstill.speed(last) if last else math.inf
        winds_down = not restamped and standstill.speed(values) < speed_before
        is_key = self.keyboard.is_likely and abs(stamp_age) <= self.timeout
        is_ours = -self.timeout <= stamp_age < max(ANOTHER_CLOCK, self.timeout)
        self.may_end = is_ours and (is_key or winds_down or standstill.is_stop(values))

    def reject(self, defect: str, now: float) -> None:
        """Take a message that cannot be used, which is no way to finish."""
        super().reject(defect, now)
        self.may_end = False
