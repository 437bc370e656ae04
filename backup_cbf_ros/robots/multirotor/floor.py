"""The rule by which a vehicle takes off from under its floor, and lands through it."""

import math
from collections.abc import Sequence

LOW_SPEED = 1.0  # m/s, the most across while the floor is open
_WAIT = 2.0  # s for which a landing is asked for, or for which the vehicle has stood on the ground
_CENTRED = 0.2  # m/s: a stick or a vehicle that is slower than this is at rest
_GENTLEST = 0.1  # m/s of descent that can ask for a landing
_CLEAR = 0.1  # m: more than the noise of a height


class Floor:
    """It starts open, and closes once the vehicle is above it.

    Attributes:
        height: Metres of the floor in force: -inf while it is open.
        is_open: Whether the vehicle may be under it, at a low speed.
    """

    def __init__(self) -> None:
        self._declared, self._standoff, self.landing_speed = -math.inf, 0.0, 0.0
        self.height, self.is_open = -math.inf, False
        self.reset()

    def configure(self, height: float, standoff: float, landing_speed: float) -> None:
        """Take on the floor's `height`, the `standoff` kept above it, and the `landing_speed`."""
        if not self.is_open and height != self._declared:
            self.height = height
        self._declared, self._standoff, self.landing_speed = height, float(standoff), landing_speed

    def reset(self) -> None:
        """Forget the flight so far."""
        self.height, self.is_open = self._declared, False
        self._has_begun, self._since = False, math.inf

    def follow(self, state: Sequence[float], asked: Sequence[float] | None, now: float) -> None:
        """Take in the measured `state` and the pilot's command at `now`, in seconds."""
        z, climb, declared = state[2], state[5], self._declared
        if declared == -math.inf:
            self.height, self.is_open = declared, False
        elif self.is_open or not self._has_begun:
            is_landing = self._has_begun and asked is not None and asked[2] < 0
            self.is_open = is_landing or z < declared + _CLEAR
            # It rises with the vehicle, and so never lifts one that the pilot holds still.
            self.height = -math.inf if self.is_open else min(declared, z - self._standoff)
        else:
            if climb > _CENTRED or z > declared + self._standoff:
                self.height = max(self.height, min(declared, z - self._standoff))
            is_down = z < declared and math.hypot(*state[3:6]) < _CENTRED  # as by a Land mode
            self._since = min(self._since, now) if is_down or self._asks(z, asked) else math.inf
            if now - self._since >= _WAIT:
                self.height, self.is_open, self._since = -math.inf, True, math.inf
        self._has_begun = True

    def _asks(self, z: float, asked: Sequence[float] | None) -> bool:
        """A full stick never does, so that no dive ends under the floor."""
        if asked is None or z > self.height + self._standoff + 2 * _CLEAR:
            return False
        return _GENTLEST <= -asked[2] <= self.landing_speed and math.hypot(*asked[:2]) < _CENTRED
