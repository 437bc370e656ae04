"""Time and memory as the rate, the steps, the constraints or the points grow."""

import math
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from backup_cbf_ros import Mode, SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.perception.readings import Cloud
from backup_cbf_ros.surroundings import build_surroundings
from benchmarks.case import load_lane
from benchmarks.lane import LaneDrive
from benchmarks.report import Report
from benchmarks.sections.library import time_filter
from benchmarks.timing import Array, memory

_STATE, _COMMAND = [0.0, 0.0, 0.0, 1.0, 0.0], [2.0, 0.0]  # a Jackal speeds at the wall ahead
_REPEATS = 101


def _lane_with(overrides: dict[str, Any]) -> float:
    case = load_lane()
    drive = LaneDrive(case)
    drive.cycles //= 4  # the same three parts, each shorter
    timings = time_filter(SafetyFilter.from_yaml(case.path, overrides), drive, 2.0)
    return float(np.median(timings.intervening))


def _steps(count: int) -> float:
    return _lane_with({"backup.steps": count})


def _rate(hertz: int) -> float:
    case = replace(load_lane(), rate=float(hertz))
    timings = time_filter(SafetyFilter.from_yaml(case.path, {"rate": hertz}), LaneDrive(case), 2.0)
    return float(np.median(timings.intervening))


def _constraints(count: int) -> float:
    """Leaning copies of the edges, so that many of the rows nearly bind."""
    leans = np.linspace(0.01, 0.5, count - 4)
    return _lane_with(
        {
            f"safe_set.edge_{i}": f"Y_max {'+-'[i % 2]} (Y + {lean:.5f} * psi)"
            for i, lean in enumerate(leans)
        }
    )


def _wall(count: int) -> Array:
    """A rough, round wall about 0.9 m away, so that all of it is within reach."""
    rng = np.random.default_rng(0)
    bearings = np.linspace(-math.pi, math.pi, count, endpoint=False)
    ranges = rng.uniform(0.85, 0.95, count)
    heights = rng.uniform(-0.1, 0.1, count)
    return np.column_stack([ranges * np.cos(bearings), ranges * np.sin(bearings), heights])


def _median_cycle(safety: SafetyFilter, take_in: Callable[[float], object]) -> float:
    seconds = []
    for cycle in range(_REPEATS):
        safety.reset()
        began = time.perf_counter()
        take_in(cycle * safety.settings.period)
        result = safety.filter(_STATE, _COMMAND)
        seconds.append(time.perf_counter() - began)
        if result.mode != Mode.FILTER:
            raise RuntimeError(f"the wall should make the filter intervene: {result.reason}")
    return float(np.median(seconds))


def _points(count: int) -> float:
    safety = SafetyFilter.from_yaml(find_config("jackal"))
    points = _wall(count)[:, :2].copy()
    return _median_cycle(safety, lambda now: safety.set_obstacles(points))


def _cloud(count: int) -> float:
    overrides = {"scan.type": "sensor_msgs/msg/PointCloud2", "scan.range": [0.05, 10.0]}
    safety = SafetyFilter.from_yaml(find_config("jackal"), overrides)
    surroundings = build_surroundings(safety)
    assert surroundings
    cloud = Cloud(np.random.default_rng(0).permutation(_wall(count)).astype(np.float32))

    def take_in(now: float) -> None:
        surroundings.add_pose(now, (0.0, 0.0, 0.0))
        surroundings.add_scan("scan", cloud, now)
        if fault := surroundings.update(now):
            raise RuntimeError(fault)

    return _median_cycle(safety, take_in)


_SERIES = {
    "rate, Hz (lane keeping)": (_rate, (50, 200, 500, 2000)),
    "steps (lane keeping)": (_steps, (100, 1000, 10_000)),
    "constraints (lane keeping)": (_constraints, (10, 100)),
    "points in reach (Jackal, `set_obstacles` and a cycle)": (_points, (300, 3000, 30_000)),
    "points of a cloud (Jackal, taken in and a cycle)": (_cloud, (3000, 30_000, 300_000)),
}


def _measure(case: Callable[[int], float], size: int) -> tuple[float, float]:
    loaded = memory()
    return case(size), memory("VmHWM") - loaded


def scaling() -> Report:
    columns = "median cycle, against the first size", "peak memory over the imports, MB"
    report, fresh = Report(("what grows", "size", *columns)), multiprocessing.get_context("spawn")
    for title, (case, sizes) in _SERIES.items():
        first = 0.0
        for size in sizes:
            with ProcessPoolExecutor(1, fresh) as process:
                seconds, peak = process.submit(_measure, case, size).result()
            name, first = "" if first else title, first or seconds
            report.add(name, f"{size:,}", f"{seconds / first:.1f}", f"{peak / 1e6:.0f}")
    return report
