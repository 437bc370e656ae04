"""The model: an autopilot that follows a velocity setpoint with a lag.

    x, y, z, vx, vy, vz   position and velocity in the world's frame, z up; these are measured
    setpoint_*            the last command, which may change only at the acceleration limit
    drift_*               the velocity that a command of zero is taken to give

    dv/dt = (command + drift - v) / lag

The backup ramps the setpoint to `-drift`, at which the model stands still. So it needs to know no
fence: near one, the observer reports a drift toward it, and the same policy flies away from it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Actuator, Backup, Constants, Symbols

MEASURED = ("x", "y", "z", "vx", "vy", "vz")
STATES = (*MEASURED, *(f"{name}_{axis}" for name in ("setpoint", "drift") for axis in "xyz"))
INPUTS = ("vx", "vy", "vz", "yaw_rate")
VELOCITY, SETPOINT, DRIFT = slice(3, 6), slice(6, 9), slice(9, 12)

MOST_DRIFT = 3.0  # m/s
_EASE = 4.0  # 1/s at which the end of the ramp is rounded off
_PLANNED = 0.85  # of the ramp, which leaves the rest to make up for a stop that runs long
_FADE = 2.0  # s: with no state to renew it, a drift is forgotten rather than flown against for ever
# The terminal set, in m/s. Each bound keeps the one before it invariant.
_SETTLED = {"velocity": 0.25, "setpoint": 0.15, "drift": 0.6}
_STRIDE = 1.0  # m between checkpoints at the top speed: less than the width of a pole's margin
_FEWEST_STEPS, _MOST_STEPS = 30, 200


@dataclass(frozen=True)
class Vehicle:
    """The limits of the command and the autopilot's response, in SI units."""

    max_speed: float
    max_climb_speed: float
    max_turn_rate: float
    acceleration: float
    climb_acceleration: float
    lag: float
    climb_lag: float
    period: float

    @property
    def limits(self) -> list[float]:
        """The largest size of each command."""
        return [self.max_speed, self.max_speed, self.max_climb_speed, self.max_turn_rate]

    @property
    def horizon(self) -> float:
        """Seconds in which the backup settles from the top speed against the most drift."""
        axes = (
            (self.max_speed, _PLANNED * self.acceleration, self.lag),
            (self.max_climb_speed, _PLANNED * self.climb_acceleration, self.climb_lag),
        )
        fading = _FADE * math.log(1.2 * MOST_DRIFT / _SETTLED["drift"])
        return max(fading, *(_settling_time(*axis) for axis in axes))

    @property
    def steps(self) -> int:
        """Enough for the top speed and for the quickest lag."""
        rate = max(self.max_speed / _STRIDE, _EASE, 1 / min(self.lag, self.climb_lag))
        return min(max(math.ceil(self.horizon * rate), _FEWEST_STEPS), _MOST_STEPS)

    def constants(self) -> dict[str, float]:
        """The numbers that the model reads."""
        names = "acceleration", "climb_acceleration", "lag", "climb_lag", "period"
        return {name: getattr(self, name) for name in names}

    def speed_to_stop_in(self, distance: Scalar, delay: float) -> Scalar:
        """The level speed from which the backup stops in `distance` metres, after a `delay`."""
        braking = _PLANNED * self.acceleration
        lead = braking * (self.lag + 1 / _EASE + delay)
        return (lead**2 + 2 * braking * distance) ** 0.5 - lead

    def settles_under(self, disturbance: Sequence[float]) -> bool:
        """Whether the backup can reach its terminal set against these m/s² along x, y and z."""
        east, north, up = disturbance
        speed = math.hypot(self.lag * east, self.lag * north, self.climb_lag * up)
        return speed < _SETTLED["velocity"]

    def travel_left(self, x: list[float]) -> float:
        """The most metres that the backup still flies from `x`, a state in its terminal set."""
        errors = [r + d for r, d in zip(x[SETPOINT], x[DRIFT], strict=True)]
        ease = min(_EASE, 0.5 / self.period)
        ramp = 1.1 * (math.hypot(*errors) + math.hypot(*x[DRIFT])) / ease
        return max(self.lag, self.climb_lag) * math.hypot(*x[VELOCITY]) + ramp


def _settling_time(speed: float, acceleration: float, lag: float) -> float:
    trailing = min(acceleration * lag, speed) + acceleration / _EASE  # m/s left after the ramp
    decay = max(lag, 1 / _EASE) * math.log(max(trailing / _SETTLED["velocity"], 1.0))
    return 1.1 * ((speed + MOST_DRIFT / 2) / acceleration + decay) + 2 / _EASE


def _ease(period: Scalar) -> Scalar:
    """A held command must not overshoot at a low rate."""
    return ca.fmin(_EASE, 0.5 / period)


def dynamics(x: Symbols, u: Symbols, c: Constants) -> list[Scalar]:
    """dx/dt, where the input `u` is the setpoint's change in each period, as a rate."""
    lags, commands = (c["lag"], c["lag"], c["climb_lag"]), _to_command(x, u, c)
    axes = zip(commands, x[DRIFT], x[VELOCITY], lags, strict=False)
    accelerations = [(command + drift - v) * (1 / lag) for command, drift, v, lag in axes]
    return [*x[VELOCITY], *accelerations, *u[:3], *(drift * (-1 / _FADE) for drift in x[DRIFT])]


def _to_input(x: Symbols, command: Symbols, c: Constants) -> list[Scalar]:
    changes = [new - old for new, old in zip(command, [*x[SETPOINT], 0.0], strict=True)]
    return [change * (1 / c["period"]) for change in changes]


def _to_command(x: Symbols, u: Symbols, c: Constants) -> list[Scalar]:
    return [old + c["period"] * rate for old, rate in zip([*x[SETPOINT], 0.0], u, strict=True)]


def _remember(before: Symbols, x: Symbols, command: Symbols, dt: Scalar, c: Constants) -> Symbols:
    return [*x[: SETPOINT.start], *command[:3], *x[DRIFT]]


def _brake(x: Symbols, c: Constants) -> list[Scalar]:
    """Ramp down along a straight line, so that a vehicle that flies along a fence stays on it."""
    east, north, up = _errors(x)
    level, upright = (
        most / ca.sqrt((most / _ease(c["period"])) ** 2 + square)
        for most, square in (
            (_PLANNED * c["acceleration"], east**2 + north**2),
            (_PLANNED * c["climb_acceleration"], up**2),
        )
    )
    return _to_command(x, [-level * east, -level * north, -upright * up, 0.0], c)


def _settled(x: Symbols, c: Constants) -> dict[str, Scalar]:
    parts = {"velocity": x[VELOCITY], "setpoint": _errors(x), "drift": x[DRIFT]}
    # A drift that fades keeps the setpoint behind, the more so the more gently it eases.
    slow = _EASE / _ease(c["period"])
    values = {}
    for name, (east, north, up) in parts.items():
        bound = _SETTLED[name] / (slow if name == "drift" else 1.0)
        values[f"{name}_settles"] = bound - ca.sqrt(east**2 + north**2 + 1e-12)
        values[f"climb_{name}_settles"] = bound - ca.sqrt(up**2 + 1e-12)
    return values


def _errors(x: Symbols) -> list[Scalar]:
    return [setpoint + drift for setpoint, drift in zip(x[SETPOINT], x[DRIFT], strict=True)]


AUTOPILOT = Actuator(_to_input, _to_command, (0, 1, 2), worst_step=_remember, is_exact=True)
HOVER = Backup(_brake, _settled)
