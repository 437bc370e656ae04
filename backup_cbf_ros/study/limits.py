"""What is too large to compare. Nothing heavy is imported here, so a refusal is quick."""

import os
from contextlib import suppress
from pathlib import Path

from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.study.grid import PADDING

DEFAULT_CELLS = {1: 401, 2: 201, 3: 51, 4: 25}  # along each state, by the number of states
FEWEST_CELLS = 7
_LIBRARY_BYTES = 800_000_000  # JAX, its compiler and CVXPY


def choose_cells(problem: Problem, wanted: int | None) -> int:
    """The cells along each state, if the problem can be compared on such a grid."""
    if problem.n not in DEFAULT_CELLS:
        raise BackupCbfError(
            f"Hamilton-Jacobi reachability takes at most {max(DEFAULT_CELLS)} states, and this "
            f"system has {problem.n}: `backup-cbf plot` shows the filter's set for any system"
        )
    if problem.model.body:
        raise BackupCbfError("compare needs a fixed safe set, with no sensor or map")
    cells = DEFAULT_CELLS[problem.n] if wanted is None else wanted
    if cells < FEWEST_CELLS:
        raise BackupCbfError(f"--grid must be at least {FEWEST_CELLS}, not {cells}")
    needed, free = memory_needed(problem, cells), free_memory()
    if needed > free:
        raise BackupCbfError(
            f"this grid needs {min(needed, 10**99) / 1e9:.3g} GB of memory, and "
            f"{free / 1e9:.3g} GB is free: choose a smaller --grid"
        )
    return cells


def memory_needed(problem: Problem, cells: int) -> int:
    """Peak bytes of a comparison: about twice what was measured for each cell."""
    nodes: int = (cells + 2 * PADDING) ** problem.n
    return _LIBRARY_BYTES + nodes * problem.n * (120 + 24 * problem.m)


def free_memory() -> int:
    """Bytes that this process can take, within the limit of its container."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, IndexError, ValueError):
        kilobytes = Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]
        limits.append(1024 * int(kilobytes))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):  # "max" means no limit
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)
