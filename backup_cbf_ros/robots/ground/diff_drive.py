"""A differential or skid-steered base. State (x, y, yaw, v, omega); command (v, omega)."""

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Constants, Model, Symbols
from backup_cbf_ros.robots.ground.base import REST_SPEED, Base, assemble, drive_loop
from backup_cbf_ros.robots.ground.turning import (
    REST_TURN_RATE,
    Turning,
    braking_policies,
    turn_loop,
)


def diff_drive(base: Base, turning: Turning) -> Model:
    """The model, whose inputs are the two accelerations."""
    return assemble(
        base,
        limits={
            "v": (-base.max_reverse_speed, base.max_speed),
            "omega": (-turning.max_rate, turning.max_rate),
        },
        speeds=(0, 1),
        dynamics=_dynamics,
        loops=lambda c: [drive_loop(c), turn_loop(c)],
        policies=braking_policies(lambda x: x[3]),
        at_rest=_at_rest,
        time_to_rest=turning.time_to_rest(base),
        constants=turning.constants(base),
    )


def _dynamics(x: Symbols, u: Symbols, c: Constants) -> Symbols:
    _, _, yaw, v, omega = x
    return [v * ca.cos(yaw), v * ca.sin(yaw), omega, *u]


def _at_rest(x: Symbols, c: Constants) -> dict[str, Scalar]:
    return {
        "stopped": 1 - (x[3] / REST_SPEED) ** 2,
        "not_turning": 1 - (x[4] / REST_TURN_RATE) ** 2,
    }
