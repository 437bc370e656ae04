"""A car's steering angle, which neither Odometry nor Twist carries."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from backup_cbf_ros.robots.standstill import RESTING

_CREEP = 1e-3  # m/s: too slow to move a car, yet enough for a Twist to carry a curvature
_TRUSTED_SPEEDS = (0.2, 0.6)  # m/s: between these, odometry takes over from the commands
_MOST_IN_FLIGHT = 4096


class SteeringEstimator:
    """Turns (v, yaw rate) into (v, steering) and back, and estimates where the wheels point."""

    def __init__(self, safety: Any) -> None:
        self._safety = (
            safety  # a SafetyFilter, whose constants can be tuned, so they are read on each use
        )
        self._angle = self._target = 0.0
        self._last_pair: tuple[Sequence[float], Sequence[float]] = ((), ())  # twist, command
        self._time: float | None = None
        self._in_flight: deque[tuple[float, float]] = deque()  # when it shows, and the angle

    def command_from_twist(self, twist: Sequence[float]) -> list[float]:
        """(v, steering) for (v, yaw rate)."""
        command = [twist[0], self.angle_of(twist)]
        self._last_pair = (twist, command)
        return command

    def angle_of(self, twist: Sequence[float]) -> float:
        """The steering angle that (v, yaw rate) means. A car at rest centres its wheels."""
        v, yaw_rate = twist
        if not math.isfinite(yaw_rate):
            return math.nan
        return math.atan(yaw_rate * self._constant("wheelbase") / v) if v else 0.0

    def twist_from_command(self, command: Sequence[float]) -> list[float]:
        """(v, yaw rate) for (v, steering).

        A Twist of zero speed cannot say how to steer while braking, so until the car has stopped
        it is asked for a creep along the right arc.
        """
        v, angle = command
        if v and [v, angle] == self._last_pair[1]:
            return list(self._last_pair[0])  # bit for bit, which tan(atan()) is not
        state = self._safety.state
        if not v and angle and state is not None and abs(state[3]) > RESTING:
            v = math.copysign(_CREEP, state[3])
        return [v, v * math.tan(angle) / self._constant("wheelbase")]

    def sent(self, command: Sequence[float], now: float, as_twist: bool) -> Sequence[float]:
        """Record (v, steering) as it leaves. Gives it back, or (v, yaw rate) if `as_twist`."""
        fields = self.twist_from_command(command) if as_twist else command
        self.note_sent(self.angle_of(fields) if as_twist else command[1], now)
        return fields

    def note_sent(self, angle: float, now: float) -> None:
        """Record the steering angle that the car was given."""
        self._in_flight.append((now + self._safety.settings.delay, angle))
        if len(self._in_flight) > _MOST_IN_FLIGHT:  # no state is coming to use them up
            self._advance(self._in_flight[0][0])

    def state_from_odometry(self, odometry: Sequence[float], measured_at: float) -> list[float]:
        """The state, from (x, y, yaw, v, yaw rate)."""
        *pose, v, yaw_rate = odometry
        if not (math.isfinite(v) and math.isfinite(yaw_rate)):
            return list(odometry)
        self._advance(measured_at)
        slow, fast = _TRUSTED_SPEEDS
        if abs(v) > slow:
            measured = self.angle_of((v, yaw_rate))
            limit = self._constant("max_steering")
            trust = min((abs(v) - slow) / (fast - slow), 1.0)
            self._angle += trust * (min(max(measured, -limit), limit) - self._angle)
        return [*pose, v, self._angle]

    def _advance(self, time: float) -> None:
        while self._in_flight and self._in_flight[0][0] <= time:
            start, angle = self._in_flight.popleft()
            self._turn_until(start)
            self._target = angle
        self._turn_until(time)

    def _turn_until(self, time: float) -> None:
        """The model's servo, in closed form: a ramp at the top rate, and then a decay."""
        span = 0.0 if self._time is None else time - self._time
        if span < 0:
            return
        self._time = time
        rate, lag = self._constant("steering_rate"), self._constant("turn_lag")
        gap = abs(self._target - self._angle)
        ramp = min(max(gap / rate - lag, 0.0), span)
        left = (gap - rate * ramp) * math.exp((ramp - span) / lag)
        self._angle = self._target - math.copysign(left, self._target - self._angle)

    def _constant(self, name: str) -> float:
        return float(self._safety.problem.model.constants[name])
