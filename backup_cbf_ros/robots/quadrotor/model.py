"""A quadrotor kept inside a box and away from pillars."""

from functools import partial

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Backup, Constants, Model, Symbols
from backup_cbf_ros.robots.quadrotor.airframe import ROTORS, STATES, Airframe, parts
from backup_cbf_ros.robots.quadrotor.airspace import Airspace
from backup_cbf_ros.robots.quadrotor.hover import Hover
from backup_cbf_ros.robots.quadrotor.thrust_qp import thrust_proposer

# The constants that hold the steady force, in m/s^2. No constant of a user's can have such a name.
FORCE = ("force along x", "force along y", "force along z")
# Rodrigues parameters are singular after a full turn, where qw = -1. An estimator that reports
# qw >= 0 stays far from this limit; a simulation that integrates them is stopped short of it.
_LEAST_QW = -0.8
_HORIZON = 1.0  # s: enough to settle from about 6 m/s, which is then the top speed
_LAGS_PER_STEP = 1.67  # from 1.8 on, RK4 gives the rows of a slow rotor the wrong sign


def quadrotor(airframe: Airframe, airspace: Airspace) -> Model:
    """The model, with a backup that brakes to a hover."""
    hover = Hover(airframe)

    def force(c: Constants) -> Symbols:
        return [c[name] for name in FORCE]

    def safe_set(x: Symbols, c: Constants) -> dict[str, Scalar]:
        qw = 2 / (1 + ca.sumsqr(parts(x)[2])) - 1
        return airspace.clearances(x, c) | {"full_turn": qw - _LEAST_QW}

    def terminal_set(x: Symbols, c: Constants) -> dict[str, Scalar]:
        # Invariant, because no clearance can fall faster than the drift that is left does.
        drift = hover.drift(x, force(c))
        room = {f"settles_clear_of_{name}": value - drift for name, value in safe_set(x, c).items()}
        return {"hovering": 1 - hover.unrest(x, force(c))} | room

    corners = list(zip(airspace.lower, airspace.upper, strict=True))
    spreads = [*[2.0] * 3, 0.1, 0.1, 0.5, *[1.0] * 3]
    speeds = (0.8 * airframe.hover_speed, min(1.2 * airframe.hover_speed, 1.0))
    ranges = [*corners, *((-spread, spread) for spread in spreads), *[speeds] * len(ROTORS)]
    return Model(
        states=STATES,
        inputs=[f"{rotor}_command" for rotor in ROTORS],
        dynamics=lambda x, u, c: airframe.rate(x, u, force(c)),
        input_min=[0.0] * len(ROTORS),
        input_max=[1.0] * len(ROTORS),
        safe_set=safe_set,
        backups={"hover": Backup(lambda x, c: hover.command(x, force(c)), terminal_set)},
        horizon=_HORIZON,
        steps=max(100, round(_HORIZON / (_LAGS_PER_STEP * airframe.motor_lag))),
        constants=airspace.constants() | dict.fromkeys(FORCE, 0.0),
        ranges=dict(zip(STATES, ranges, strict=True)),
        initial_state=airframe.at_rest([(lower + upper) / 2 for lower, upper in corners]),
        proposer=partial(thrust_proposer, airframe=airframe, airspace=airspace),
    )
