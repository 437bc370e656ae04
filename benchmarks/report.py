"""Markdown tables, and their places in docs/performance.md."""

import os
import platform
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.timing import Timings

TIMING_HEADER = ("passes: median / p99 / worst, µs", "intervenes: median / p99 / worst, µs")


@dataclass
class Report:
    """Measurements, and how they stand against the targets."""

    header: Sequence[str]
    rows: list[Sequence[str]] = field(default_factory=list)
    targets: list[Sequence[str]] = field(default_factory=list)

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def judge(self, target: str, measured: str, met: bool) -> None:
        self.targets.append((target, measured, "met" if met else "**not met**"))

    def __str__(self) -> str:
        tables = [(self.header, self.rows), (("target", "measured", ""), self.targets)]
        return "\n\n".join(
            "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
            for header, rows in tables
            if rows
        )


def spread(seconds: Sequence[float]) -> str:
    """Median, 99th percentile and worst, in microseconds."""
    if not seconds:
        return "none"
    return " / ".join(f"{1e6 * value:,.0f}" for value in np.percentile(seconds, [50, 99, 100]))


def timing_cells(timings: Timings) -> tuple[str, str]:
    """The cells under `TIMING_HEADER`."""
    return spread(timings.passing), spread(timings.intervening)


def judge_median(report: Report, what: str, seconds: Sequence[float], limit: float) -> None:
    """Add the target that the median of `seconds` is under `limit`."""
    median = float(np.median(seconds))
    report.judge(f"{what}: under {1e3 * limit:g} ms", f"{1e3 * median:.2f} ms", median < limit)


def machine() -> str:
    """The hardware and the software that the figures depend on."""
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    compiler = "no compiler"
    if shutil.which("cc"):
        compiler = subprocess.check_output(["cc", "--version"], text=True).splitlines()[0]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "casadi", "daqp", "osqp"))
    return (
        f"{name[1] if name else platform.machine()}, {os.cpu_count()} cores, {platform.system()}. "
        f"Python {platform.python_version()}, {libraries}, {compiler}."
    )


def refreshed(page: str, name: str, text: str) -> str:
    """`page` with `text` between the two comments that mark the place of `name`."""
    opening, closing = f"<!-- measured: {name} -->", "<!-- end -->"
    before, found, rest = page.partition(opening)
    if not found or closing not in rest:
        raise SystemExit(f"the page has no '{opening}' followed by '{closing}'")
    return f"{before}{opening}\n{text}\n{rest[rest.index(closing) :]}"
