"""The shipped PX4 file on rotorpy, at full stick in a notched fence."""

import os
import subprocess
import sys
import tempfile
import time

from backup_cbf_ros import Mode, SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.surroundings import build_surroundings
from benchmarks.flight.flights import YARD, fenced, fly, reckless
from benchmarks.flight.scenery import LIDAR, Scenery
from benchmarks.report import TIMING_HEADER, Report, timing_cells
from benchmarks.sections.race import LEAD_HEADER, lead
from benchmarks.timing import Timings, quietest

_SHEDS = [[4, -6, 0, 7, -3, 20], [-8, 2, 0, -5, 4, 20]]
_FIRST_CYCLE = (
    "import sys; from backup_cbf_ros import SafetyFilter;"
    "SafetyFilter.from_yaml(sys.argv[1]).filter([0, 0, 5, 0, 0, 0], [1, 0, 0, 0])"
)


def _timed_flight(safety: SafetyFilter) -> Timings:
    world, timings = build_surroundings(safety), Timings()
    sensing = {"sense": Scenery(_SHEDS).sensing(world)} if world else {}
    for result in fly(safety, "px4", reckless(3.0, 1, 8), 30, **sensing).results:
        is_passed = result.mode is Mode.PASS
        (timings.passing if is_passed else timings.intervening).append(result.solve_time)
    return timings


def start_times(program: str, *arguments: str) -> str:
    """Seconds from launching Python until `program` has ended: with no cache, and then with it."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            began, variables = time.monotonic(), os.environ | {"XDG_CACHE_HOME": cache}
            command = [sys.executable, "-c", program, *arguments]
            subprocess.run(command, env=variables, check=True, timeout=600)
            seconds.append(time.monotonic() - began)
    return " / ".join(f"{each:.1f}" for each in seconds)


def multirotor() -> Report:
    report = Report(("multirotor", *TIMING_HEADER, LEAD_HEADER, "start: cold / cached, s"))
    path = find_config("px4")
    for title, keys in (("a fence", {}), ("and a lidar's points", LIDAR)):
        safety = SafetyFilter.from_yaml(path, fenced(YARD) | keys)
        timings = quietest([_timed_flight(safety) for _ in range(3)])
        start = "" if keys else start_times(_FIRST_CYCLE, str(path))
        report.add(title, *timing_cells(timings), lead(timings.intervening), start)
    return report
