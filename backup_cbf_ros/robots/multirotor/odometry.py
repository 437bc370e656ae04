"""A measured velocity, checked against how the position moves."""

import math
from collections import deque

import numpy as np

from backup_cbf_ros.core.arrays import Vector, read_into
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots.multirotor.vehicle import MEASURED

_WINDOW = 0.4  # s over which the two are compared
_SLACK, _SHARE = 0.6, 0.3  # m/s, and of the speed, by which they may differ
_PROOF = 0.6  # s of disagreement: longer than a window, which one jump of the estimate would fill
_TRUST = 5.0  # s of agreement in motion, after which the velocity is believed again
_FARTHEST, _FASTEST = 1e8, 200.0  # m and m/s: no estimate beyond these is one
_CREEP = 0.3  # m/s
_FALSE = (
    "the measured velocity disagrees with the positions, so it is taken from them, late and noisy: "
    "is state.twist_frame right? Land, and correct it"
)
_FROZEN = "the position has frozen while the velocity shows motion, so the state is not used"


class VelocityCheck:
    """Catches a velocity in the wrong frame, one of zero, and a position that has frozen."""

    def __init__(self, problem: Problem) -> None:
        self._state = np.zeros(len(MEASURED))
        self.retune(problem)
        self.reset()

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for what is not believed."""
        return (_FROZEN,) if self._is_frozen else (_FALSE,) * (self._doubt > 0)

    def retune(self, problem: Problem) -> None:
        """Take on the top speed of `problem`."""
        self._fastest = 10.0 + 2 * float(problem.input_max[0])  # m/s; beyond it, a jump

    def reset(self) -> None:
        """Forget all states so far."""
        # When it was measured, the position, and that less the integral of the velocity.
        self._past: deque[tuple[float, list[float], list[float]]] = deque()
        self._flown, self._moved_at, self._wrong_since = [0.0, 0.0, 0.0], -math.inf, math.inf
        self._doubt, self._is_frozen, self._implied = 0.0, False, [0.0, 0.0, 0.0]

    def believed(self, state: Vector | None, age: float, now: float) -> Vector | None:
        """As `StateCheck.believed`."""
        if read_into(self._state, state):
            return state
        *position, east, north, up = self._state.tolist()
        if math.hypot(*position) > _FARTHEST or math.hypot(east, north, up) > _FASTEST:
            return [math.nan] * len(MEASURED)
        past, velocity, time = self._past, (east, north, up), now - (age if age > 0 else 0.0)
        if not past or position != past[-1][1]:
            self._follow(time, position, velocity)
        if not past or math.hypot(*velocity) < _CREEP:
            self._moved_at = time
        self._is_frozen = time - self._moved_at > _WINDOW
        if self._is_frozen:
            return None
        return [*position, *self._implied] if self._doubt > 0 else state

    def _follow(self, time: float, position: list[float], velocity: tuple[float, ...]) -> None:
        past, self._moved_at = self._past, time
        step = time - past[-1][0] if past else 0.0
        if past and not (
            step < _WINDOW and math.dist(position, past[-1][1]) < 1 + self._fastest * step
        ):
            past.clear()
            self._wrong_since = math.inf
        self._flown = [a + v * step for a, v in zip(self._flown, velocity, strict=True)]
        past.append((time, position, [p - a for p, a in zip(position, self._flown, strict=True)]))
        while len(past) > 2 and past[1][0] <= time - _WINDOW:
            past.popleft()
        then, before, rest = past[0]
        if (span := time - then) < _WINDOW / 2:
            return
        self._implied = [(a - b) / span for a, b in zip(position, before, strict=True)]
        speed = math.hypot(*self._implied)
        if math.dist(past[-1][2], rest) / span > _SLACK + _SHARE * speed:
            self._wrong_since = min(self._wrong_since, time)
            self._doubt = _TRUST if time - self._wrong_since > _PROOF or self._doubt > 0 else 0.0
        else:
            self._wrong_since = math.inf
            self._doubt -= step * (speed > 2 * _SLACK)
