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
    """A table of measurements."""

    header: Sequence[str]
    rows: list[Sequence[str]] = field(default_factory=list)

    def add(self, *cells: str) -> None:
        self.rows.append(cells)

    def __str__(self) -> str:
        rows = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def spread(seconds: Sequence[float]) -> str:
    """Median, 99th percentile and worst, in microseconds."""
    if not seconds:
        return "none"
    return " / ".join(f"{1e6 * value:,.0f}" for value in np.percentile(seconds, [50, 99, 100]))


def timing_cells(timings: Timings) -> tuple[str, str]:
    """The cells under `TIMING_HEADER`."""
    return spread(timings.passing), spread(timings.intervening)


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
