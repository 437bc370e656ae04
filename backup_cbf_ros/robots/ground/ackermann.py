"""A car, as a bicycle. State (x, y, yaw, v, steering); command (v, steering).

The base frame is at the middle of the rear axle.
"""

from dataclasses import dataclass

import casadi as ca

from backup_cbf_ros.core.model import Constants, Model, Policy, Symbols
from backup_cbf_ros.robots.ground.base import REST_SPEED, Base, assemble, drive_loop, still_moving
from backup_cbf_ros.robots.ground.velocity_loop import Loop


@dataclass(frozen=True)
class Steering:
    """A car's geometry and the limits of its front wheels."""

    wheelbase: float  # m
    max_angle: float  # rad
    rate: float  # rad/s


def ackermann(base: Base, steering: Steering) -> Model:
    """The model, whose inputs are the acceleration and the steering rate."""
    return assemble(
        base,
        limits={
            "v": (-base.max_reverse_speed, base.max_speed),
            "steering": (-steering.max_angle, steering.max_angle),
        },
        speeds=(0,),
        dynamics=_dynamics,
        loops=lambda c: [drive_loop(c), Loop.even(*[c["turn_lag"]] * 2, *[c["steering_rate"]] * 2)],
        policies={
            "straight": lambda x, c: [0.0, 0.0],
            "arc": lambda x, c: [0.0, x[4] * still_moving(x[3], c)],
            "left": _swerve(1.0),
            "right": _swerve(-1.0),
        },
        at_rest=lambda x, c: {"stopped": 1 - (x[3] / REST_SPEED) ** 2},
        time_to_rest=base.stopping_time,
        constants={
            "wheelbase": steering.wheelbase,
            "max_steering": steering.max_angle,
            "steering_rate": steering.rate,
        },
    )


def _dynamics(x: Symbols, u: Symbols, c: Constants) -> Symbols:
    _, _, yaw, v, steering = x
    return [v * ca.cos(yaw), v * ca.sin(yaw), v * ca.tan(steering) / c["wheelbase"], *u]


def _swerve(side: float) -> Policy:
    def policy(x: Symbols, c: Constants) -> Symbols:
        # Ask no more of the tyres sideways than braking does: v^2 * angle / wheelbase <= braking.
        grip = ca.fmin(c["braking"], c["grip"]) * c["wheelbase"]
        angle = grip / ca.fmax(x[3] ** 2, grip / c["max_steering"])
        return [0.0, side * angle * still_moving(x[3], c)]

    return policy
