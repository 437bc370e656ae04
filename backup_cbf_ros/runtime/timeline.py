"""Simulated time, made into an axis that never runs backwards."""

import math

PATIENCE = 0.5  # s of wall time for which a clock may stand still and still count as running


class Timeline:
    """Follows a clock that may start at zero, pause, or jump back."""

    def __init__(self, wall: float) -> None:
        self.now = 0.0
        self._reading = self._offset = 0.0
        self._moved_at = wall
        self._heard_at = -math.inf

    def follow(self, reading: float, wall: float) -> bool:
        """Advance `now` to a reading of the clock. True if the clock has jumped back."""
        if reading == self._reading:
            return False
        jumped = reading < self._reading
        if jumped:
            self._offset = self.now - reading
        self.now = max(self.now, reading + self._offset)
        self._reading, self._moved_at = reading, wall
        return jumped

    def hear_robot(self, wall: float) -> None:
        """Note that a state has arrived."""
        self._heard_at = wall

    def is_paused(self, wall: float) -> bool:
        """Whether the clock stands still."""
        return wall - self._moved_at > PATIENCE

    def is_stuck(self, wall: float) -> bool:
        """Whether the robot goes on while the clock does not, so that no timeout would fire."""
        return self.is_paused(self._heard_at) and wall - self._heard_at <= PATIENCE
