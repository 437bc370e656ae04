"""Our own filter on lane keeping: its back ends, and its memory over a long run."""

from typing import Any

import numpy as np

from backup_cbf_ros import SafetyFilter
from benchmarks.case import load_lane
from benchmarks.lane import LaneDrive
from benchmarks.report import TIMING_HEADER, Report, timing_cells
from benchmarks.timing import Drive, Timings, time_drive
from benchmarks.timing import memory as resident

VARIANTS: dict[str, dict[str, Any]] = {
    "defaults: compiled, DAQP, certificate": {},
    "OSQP": {"filter.solver": "osqp"},
    "no certificate": {"filter.certify": False},
    "interpreted": {"filter.compile": False},
}
_CYCLES = 1_000_000
_GROWTH = 1e6  # bytes: one for each cycle, where the smallest Python object takes 16


def time_filter(safety: SafetyFilter, drive: Drive, seconds: float = 3.0) -> Timings:
    """Only a command that comes back bit for bit counts as passed."""
    return time_drive(lambda x, u: safety.filter(x, u).command, drive, seconds, altered=0.0)


def lane() -> Report:
    case = load_lane()
    report = Report(("lane keeping", *TIMING_HEADER, "closest, m"))
    for title, overrides in VARIANTS.items():
        timings = time_filter(SafetyFilter.from_yaml(case.path, overrides), LaneDrive(case))
        report.add(title, *timing_cells(timings), f"{timings.closest:.3f}")
    return report


def memory() -> Report:
    case = load_lane()
    safety, drive = SafetyFilter.from_yaml(case.path), LaneDrive(case)
    state, recorded = drive.start, []
    for cycle in range(drive.cycles):
        command = drive.command(cycle, state)
        recorded.append((state, command))
        state, _ = drive.step(state, safety.filter(state, command).command)
    recorded += [(state, None), (state, np.full(2, np.nan)), (None, command)]  # faults as well

    sizes = [resident()]
    for _ in range(2):
        for cycle in range(_CYCLES // 2):
            safety.filter(*recorded[cycle % len(recorded)])
        sizes.append(resident())
    report = Report(("cycles", "0", f"{_CYCLES // 2:,}", f"{_CYCLES:,}"))
    report.add("change in resident memory, MB", *(f"{(s - sizes[0]) / 1e6:.2f}" for s in sizes))
    growth = sizes[-1] - sizes[0]
    report.judge("no growth (under 1 MB)", f"{growth / 1e6:.2f} MB", growth < _GROWTH)
    return report
