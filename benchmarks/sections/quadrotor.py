"""The 16-state quadrotor, flown at full stick against the tests' plant."""

import runpy

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from benchmarks.case import ROOT
from benchmarks.report import TIMING_HEADER, Report, judge_median, timing_cells
from benchmarks.sections.library import VARIANTS, time_filter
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


def quadrotor() -> Report:
    report = Report(("quadrotor", *TIMING_HEADER, "closest, m"))
    for title, overrides in VARIANTS.items():
        safety = SafetyFilter.from_yaml(find_config("quadrotor"), overrides)
        timings = time_filter(safety, Flight(), 6.0)
        report.add(title, *timing_cells(timings), f"{timings.closest:.3f}")
        if not overrides:
            judge_median(report, "median of cycles that intervene", timings.intervening, 0.5e-3)
    return report
