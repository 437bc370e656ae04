"""A base's own velocity loop: dv/dt = sat((command - v) / lag)."""

import math

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar


def clip(value: Scalar, lower: Scalar, upper: Scalar) -> Scalar:
    """`value` held between two limits."""
    return ca.fmin(ca.fmax(value, lower), upper)


def servo_rate(
    speed: Scalar, command: Scalar, lag: Scalar, braking: Scalar, acceleration: Scalar
) -> Scalar:
    """dv/dt, limited to `braking` toward rest and to `acceleration` away from it.

    One limit fades into the other just short of rest, so the rate has no jump. A zero command is
    not saturated there, so the fade does not shorten a stop.
    """
    fade = speed / (0.5 * braking * lag)
    extra = acceleration - braking
    upper = braking + extra * clip(1 + fade, 0, 1)
    lower = braking + extra * clip(1 - fade, 0, 1)
    return clip((command - speed) / lag, -lower, upper)


def stopping_time(speed: float, rest: float, lag: float, braking: float) -> float:
    """Seconds for a zero command to slow from `speed` to `rest`: a ramp, then a decay."""
    knee = min(speed, braking * lag)
    return max(speed - max(knee, rest), 0.0) / braking + lag * math.log(max(knee / rest, 1.0))
