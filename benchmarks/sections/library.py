"""Our own filter alone: the quadrotor, the back ends, and the memory over a long run."""

from typing import Any

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from benchmarks.case import load_lane
from benchmarks.lane import LaneDrive
from benchmarks.report import TIMING_HEADER, Report, timing_cells
from benchmarks.sections.quadrotor import Flight
from benchmarks.sections.race import LEAD_HEADER, lead
from benchmarks.timing import Drive, Timings, time_drive
from benchmarks.timing import memory as resident

VARIANTS: dict[str, dict[str, Any]] = {
    "defaults: compiled, DAQP, certificate": {},
    "OSQP": {"filter.solver": "osqp"},
    "no certificate": {"filter.certify": False},
    "interpreted": {"filter.compile": False},
}
_CYCLES = 1_000_000
_ROUNDS = 8  # in turn, so that a slow spell of the host does not fall on one variant alone


def time_filter(safety: SafetyFilter, drive: Drive, seconds: float = 3.0) -> Timings:
    """Only a command that comes back bit for bit counts as passed."""
    return time_drive(lambda x, u: safety.filter(x, u).command, drive, seconds, altered=0.0)


def back_ends() -> Report:
    """As multiples of the time at the defaults, which stands in `race` and in `quadrotor`."""
    case, report = load_lane(), Report(("median that intervenes", *[*VARIANTS][1:]))
    for title, path, drive in (
        ("lane keeping", case.path, LaneDrive(case)),
        ("quadrotor", find_config("quadrotor"), Flight()),
    ):
        filters = [SafetyFilter.from_yaml(path, overrides) for overrides in VARIANTS.values()]
        rounds = [
            [np.median(time_filter(each, drive, 0.3).intervening) for each in filters]
            for _ in range(_ROUNDS)
        ]
        usual, *others = np.min(rounds, axis=0)
        report.add(title, *(f"{each / usual:.1f} times" for each in others))
    return report


def quadrotor() -> Report:
    report = Report(("robot", *TIMING_HEADER, LEAD_HEADER, "closest, m"))
    timings = time_filter(SafetyFilter.from_yaml(find_config("quadrotor")), Flight(), 6.0)
    figures = lead(timings.intervening), f"{timings.closest:.3f}"
    report.add("quadrotor", *timing_cells(timings), *figures)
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
    return report
