"""A quadrotor kept inside a box and away from pillars."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Backup, Constants, Model, Symbols
from backup_cbf_ros.core.problem import signed_root
from backup_cbf_ros.robots.quadrotor.airframe import ROTORS, STATES, Airframe, parts
from backup_cbf_ros.robots.quadrotor.hover import Hover

# Rodrigues parameters are singular after a full turn, where qw = -1. An estimator that reports
# qw >= 0 stays far from this limit; a simulation that integrates them is stopped short of it.
_LEAST_QW = -0.8
_HORIZON = 1.0  # s: enough to settle from about 6 m/s, which is then the top speed
_LAGS_PER_STEP = 2.0  # RK4 loses the motors' pole at 2.8


@dataclass(frozen=True)
class Airspace:
    """Where the vehicle may fly, in metres."""

    lower: Sequence[float]  # corners of the fence
    upper: Sequence[float]
    pillars: Sequence[Sequence[float]]  # (x, y, radius), from floor to ceiling
    radius: float  # of a ball that holds the vehicle

    def constants(self) -> dict[str, float]:
        """The numbers that may change in flight."""
        values = {"radius": self.radius}
        for axis, lower, upper in zip("xyz", self.lower, self.upper, strict=True):
            values |= {f"{axis}_min": lower, f"{axis}_max": upper}
        for i, (x, y, radius) in enumerate(self.pillars, start=1):
            values |= {f"pillar_{i}_x": x, f"pillar_{i}_y": y, f"pillar_{i}_radius": radius}
        return values

    def clearances(self, x: Symbols, c: Constants) -> dict[str, Scalar]:
        """Metres from the vehicle's ball to each face of the fence and to each pillar."""
        distances = {}
        for axis, position in zip("xyz", x, strict=False):
            distances[f"{axis}_min"] = position - c[f"{axis}_min"]
            distances[f"{axis}_max"] = c[f"{axis}_max"] - position
        for i in range(1, len(self.pillars) + 1):
            square = (x[0] - c[f"pillar_{i}_x"]) ** 2 + (x[1] - c[f"pillar_{i}_y"]) ** 2
            distances[f"pillar_{i}"] = signed_root(square) - c[f"pillar_{i}_radius"]
        return {name: distance - c["radius"] for name, distance in distances.items()}


def quadrotor(airframe: Airframe, airspace: Airspace) -> Model:
    """The model, with a backup that brakes to a hover."""
    hover = Hover(airframe)

    def safe_set(x: Symbols, c: Constants) -> dict[str, Scalar]:
        qw = 2 / (1 + ca.sumsqr(parts(x)[2])) - 1
        return airspace.clearances(x, c) | {"full_turn": qw - _LEAST_QW}

    def terminal_set(x: Symbols, c: Constants) -> dict[str, Scalar]:
        # Invariant, because no clearance can fall faster than the drift that is left does.
        drift = hover.drift(x)
        room = {f"settles_clear_of_{name}": value - drift for name, value in safe_set(x, c).items()}
        return {"hovering": 1 - hover.unrest(x)} | room

    corners = list(zip(airspace.lower, airspace.upper, strict=True))
    spreads = [*[2.0] * 3, 0.1, 0.1, 0.5, *[1.0] * 3]
    speeds = (0.8 * airframe.hover_speed, min(1.2 * airframe.hover_speed, 1.0))
    ranges = [*corners, *((-spread, spread) for spread in spreads), *[speeds] * len(ROTORS)]
    return Model(
        states=STATES,
        inputs=[f"{rotor}_command" for rotor in ROTORS],
        dynamics=lambda x, u, _: airframe.rate(x, u),
        input_min=[0.0] * len(ROTORS),
        input_max=[1.0] * len(ROTORS),
        safe_set=safe_set,
        backups={"hover": Backup(lambda x, _: hover.command(x), terminal_set)},
        horizon=_HORIZON,
        steps=max(100, round(_HORIZON / (_LAGS_PER_STEP * airframe.motor_lag))),
        constants=airspace.constants(),
        ranges=dict(zip(STATES, ranges, strict=True)),
        initial_state=airframe.at_rest([(lower + upper) / 2 for lower, upper in corners]),
    )
