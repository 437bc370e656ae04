"""Drivers that never look where they are going. Each maps (time, state) to a command."""

import cmath
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.shape import points

Driver: TypeAlias = Callable[[float, Vector], Vector]

_SPACING = 0.02  # m between the points of a resampled path


class RandomDriver:
    """Holds a random command for a random while. Half of them are full speed ahead."""

    def __init__(self, lower: Vector, upper: Vector, seed: int) -> None:
        self._lower, self._upper = np.array(lower), np.array(upper)
        self._rng = np.random.default_rng(seed)
        self._until = -np.inf
        self._command: Array = np.zeros(len(lower))

    def __call__(self, time: float, state: Vector) -> Vector:
        if time >= self._until:
            self._until = time + self._rng.uniform(0.3, 2.0)
            self._command = self._rng.uniform(self._lower, self._upper)
            if self._rng.random() < 0.5:
                self._command[0] = self._upper[0]
                self._command[1:] *= 0.3
        return self._command


def held(*command: float) -> Driver:
    """Never moves the stick."""
    return lambda time, state: command


def line_pursuer(y: float, speed: float, turn_rate: float, lookahead: float = 0.6) -> Driver:
    """Pure pursuit, at a steady speed, of the line through (0, y) that runs along x."""

    def driver(time: float, state: Vector) -> Vector:
        target = complex(lookahead, y - state[1]) * cmath.exp(-1j * state[2])
        return [speed, _within(turn_rate, 2 * speed * target.imag / abs(target) ** 2)]

    return driver


def goal_seeker(goal: complex, speed: float, turn_rate: float) -> Driver:
    """Steers at a point, and slows down while it is not ahead."""

    def driver(time: float, state: Vector) -> Vector:
        error = cmath.phase((goal - complex(state[0], state[1])) * cmath.exp(-1j * state[2]))
        return [speed * math.cos(error) ** 2, _within(turn_rate, 2 * error)]

    return driver


def _within(limit: float, value: float) -> float:
    return max(-limit, min(value, limit))


class PathFollower:
    """Steers a differential base at a point some way along a path, as fast as it is aligned."""

    def __init__(
        self, path: ArrayLike, speed: float, turn_rate: float, lookahead: float = 0.6
    ) -> None:
        corners = points(path)
        along = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(corners)))])
        self._path = np.interp(np.arange(0.0, along[-1] + _SPACING, _SPACING), along, corners)
        self._speed, self._turn_rate = speed, turn_rate
        self._ahead = round(lookahead / _SPACING)
        self._gain = 2 * speed / lookahead  # pure pursuit's
        self._nearest = 0

    def __call__(self, time: float, state: Vector) -> Vector:
        place = complex(state[0], state[1])
        stretch = self._path[self._nearest : self._nearest + 2 * self._ahead]
        self._nearest += int(np.argmin(np.abs(stretch - place)))
        target = self._path[min(self._nearest + self._ahead, len(self._path) - 1)]
        error = cmath.phase((target - place) * cmath.exp(-1j * state[2]))
        turn = _within(self._turn_rate, self._gain * error)
        return [self._speed * max(0.0, 1.0 - abs(error)), turn]
