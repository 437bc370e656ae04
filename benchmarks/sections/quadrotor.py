"""The 16-state quadrotor, flown at full stick against the tests' plant."""

import runpy

import numpy as np

from benchmarks.case import ROOT
from benchmarks.timing import Array

_PLANT = runpy.run_path(str(ROOT / "test" / "support" / "quadrotor_plant.py"))
_STICKS = ((0.1, 0, 0, 0), (1, 1, 0, 0), (1, 0, 1, 0), (-1, -1, -1, 1))  # each held for 1.5 s
_PERIOD = 0.01  # s


class Flight:
    """A gentle start, then toward a pillar, the ceiling and the floor."""

    cycles = 600
    start = _PLANT["hovering"]()

    def command(self, cycle: int, state: Array) -> Array:
        return _PLANT["pilot"](state, _STICKS[cycle * len(_STICKS) // self.cycles])

    def step(self, state: Array, command: Array) -> tuple[Array, float]:
        path = _PLANT["hold"](state, command, _PERIOD)
        return path[-1], np.min([_PLANT["clearances"](x) for x in path])
