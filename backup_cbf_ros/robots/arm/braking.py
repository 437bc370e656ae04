"""The arm's backup policy: all joints stop together, so it moves on a straight line in joint space.

With the last command v, and each joint's braking b, the stop takes T = max |v_i| / b_i. Each period
takes v dt / T off the command, which keeps its direction and takes dt off T.
"""

from collections.abc import Mapping

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Constants, Symbols

BRAKING = 0.9  # of the acceleration limit. The rest lets the QP steer while it brakes.


def accelerations(c: Constants, m: int) -> ca.SX:
    """(m,): the limits among the constants `c`."""
    return ca.vertcat(*(c[f"acceleration_{i}"] for i in range(m)))


def stopping_time(velocity: ca.SX, c: Constants) -> Scalar:
    """T, in seconds. It is never quite 0, so it may divide."""
    return ca.fmax(
        ca.mmax(ca.fabs(velocity) / (BRAKING * accelerations(c, velocity.numel()))), 1e-9
    )


def stop_line(command: ca.SX, c: Constants) -> ca.SX:
    """How far the joints go under `command` for a period and then the backup, at the most.

    That is half a period's travel more than the commands add up to, for a drive that takes the
    period to follow each. The line of the backup's next command lies inside this one.
    """
    return command * (c["period"] + stopping_time(command, c) / 2)


def policy(x: Symbols, c: Constants) -> Symbols:
    """The command after the last."""
    velocity = halves(x)[1]
    return _listed(velocity * ca.fmax(1 - c["period"] / stopping_time(velocity, c), 0))


def flow(x: Symbols, seconds: Scalar, c: Constants) -> Symbols:
    """The state after `seconds` of the policy: the sum of its commands."""
    (position, velocity), period = halves(x), c["period"]
    time = stopping_time(velocity, c)
    moving = ca.fmin(period * ca.floor(time / period), seconds)
    position += velocity * moving * (1 - (moving + period) / (2 * time))
    return _listed(ca.vertcat(position, velocity * ca.fmax(1 - seconds / time, 0)))


def hold(x: Symbols, _: Symbols, command: Symbols, seconds: Scalar, c: Constants) -> Symbols:
    """The state after `seconds` of `command`, which the joints follow at once."""
    return [*(q + seconds * u for q, u in zip(x, command, strict=False)), *command]


def at_rest(x: Symbols, c: Constants) -> Mapping[str, Scalar]:
    """The terminal set: the next command is zero. It is 1 at rest, so it seldom caps h."""
    return {"at_rest": 1 - (stopping_time(halves(x)[1], c) / c["period"]) ** 2}


def halves(x: Symbols) -> tuple[ca.SX, ca.SX]:
    """The positions, and the last command."""
    return ca.vertcat(*x[: len(x) // 2]), ca.vertcat(*x[len(x) // 2 :])


def _listed(column: ca.SX) -> Symbols:
    return list(ca.vertsplit(column))
