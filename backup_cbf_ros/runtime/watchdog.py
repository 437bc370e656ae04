"""The newest message of one input, and whether it can still be trusted."""

import math
from collections.abc import Sequence

ANOTHER_CLOCK = 10.0  # s: no link is this slow


class Watchdog:
    """One input. It starts in a fault, and every time is in seconds on one steady axis."""

    def __init__(self, name: str, timeout: float, size: int = 0) -> None:
        self.name, self.timeout, self._size = name, timeout, size
        self.arrived_at = -math.inf  # of any message, good or bad
        self.measured_at = -math.inf
        self._values: Sequence[float] | None = None
        self._defect: str | None = f"no {name} yet"

    @property
    def lifetime(self) -> float:
        """Seconds for which the newest message counts."""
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
        """Take a message whose stamp is `stamp_age` behind this node's clock (0 if unset).

        Simulated time is `coarse`: it comes in steps, so a stamp a little ahead of it is true.
        A message that is not `restamped` has the stamp of the one before it.
        """
        if flaw := self._flaw(values):
            self.reject(flaw, now)
        elif abs(stamp_age) <= self.timeout:
            self._values, self._defect, self.arrived_at = values, None, now
            self.measured_at = now - (stamp_age if coarse else max(stamp_age, 0.0))
        elif not restamped and 0.0 < stamp_age < ANOTHER_CLOCK:
            self.reject(f"is late: its publisher repeats a stamp {stamp_age:.2f} s old", now)
        else:
            self.reject(_clock_defect(stamp_age), now)
            if not 0.0 < stamp_age < ANOTHER_CLOCK:
                # Fresh for all we can tell: too doubtful to filter on, but the backup policy
                # does better on it than blind.
                self._values, self.measured_at = values, now

    def reject(self, defect: str, now: float) -> None:
        """Take a message that cannot be used. It revokes the one before it."""
        self._values, self.arrived_at, self._defect = None, now, f"the {self.name} {defect}"

    def revoke(self, why: str) -> None:
        """Trust nothing until the next message."""
        self._values, self._defect = None, why

    def fault(self, now: float) -> str | None:
        """Why the input cannot be trusted, or None."""
        if self._defect and (self.is_arriving(now) or self.arrived_at == -math.inf):
            return self._defect
        if self._defect or self.age(now) > self.lifetime:
            return f"the {self.name} is late: older than its timeout of {self.timeout:g} s"
        return None

    def values(self, now: float) -> Sequence[float] | None:
        """The newest values, unless they were bad or have gone stale."""
        return self._values if self.age(now) <= self.lifetime else None

    def age(self, now: float) -> float:
        """Seconds since the last usable measurement: infinite if there was none."""
        return max(now - self.measured_at, 0.0)

    def is_arriving(self, now: float) -> bool:
        """Whether messages are coming, good or bad."""
        return now - self.arrived_at <= self.lifetime

    def _flaw(self, values: Sequence[float]) -> str | None:
        if len(values) != self._size:
            return f"has {len(values)} values, not {self._size}"
        return None if all(map(math.isfinite, values)) else "is not finite"


def _clock_defect(stamp_age: float) -> str:
    side = "behind" if stamp_age > 0 else "ahead of"
    cause = "late or on another clock" if 0 < stamp_age < ANOTHER_CLOCK else "on another clock"
    return (
        f"is stamped {abs(stamp_age):.2f} s {side} this node's clock: its publisher is {cause}. "
        "Give both the same use_sim_time, and synchronise the computers' clocks"
    )
