"""Bases that are told a yaw rate: their figures, and how they steer while they brake."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Constants, Policy, Symbols
from backup_cbf_ros.robots.ground.base import Base, still_moving
from backup_cbf_ros.robots.ground.velocity_loop import Loop, stopping_time

REST_TURN_RATE = 0.05  # rad/s: the terminal set


@dataclass(frozen=True)
class Turning:
    """Limits on the yaw rate, in rad/s and rad/s^2."""

    max_rate: float
    braking: float  # at least
    acceleration: float  # at most

    def constants(self, base: Base) -> dict[str, float]:
        """The model's constants for turning."""
        return {
            "turn_braking": self.braking,
            "turn_acceleration": self.acceleration,
            "swerve_curvature": min(self.max_rate / base.max_speed, self.braking / base.braking),
        }

    def time_to_rest(self, base: Base) -> float:
        """Seconds until both the speed and the yaw rate are at rest, under any backup."""
        lag = base.turn_lag or base.lag
        turn = stopping_time(self.max_rate, REST_TURN_RATE, lag, self.braking)
        return max(base.stopping_time, turn) + lag  # a swerve trails the speed by one lag


def turn_loop(c: Constants) -> Loop:
    """The loop of the yaw rate. A backup may rely on its swerve, so that rises with the lag."""
    return Loop.even(c["turn_lag"], c["turn_lag"], c["turn_braking"], c["turn_acceleration"])


def braking_policies(speed_of: Callable[[Symbols], Scalar]) -> dict[str, Policy]:
    """The backups of a base whose last state is its yaw rate."""

    def stop(x: Symbols, omega: Scalar) -> Symbols:
        return [0.0] * (len(x) - 4) + [omega]

    def arc(x: Symbols, c: Constants) -> Symbols:
        # The yaw rate falls in step with the speed, which keeps the curvature.
        knee = c["braking"] * ca.fmax(c["lag"], c["turn_lag"])
        return stop(x, x[-1] * (1 - knee / ca.fmax(ca.fabs(speed_of(x)), knee)))

    def swerve(side: float) -> Policy:
        def policy(x: Symbols, c: Constants) -> Symbols:
            # Ask no more of the tyres sideways than braking does, or than they can give.
            speed, tightest = speed_of(x), c["swerve_curvature"]
            grip = ca.fmin(c["braking"], c["grip"])
            curvature = grip / ca.fmax(speed**2, grip / tightest)
            return stop(x, side * curvature * speed * still_moving(speed, c))

        return policy

    return {
        "straight": lambda x, c: stop(x, 0.0),
        "arc": arc,
        "left": swerve(1.0),
        "right": swerve(-1.0),
    }
