"""The rule by which a vehicle takes off from under its floor, and lands through it."""

import math
from collections.abc import Sequence

LOW_SPEED = 1.0  # m/s, the most across while the floor is open
_WAIT = 2.0  # s for which a landing is asked for, or for which the vehicle stays under the floor
_CENTRED = 0.2  # m/s: a stick that is slower than this is at rest
_GENTLEST = 0.1  # m/s of descent that can ask for a landing, and of climb that is meant
_CLEAR = 0.1  # m: more than the noise of a smoothed height
_NEAR = 0.3  # m above its resting height, at which the floor is taken to have stopped the vehicle
_SMOOTHING = 0.3  # s


class Floor:
    """It starts open, and closes once the vehicle is above it.

    Attributes:
        is_open: Whether the vehicle may be under it, at a low speed.
        is_grounded: Whether it is taken to stand on the ground, where it follows no command.
    """

    def __init__(self) -> None:
        self._declared, self._standoff, self.landing_speed = -math.inf, 0.0, 0.0
        self.reset()

    @property
    def height(self) -> float:
        """Metres of the floor in force: -inf while it is open."""
        return -math.inf if self.is_open else self._declared - self._lowered

    def configure(self, height: float, standoff: float, landing_speed: float) -> None:
        """Take on the floor's `height`, the `standoff` kept above it, and the `landing_speed`."""
        self._declared, self._standoff, self.landing_speed = height, float(standoff), landing_speed

    def reset(self) -> None:
        """Forget the flight so far."""
        self.is_open = self.is_grounded = self._is_landing = False
        self._lowered = 0.0  # m that it has yet to rise, so as not to lift a vehicle just above it
        self._smoothed, self._now = 0.0, -math.inf
        self._lowest, self._sank_at = math.inf, math.inf  # of the descent that is asked for
        self._asked_since, self._under_since, self._deepest = math.inf, math.inf, math.inf

    def follow(self, z: float, asked: Sequence[float] | None, now: float) -> None:
        """Take in the measured height `z` and the pilot's command at `now`, in seconds."""
        is_first, climb = self._now == -math.inf, asked[2] if asked else 0.0
        self._smoothed -= math.expm1((self._now - now) / _SMOOTHING) * (z - self._smoothed)
        self._now = now
        above = min(z, self._smoothed) - self._declared  # so that no peak of the noise counts
        if self._declared == -math.inf:
            self.is_open, self._lowered = False, 0.0
        elif self.is_open or is_first:
            self.is_grounded |= is_first or self._has_touched_down(climb, now)
            self._is_landing &= climb < 0 and above < self._standoff + 3 * _NEAR
            self.is_open = self._is_landing or above < _CLEAR
            self._lowered = max(self._standoff - above, 0.0)
            self._asked_since = self._under_since = self._deepest = math.inf
        else:
            # Close behind a vehicle that hovers, it would ratchet that up on the noise.
            slack = 0.0 if climb >= _GENTLEST or above > self._standoff else 2 * _CLEAR
            self._lowered = min(self._lowered, max(self._standoff + slack - above, 0.0))
            self._is_landing = self._is_asked(above, asked, now)
            self.is_grounded = self._stays_under(now)
            self.is_open = self._is_landing or self.is_grounded
        self.is_grounded &= self.is_open and climb < _GENTLEST

    def _has_touched_down(self, climb: float, now: float) -> bool:
        """A descent is asked for, and none comes."""
        if climb > -_GENTLEST or self._smoothed < self._lowest - _CLEAR:
            self._lowest, self._sank_at = self._smoothed, now
        return now - self._sank_at >= _WAIT

    def _is_asked(self, above: float, asked: Sequence[float] | None, now: float) -> bool:
        """A full stick never asks, so that no dive ends under the floor."""
        near = _NEAR if self._asked_since == math.inf else 2 * _NEAR
        asks = (
            asked is not None
            and above + self._lowered < self._standoff + near
            and _GENTLEST <= -asked[2] <= self.landing_speed
            and math.hypot(*asked[:2]) < _CENTRED
        )
        self._asked_since = min(self._asked_since, now) if asks else math.inf
        return now - self._asked_since >= _WAIT

    def _stays_under(self, now: float) -> bool:
        """As in a Land mode. One that a gust has pushed under comes up again."""
        z = self._smoothed
        self._deepest = min(self._deepest, z)
        if z >= self._declared or z > self._deepest + _NEAR:
            self._under_since, self._deepest = now, z
        self._under_since = min(self._under_since, now)
        return now - self._under_since >= _WAIT
