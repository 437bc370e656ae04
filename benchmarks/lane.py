"""The lane-keeping problem for the peers, which cannot read our expressions, and its drive."""

import math
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from benchmarks.timing import Array

_SUBSTEPS = 4


@dataclass(frozen=True)
class Lane:
    """The numbers come from the file. `xp` is `numpy` or `jax.numpy`."""

    path: str
    constants: dict[str, float]
    input_min: list[float]
    input_max: list[float]
    horizon: float
    steps: int
    alpha: float
    rate: float

    def f(self, xp: ModuleType, x: Array) -> Array:
        return xp.array([x[1] * xp.sin(x[2]), 0.0, 0.0])

    def g(self, xp: ModuleType) -> Array:
        return xp.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])

    def policy(self, xp: ModuleType, x: Array) -> Array:
        c = self.constants
        wanted = xp.array([c["k_v"] * (c["v_des"] - x[1]), -c["k_Y"] * x[0] - c["k_psi"] * x[2]])
        return xp.minimum(xp.maximum(wanted, xp.array(self.input_min)), xp.array(self.input_max))

    def backup_flow(self, xp: ModuleType, x: Array) -> Array:
        return self.f(xp, x) + self.g(xp) @ self.policy(xp, x)

    def safe_set(self, x: Array) -> list[Array]:
        edge = self.constants["Y_max"]
        return [edge - x[0], edge + x[0], math.pi / 3 - x[2], math.pi / 3 + x[2]]

    def terminal_set(self, x: Array) -> list[Array]:
        centred = 0.25 - (x[0] ** 2 + 2 * x[0] * x[2] + 5 * x[2] ** 2)
        return [centred, 1 - (x[1] - self.constants["v_des"]) ** 2]


class LaneDrive:
    """10 s of speeding toward the left edge, 5 s of care, then 5 s toward the right edge."""

    start = np.array([0.0, 5.0, 0.0])

    def __init__(self, lane: Lane) -> None:
        self._edge, self._period = lane.constants["Y_max"], 1 / lane.rate
        self.cycles = round(20 * lane.rate)

    def command(self, cycle: int, state: Array) -> Array:
        share = cycle % self.cycles / self.cycles
        if share < 0.5:
            return np.array([1.0, 0.4])
        if share < 0.75:
            careful = [0.8 * (5 - state[1]), -0.1 * state[0] - 2 * state[2]]
            return np.clip(careful, [-3.0, -0.5], [3.0, 0.5])
        return np.array([0.0, -0.4])

    def step(self, state: Array, command: Array) -> tuple[Array, float]:
        (y, v, psi), (a, r) = state.tolist(), command.tolist()
        dt, widest = self._period / _SUBSTEPS, 0.0
        for _ in range(_SUBSTEPS):
            y += dt * (v + a * dt / 2) * math.sin(psi + r * dt / 2)
            v, psi = v + a * dt, psi + r * dt
            widest = max(widest, abs(y))
        return np.array([y, v, psi]), self._edge - widest
