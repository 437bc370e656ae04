"""A differential drive with 1,080 beams and four backup policies, driven at random in clutter."""

import math
import time

import numpy as np

from backup_cbf_ros.config import Config, load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, drive
from backup_cbf_ros.sim.ground.drivers import RandomDriver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from benchmarks.report import TIMING_HEADER, Report, timing_cells
from benchmarks.sections.race import LEAD_HEADER, lead
from benchmarks.timing import Timings, quietest

_ROBOTS = {"turtlebot4": "TurtleBot 4 (circle)", "jackal": "Jackal (rectangle)"}
_SECONDS = 30.0  # simulated
_REPEATS = 5


class _Timed(Filtered):
    """Times each cycle, alone and with all that it took to bring the newest scan in."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.alone, self.with_scan = Timings(), Timings()
        self._ingestion = 0.0

    def add_scan(self, stamp: float, scan: Scan) -> None:
        began = time.perf_counter()
        super().add_scan(stamp, scan)
        self._ingestion = time.perf_counter() - began

    def command(self, now: float, wanted: Vector) -> Vector:
        began = time.perf_counter()
        command = super().command(now, wanted)
        took = time.perf_counter() - began
        result = self.results[-1]
        kind = "passing" if result.mode == Mode.PASS else "intervening"
        if self._ingestion:  # there is none before the first scan
            getattr(self.alone, kind).append(result.solve_time)
            getattr(self.with_scan, kind).append(took + self._ingestion)
        return command


def clutter(clearing: float = 0.8) -> World:
    """An 8 m room with 60 posts, none within `clearing` metres of its centre."""
    centres = np.random.default_rng(0).uniform(-4, 4, (100, 2))
    centres = centres[np.hypot(*centres.T) > clearing][:60]
    posts = np.column_stack([centres, np.full(len(centres), 0.075)])
    return World(posts=posts, room=[(-4, -4), (4, -4), (4, 4), (-4, 4)])


def _timed_drive(config: Config) -> _Timed:
    guard, problem = _Timed(config), config.problem
    driver = RandomDriver(problem.input_min, problem.input_max, seed=0)
    scanner = Lidar(rate=config.settings.rate, beams=1080, field_of_view=2 * math.pi)
    trip = drive(config, clutter(), [0, 0, 0], driver, guard, _SECONDS, Conditions(scanner))
    guard.alone.closest = guard.with_scan.closest = trip.closest
    return guard


def lidar() -> Report:
    report = Report(("robot", "timed", *TIMING_HEADER, LEAD_HEADER, "closest, m"))
    for name, title in _ROBOTS.items():
        runs = [_timed_drive(load_config(find_config(name))) for _ in range(_REPEATS)]
        for what, timings in (
            ("filter call", quietest([run.alone for run in runs])),
            ("with a new scan", quietest([run.with_scan for run in runs])),
        ):
            figures = lead(timings.intervening), f"{timings.closest:.3f}"
            report.add(title, what, *timing_cells(timings), *figures)
    return report
