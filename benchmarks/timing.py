"""Times a filter in closed loop. The peers import this, so it needs only NumPy."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np

Array: TypeAlias = Any  # NumPy's or JAX's
Control: TypeAlias = Callable[[Array, Array], Array]  # (state, command) -> filtered command

_ALTERED = 0.01  # a smaller change counts as a pass: interior-point solvers never give it exactly


class Drive(Protocol):
    """A plant and its driver."""

    cycles: int
    start: Array

    def command(self, cycle: int, state: Array) -> Array:
        """What the driver asks for."""

    def step(self, state: Array, command: Array) -> tuple[Array, float]:
        """The state one period later, and the least clearance on the way, in metres."""


@dataclass
class Timings:
    """Seconds taken by each call."""

    passing: list[float] = field(default_factory=list)
    intervening: list[float] = field(default_factory=list)
    closest: float = np.inf  # m


def quietest(runs: Sequence[Timings]) -> Timings:
    """Of repeats of one drive, the times that others slowed least, and the closest of them all."""
    best = min(runs, key=lambda run: sum(run.passing) + sum(run.intervening))
    return replace(best, closest=min(run.closest for run in runs))


def time_drive(
    control: Control, drive: Drive, seconds: float = 3.0, altered: float = _ALTERED
) -> Timings:
    """Repeat the whole drive until `seconds` have gone. Only the call to `control` is timed."""
    control(drive.start, drive.command(0, drive.start))  # the first call belongs to start-up
    deadline, runs = time.perf_counter() + seconds, [_time_once(control, drive, altered)]
    while time.perf_counter() < deadline:
        runs.append(_time_once(control, drive, altered))
    return quietest(runs)


def _time_once(control: Control, drive: Drive, altered: float) -> Timings:
    timings, state = Timings(), drive.start
    for cycle in range(drive.cycles):
        command = drive.command(cycle, state)
        began = time.perf_counter()
        output = control(state, command)
        took = time.perf_counter() - began
        passed = np.abs(output - command).max() <= altered
        (timings.passing if passed else timings.intervening).append(took)
        state, clearance = drive.step(state, output)
        timings.closest = min(timings.closest, clearance)
    return timings


def memory(kind: str = "VmRSS", pid: int | str = "self") -> float:
    """Resident bytes: `VmRSS` now, `VmHWM` at the peak. `getrusage` would count the parent's."""
    status = Path(f"/proc/{pid}/status").read_text()
    return 1024.0 * int(status.split(f"{kind}:")[1].split()[0])
