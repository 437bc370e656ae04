"""A base's own velocity loop: dv/dt = sat((command - v) / lag).

The model errs on the fast side of a real base. It slows with the longest lag and the least
braking, and speeds up with no lag and the most acceleration.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Constants, Symbols

_CREEP = 0.05  # m/s: slower than this, the model and a base at rest agree
_OFF_THE_KINK = 1e-12  # so that a zero command at rest has the slope of the long lag


def clip(value: Scalar, lower: Scalar, upper: Scalar) -> Scalar:
    """`value` held between two limits."""
    return ca.fmin(ca.fmax(value, lower), upper)


class Loop(NamedTuple):
    """The loop of one commanded quantity."""

    lag: Scalar  # s, toward rest
    rise: Scalar  # s, the lag away from rest; `speed_up_at_once` takes it out of a held step
    braking: Scalar  # the largest rate toward rest
    acceleration: Scalar  # and away from it
    reverse_lag: Scalar  # toward rest from below
    reverse_braking: Scalar

    @classmethod
    def even(cls, lag: Scalar, rise: Scalar, braking: Scalar, acceleration: Scalar) -> "Loop":
        """A loop with this `lag`, `rise`, `braking` and `acceleration` in both directions."""
        return cls(lag, rise, braking, acceleration, lag, braking)

    def rate(self, value: Scalar, command: Scalar) -> Scalar:
        """How fast `value` changes under `command`.

        One limit fades into the other just short of rest, so the rate has no jump. A zero command
        is not saturated there, so the fade does not shorten a stop.
        """
        slower = clip(command, *_toward_rest(value))
        wanted = self._decay(slower - value) + (command - slower) / self.rise
        sides = (-1, self.braking, self.lag), (1, self.reverse_braking, self.reverse_lag)
        lower, upper = (
            most + (self.acceleration - most) * clip(1 + side * value / (0.5 * most * lag), 0, 1)
            for side, most, lag in sides
        )
        return clip(wanted, -lower, upper)

    def command(self, value: Scalar, rate: Scalar) -> Scalar:
        """The command nearest to `value` that gives `rate`."""
        lead = self.lag * ca.fmin(rate, 0) + self.reverse_lag * ca.fmax(rate, 0)
        slower = clip(value + lead, *_toward_rest(value))
        return slower + self.rise * (rate - self._decay(slower - value))

    def _decay(self, error: Scalar) -> Scalar:
        return ca.fmin(error, 0) / self.lag + ca.fmax(error, 0) / self.reverse_lag


def stopping_time(speed: float, rest: float, lag: float, braking: float) -> float:
    """Seconds for a zero command to slow from `speed` to `rest`: a ramp, then a decay."""
    knee = min(speed, braking * lag)
    return max(speed - max(knee, rest), 0.0) / braking + lag * math.log(max(knee / rest, 1.0))


def speed_up_at_once(
    before: Symbols, after: Symbols, command: Symbols, seconds: Scalar, c: Constants
) -> Symbols:
    """The end of a step, with each speed as far from rest as a plain rate limiter gets.

    A yaw rate counts as a speed, but a car's steering angle does not.
    """
    hastened, limits = list(after), [c["acceleration"]] * (len(before) - 4)
    limits += [c["turn_acceleration"]] if "turn_acceleration" in c else []
    for i, acceleration in enumerate(limits, start=3):
        side = ca.copysign(1.0, command[i - 3])
        reached = ca.fmin(side * command[i - 3], side * before[i] + acceleration * seconds)
        is_quicker = ca.logic_and(side * before[i] > -_CREEP, reached > ca.fmax(side * after[i], 0))
        hastened[i] = ca.if_else(is_quicker, side * reached, after[i])
    return hastened


def temper_reversal(
    x: list[float],
    command: list[float],
    room: Callable[[], float],
    seconds: float,
    c: Mapping[str, float],
) -> list[float]:
    """Cut back each linear speed command that opposes the motion, to what fits in `room()`.

    To the model such a command is only braking. A real base may be at rest already, and then it
    sets off the other way for `seconds` before anything can stop it. A zero command brakes as
    hard, so little is lost.
    """
    opposed = [i for i, v in enumerate(x[3:-1]) if v * command[i] < 0 and abs(v) > _CREEP]
    if not opposed:
        return command
    # Solve speed * seconds + speed^2 / (2 * braking) = room.
    braking = min(c["braking"], c["reverse_braking"])
    slope = braking * seconds
    fits = math.sqrt(slope**2 + 2 * braking * max(room() + c["margin"] / 2, 0.0)) - slope
    if fits >= c["acceleration"] * seconds:  # it cannot get that fast in the time
        return command
    return [max(-fits, min(u, fits)) if i in opposed else u for i, u in enumerate(command)]


def _toward_rest(value: Scalar) -> tuple[Scalar, Scalar]:
    return ca.fmin(value, 0) - _OFF_THE_KINK, ca.fmax(value, 0) + _OFF_THE_KINK
