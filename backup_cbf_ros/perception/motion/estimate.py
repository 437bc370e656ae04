"""One thing's position and velocity, by a Kalman filter that treats both axes alike."""

import math
from dataclasses import dataclass

_SWAY = 1.5  # m/s^2 of unforeseen acceleration, one standard deviation over a tenth of a second
_LATELY = 0.15  # s


@dataclass
class Estimate:
    """Complex metres and m/s at `time`, with the variances and the covariance of each axis."""

    time: float
    position: complex
    position_variance: float
    velocity_variance: float
    velocity: complex = 0j
    covariance: float = 0.0
    trend: complex = 0j  # m/s^2 at which the measurements have changed the velocity of late
    _weight: float = 0.0  # 1/s, of the next change in the trend

    def advance(self, time: float) -> None:
        """Go on at a constant velocity."""
        dt, self.time = time - self.time, time
        push = _SWAY**2 * 0.1 * dt
        self.position += self.velocity * dt
        self.position_variance += dt * (
            2 * self.covariance + dt * (self.velocity_variance + push / 3)
        )
        self.covariance += dt * (self.velocity_variance + push / 2)
        self.velocity_variance += push
        self.trend *= math.exp(-dt / _LATELY)
        self._weight = -math.expm1(-dt / _LATELY) / dt

    def correct(self, measured: complex, deviation: float) -> None:
        """Take a position, whose error has this standard `deviation`."""
        total, miss = self.position_variance + deviation**2, measured - self.position
        self.position += miss * self.position_variance / total
        change = miss * self.covariance / total
        self.velocity, self.trend = self.velocity + change, self.trend + self._weight * change
        self.velocity_variance -= self.covariance**2 / total
        self.covariance *= deviation**2 / total
        self.position_variance *= deviation**2 / total

    @property
    def position_deviation(self) -> float:
        """In metres."""
        return math.sqrt(self.position_variance)

    @property
    def velocity_deviation(self) -> float:
        """In m/s."""
        return math.sqrt(max(self.velocity_variance, 0.0))
