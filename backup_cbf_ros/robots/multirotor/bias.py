"""How far the measured velocity is from all that the commands explain.

Wind does this to an autopilot with no integrator. One with an integrator does it after a fast leg,
while that unwinds.
"""

import math
from collections import deque

from backup_cbf_ros.robots.multirotor.vehicle import MOST_DRIFT, Vehicle

_SMOOTHING = 0.3  # s
_LONGEST = 2000  # cycles that are remembered
_ASTRAY, _FOR = 0.5 * MOST_DRIFT, 2.0  # m/s and s
_NOT_FOLLOWING = (
    "the vehicle does not follow its commands, so it is not guarded: is the autopilot in offboard "
    "or guided mode, and does it take them in the world's frame? If so, the wind is too strong or "
    "robot.lag is too short"
)


class Bias:
    """Any response from instant to the declared lag is explained, so a quick autopilot has none.

    Attributes:
        velocity: The smoothed rest, m/s along x, y and z.
    """

    def __init__(self) -> None:
        self.reset()

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence if the bias has been too large for a wind for some time."""
        return (_NOT_FOLLOWING,) if self._now - self._astray_since > _FOR else ()

    def reset(self) -> None:
        """Forget all commands."""
        self.velocity, self._now, self._astray_since = [0.0, 0.0, 0.0], -math.inf, math.inf
        # When each command ended, the command, and the slowest response until then.
        self._past: deque[tuple[float, list[float], list[float]]] = deque(maxlen=_LONGEST)

    def follow(
        self,
        vehicle: Vehicle,
        velocity: list[float],
        sent: list[float],
        now: float,
        late: float,
        is_low: bool,
    ) -> None:
        """Take in a cycle.

        Args:
            vehicle: The declared response.
            velocity: As measured.
            sent: The command that was held until `now`.
            now: Seconds.
            late: Seconds from that measurement until a command sent now acts.
            is_low: The vehicle may be on the ground, where it follows no command.
        """
        past, elapsed, self._now = self._past, now - self._now, now
        slowest = velocity
        if past:
            lags = vehicle.lag, vehicle.lag, vehicle.climb_lag
            axes = zip(sent, past[-1][2], lags, strict=True)
            slowest = [new + (old - new) * math.exp(-elapsed / lag) for new, old, lag in axes]
        past.append((now, sent, slowest))
        while len(past) > 1 and past[0][0] < now - late - 1e-9:
            past.popleft()
        _, fastest, slowest = past[0]
        share = -math.expm1(-elapsed / _SMOOTHING)
        for i, v in enumerate(velocity):
            explained = sorted((fastest[i], v, slowest[i]))[1]
            self.velocity[i] += share * (v - explained - self.velocity[i])
        is_astray = math.hypot(*self.velocity) > _ASTRAY and not is_low
        self._astray_since = min(self._astray_since, now) if is_astray else math.inf
