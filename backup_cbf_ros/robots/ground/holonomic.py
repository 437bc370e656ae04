"""An omnidirectional base. State (x, y, yaw, vx, vy, omega); command (vx, vy, omega).

Velocities are in the base frame, as in Twist and Odometry. Each axis has its own servo.
"""

import math
from dataclasses import replace

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Constants, Model, Symbols
from backup_cbf_ros.core.problem import signed_root
from backup_cbf_ros.robots.ground.base import REST_SPEED, Base, assemble, drive_loop
from backup_cbf_ros.robots.ground.turning import (
    REST_TURN_RATE,
    Turning,
    braking_policies,
    turn_loop,
)
from backup_cbf_ros.robots.ground.velocity_loop import Loop


def holonomic(base: Base, turning: Turning, max_lateral_speed: float) -> Model:
    """The model, whose inputs are the three accelerations."""
    # Both axes brake at once, and each must get to 1 / sqrt(2) of the rest speed.
    either_axis = replace(base, max_speed=max(base.max_speed, max_lateral_speed))
    return assemble(
        base,
        limits={
            "vx": (-base.max_reverse_speed, base.max_speed),
            "vy": (-max_lateral_speed, max_lateral_speed),
            "omega": (-turning.max_rate, turning.max_rate),
        },
        speeds=(0, 1, 2),
        dynamics=_dynamics,
        loops=lambda c: [drive_loop(c), _sideways_loop(c), turn_loop(c)],
        policies=braking_policies(lambda x: signed_root(x[3] ** 2 + x[4] ** 2)),
        at_rest=_at_rest,
        time_to_rest=turning.time_to_rest(either_axis)
        + max(base.lag, base.reverse_lag) * math.log(math.sqrt(2)),
        constants=turning.constants(base),
    )


def _sideways_loop(c: Constants) -> Loop:
    return Loop.even(c["lag"], c["rise"], c["braking"], c["acceleration"])


def _dynamics(x: Symbols, u: Symbols, c: Constants) -> Symbols:
    _, _, yaw, vx, vy, omega = x
    cos, sin = ca.cos(yaw), ca.sin(yaw)
    return [vx * cos - vy * sin, vx * sin + vy * cos, omega, *u]


def _at_rest(x: Symbols, c: Constants) -> dict[str, Scalar]:
    return {
        "stopped": 1 - (x[3] ** 2 + x[4] ** 2) / REST_SPEED**2,
        "not_turning": 1 - (x[5] / REST_TURN_RATE) ** 2,
    }
