"""What every ground base shares: its figures, its safe set, its horizon and where it starts.

The state begins (x, y, yaw) in the odometry frame, and goes on with one entry for each command.
Every backup policy commands zero speed. They differ only in how they steer meanwhile.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import (
    Actuator,
    Backup,
    Constants,
    Constraints,
    Model,
    Policy,
    StateInputMap,
    Symbols,
)
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.obstacles.movers import Traffic
from backup_cbf_ros.obstacles.points import Body
from backup_cbf_ros.obstacles.speed_limits import SpeedLimits, SpeedZone
from backup_cbf_ros.obstacles.zones import Geofence, Zone
from backup_cbf_ros.robots.ground.driving import driving_proposer
from backup_cbf_ros.robots.ground.velocity_loop import (
    Loop,
    clip,
    speed_up_at_once,
    stopping_time,
    temper_reversal,
)

SWERVES = ("left", "right")
BACKUPS = ("straight", "arc", *SWERVES)
REST_SPEED = 0.02  # m/s: the terminal set
_SPARE_TIME = 1.25  # the horizon over the longest stop, so that the terminal set does not bind
_FEWEST_STEPS, _MOST_STEPS = 20, 400
_SHORTEST_RISE = 0.025  # s: any shorter turns the noise of odometry into acceleration
_UNSATURATED = 0.8  # of the turn's lag, which a base saves at most: its rate limit takes the rest
_ROOMY = 0.5  # m of clearance, for a simulation to start at the origin
_OPEN_FLOOR = 2.0  # m to sample around the zones, where nothing keeps the robot in


@dataclass(frozen=True)
class Base:
    """The figures of a base, in SI units. See the `robot.*` parameters."""

    footprint: Footprint
    margin: float
    max_speed: float
    max_reverse_speed: float
    braking: float  # at least
    acceleration: float  # at most
    lag: float  # at most
    period: float  # for which a command is held
    backups: Sequence[str] = BACKUPS
    deadband: Sequence[float] = ()
    zones: tuple[Zone, ...] = ()
    speed_zones: tuple[SpeedZone, ...] = ()
    senses_obstacles: bool = False
    speed_margin: float = 0.0  # m for each m/s
    skid_margin: float = 0.0  # m for each m/s^2 sideways
    sidestep: float = 0.0
    keeps_left: bool = False
    reverse_braking: float = 0.0  # 0 for `braking`
    reverse_lag: float = 0.0  # 0 for `lag`
    turn_lag: float = 0.0  # 0 for `lag`
    grip: float = 1e3  # m/s^2 sideways, at least
    start: Sequence[float] | None = None  # of simulations; by default a roomy place is looked for

    @property
    def stopping_time(self) -> float:
        """Seconds from top speed to rest."""
        backward = self.reverse_lag or self.lag, self.reverse_braking or self.braking
        return max(
            stopping_time(self.max_speed, REST_SPEED, self.lag, self.braking),
            stopping_time(self.max_reverse_speed, REST_SPEED, *backward),
        )


def drive_loop(c: Constants) -> Loop:
    """The loop of the forward speed."""
    figures = "lag", "rise", "braking", "acceleration", "reverse_lag", "reverse_braking"
    return Loop(*(c[name] for name in figures))


def still_moving(speed: Scalar, c: Constants) -> Scalar:
    """From 1 down to exactly 0 as the robot comes to rest, so that a stop is a true zero."""
    return clip(ca.fabs(speed) / (c["braking"] * c["lag"]) - 1, 0, 1)


def assemble(
    base: Base,
    *,
    limits: Mapping[str, tuple[float, float]],
    speeds: Sequence[int],
    dynamics: StateInputMap,
    loops: Callable[[Constants], Sequence[Loop]],
    policies: Mapping[str, Policy],
    at_rest: Constraints,
    time_to_rest: float,
    constants: Mapping[str, float],
) -> Model:
    """The model of a base. `limits` names the commands, and the states that follow them."""

    def to_input(x: Symbols, command: Symbols, c: Constants) -> Symbols:
        return [loop.rate(*pair) for loop, *pair in zip(loops(c), x[3:], command, strict=True)]

    def to_command(x: Symbols, u: Symbols, c: Constants) -> Symbols:
        return [loop.command(*pair) for loop, *pair in zip(loops(c), x[3:], u, strict=True)]

    def yaw_rate(x: Symbols, c: Constants) -> Scalar:
        return dynamics(x, [0.0] * len(limits), c)[2]

    def growth(x: Symbols, c: Constants) -> Scalar:
        """Errors of the model grow with the outline's speed, and its sideways acceleration."""
        turn = ca.fabs(yaw_rate(x, c))
        speed = ca.norm_2(ca.vertcat(*x[3:-1])) + c["lever"] * turn
        return (c["speed_margin"] + c["skid_margin"] * turn) * speed

    def lead(x: Symbols, after: Symbols, c: Constants) -> Scalar:
        """The lag is an upper bound, and a base with none comes out of a turn sooner."""
        eased = clip(after[-1], ca.fmin(x[-1], 0), ca.fmax(x[-1], 0))
        return _UNSATURATED * c["turn_lag"] * (yaw_rate([*x[:-1], eased], c) - yaw_rate(x, c))

    geofence = Geofence(base.footprint, _margin, zones=base.zones)
    body = Body(base.footprint, _margin, growth=growth, lead=lead)
    velocity = range(3, 2 + len(limits))
    limited = SpeedLimits(base.footprint, _margin, velocity=velocity, zones=base.speed_zones)
    traffic = [Traffic(base.footprint, _margin)] * base.senses_obstacles
    lags = {key: getattr(base, key) or base.lag for key in ("lag", "reverse_lag", "turn_lag")}
    # A command that is limited to zero leaves its state some noise to sample.
    sampled = {
        key: (min(low, -REST_SPEED * (not high)), high) for key, (low, high) in limits.items()
    }
    horizon = math.ceil(20 * _SPARE_TIME * max(time_to_rest, base.lag)) / 20
    return Model(
        states=("x", "y", "yaw", *limits),
        inputs=tuple(limits),
        dynamics=dynamics,
        input_min=[lower for lower, _ in limits.values()],
        input_max=[upper for _, upper in limits.values()],
        safe_set=lambda x, c: {},
        backups={name: Backup(policies[name], at_rest, name in SWERVES) for name in base.backups},
        horizon=horizon,
        steps=min(max(_FEWEST_STEPS, math.ceil(horizon / min(lags.values()))), _MOST_STEPS),
        constants={
            "margin": base.margin,
            "lever": base.footprint.lever,
            "speed_margin": base.speed_margin,
            "skid_margin": base.skid_margin,
            "sidestep": base.sidestep,
            "side": 1.0 if base.keeps_left else -1.0,
            "braking": base.braking,
            "acceleration": base.acceleration,
            "reverse_braking": base.reverse_braking or base.braking,
            "grip": base.grip,
            **lags,
            "rise": min(base.lag, lags["reverse_lag"], max(base.period, _SHORTEST_RISE)),
            **constants,
        },
        ranges={**_floor(base.zones), "yaw": (-math.pi, math.pi), **sampled},
        initial_state=base.start or [*_start(geofence), 0.0, *[0.0] * len(limits)],
        servo=Actuator(
            to_input,
            to_command,
            speeds,
            range(len(limits) - 1),
            base.deadband,
            temper_reversal,
            speed_up_at_once,
        ),
        body=body if base.senses_obstacles else None,
        constraints=[replace(geofence, growth=growth, lead=lead), limited, *traffic],
        proposer=driving_proposer,
    )


def _margin(c: Constants) -> Scalar:
    return c["margin"]


def _floor(zones: Sequence[Zone]) -> dict[str, tuple[float, float]]:
    """The span of the keep-in polygon, or else of the zones with some room around them."""
    chosen = [zone for zone in zones if zone.keep_in] or zones or [Zone("", ((0.0, 0.0),))]
    pads = [zone.radius + (0.0 if zone.keep_in else _OPEN_FLOOR) for zone in chosen]
    lows = np.min([np.min(z.corners, axis=0) - pad for z, pad in zip(chosen, pads, strict=True)], 0)
    tops = np.max([np.max(z.corners, axis=0) + pad for z, pad in zip(chosen, pads, strict=True)], 0)
    return dict(zip("xy", zip(lows.tolist(), tops.tolist(), strict=True), strict=True))


def _start(geofence: Geofence) -> tuple[float, ...]:
    """The origin if the robot has room there, or else the roomiest point of a grid."""
    if geofence.values(np.zeros((1, 3)), {"margin": _ROOMY})[0] > 0:
        return 0.0, 0.0
    axes = [np.linspace(*ends, 25) for ends in _floor(geofence.zones).values()]
    grid = np.reshape(np.meshgrid(*axes, 0.0), (3, -1)).T
    return tuple(grid[geofence.values(grid, {"margin": 0.0}).argmax(), :2].tolist())
