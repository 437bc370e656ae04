"""The acceleration that the rotors and gravity do not explain: wind, drag, and errors of mass."""

import math
from collections.abc import Sequence

from backup_cbf_ros.robots.quadrotor.airframe import GRAVITY, Airframe

_BANDWIDTH = 12.0  # 1/s, of each of two low-pass stages: the estimate lags by 2 / this
_LONGEST_GAP = 0.25  # s between two states, beyond which the thrust in between is not known
_DOUBT = 0.04  # of the thrust's swing in one step; the rest of that error averages out
_FORGETTING = 3.0  # 1/s, of that doubt: slower than the low-pass, which carries the error
_JUMP = 1.0  # m/s: a larger surprise is a new start of the state's estimator, and not a force


class ForceEstimate:
    """It reads only states, so it needs neither the delay nor to know whose commands are obeyed.

    Attributes:
        force: (3,) m/s^2 in the world frame, no longer than `limit`.
        cut_for: Seconds for which the force has been cut to that without a break.
    """

    def __init__(self, airframe: Airframe, limit: float) -> None:
        self._lift, self._lag, self._limit = airframe.lift, airframe.motor_lag, limit
        self.reset()

    def reset(self) -> None:
        """Forget all states."""
        self.force, self._smooth, self._rough = [0.0] * 3, [0.0] * 3, [0.0] * 3
        self.cut_for = 0.0
        self._state: list[float] = []
        self._up, self._measured_at, self._doubt = (0.0, 0.0, 1.0), -math.inf, 0.0

    def follow(self, state: list[float], measured_at: float) -> None:
        """Take in a finite `state`, (16,). One that repeats the last is no news."""
        before, seconds = self._state, measured_at - self._measured_at
        if state == before or not seconds > 0:
            return
        was_up, up = self._up, _thrust_axis(*state[6:9])
        self._state, self._up, self._measured_at = state, up, measured_at
        if seconds > _LONGEST_GAP:
            return
        thrust, swing = self._thrust(before[12:], state[12:], seconds)
        swing += thrust * math.dist(up, was_up)
        surprise = [
            (state[3 + i] - before[3 + i]) / seconds - thrust * (was_up[i] + up[i]) / 2
            for i in range(3)
        ]
        surprise[2] += GRAVITY
        if not math.hypot(*surprise) * seconds < _JUMP:  # NaN too
            return
        share = -math.expm1(-_BANDWIDTH * seconds)
        self._rough = _toward(self._rough, surprise, share)
        smooth = _toward(self._smooth, self._rough, share)
        self._smooth = shortened(smooth, self._limit)
        self.cut_for = 0.0 if self._smooth == smooth else self.cut_for + seconds

        # The thrust between two samples is not known exactly. What that may explain is no evidence
        # of a force, so a vehicle that fits the model keeps the model's guarantee.
        self._doubt = max(_DOUBT * swing, self._doubt * math.exp(-_FORGETTING * seconds))
        if (news := math.dist(self._smooth, self.force)) > self._doubt:
            self.force = _toward(self.force, self._smooth, 1 - self._doubt / news)

    def _thrust(
        self, before: list[float], after: list[float], seconds: float
    ) -> tuple[float, float]:
        """Its mean, and the sum of the rotors' changes, in m/s^2, between two sets of speeds.

        Each rotor nears a held command. Its lag is too short for a trapezoid.
        """
        lags = seconds / self._lag
        covered, mean, swing = -math.expm1(-lags), 0.0, 0.0
        for first, last in zip(before, after, strict=True):
            gap = (first - last) / covered  # from the command, at first
            held = first - gap
            mean += held * held + gap * covered / lags * (2 * held + gap * (1 - covered / 2))
            swing += abs(first * first - last * last)
        return self._lift * mean, self._lift * swing


def shortened(vector: list[float], longest: float) -> list[float]:
    """`vector`, scaled down to the length `longest` if it is longer."""
    length = math.hypot(*vector)
    return [each * longest / length for each in vector] if length > longest else vector


def _toward(old: Sequence[float], new: Sequence[float], share: float) -> list[float]:
    return [a + share * (b - a) for a, b in zip(old, new, strict=True)]


def _thrust_axis(x: float, y: float, z: float) -> tuple[float, float, float]:
    """The last column of `airframe.rotation`, on plain numbers."""
    scale = 2 / (1 + x * x + y * y + z * z)
    w, x, y, z = scale - 1, scale * x, scale * y, scale * z
    return 2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)
