"""What the filter did in each cycle of a replay, and why."""

import math
import re
import sys
from array import array
from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.supervisor import Cycle
from backup_cbf_ros.sim.track_log import TrackLog

IDLE = "idle"  # no command and nothing to stop: the filter altered nothing


class Trace:
    """A table of numbers with a row for each cycle. What was not known is NaN."""

    def __init__(
        self, problem: Problem, tracks: TrackLog | None = None, measured: Sequence[str] = ()
    ) -> None:
        self.problem, self._states = problem, measured or problem.states
        self.tracks = tracks  # None if the configuration looks for no motion
        self.yielded = 0  # cycles in which something that moves changed the command
        self._widths = {
            "time": 1,
            "state": len(self._states),
            "asked": problem.m,
            "sent": problem.m,
        }
        self._widths |= {"h": 1, "h_path": 1, "obstacle": 2}
        self._numbers = {name: array("d") for name in self._widths}
        self.modes: list[str] = []
        self.causes: list[str] = []  # empty where the command was not altered
        self.reasons: list[str] = []

    def __len__(self) -> int:
        return len(self.modes)

    def __getitem__(self, name: str) -> Array:
        """One of: time, state, asked, sent, h, h_path, obstacle. Each has a row for each cycle."""
        return np.array(self._numbers[name]).reshape(len(self), self._widths[name])

    def add(self, time: float, state: Sequence[float] | None, cycle: Cycle) -> None:
        """Record a cycle."""
        result = cycle.result
        row = [time], state, cycle.command_in, result.command, [result.h], [result.h_path]
        for (name, width), values in zip(
            self._widths.items(), [*row, result.obstacle], strict=True
        ):
            self._numbers[name].extend(
                [math.nan] * width if values is None or not len(values) else values
            )
        idle = cycle.command_in is None and (cycle.quiet or cycle.level is Level.OK)
        self.modes.append(IDLE if idle else result.mode.value)
        self.causes.append("" if idle else sys.intern(_cause(cycle)))
        self.reasons.append(sys.intern(result.reason))
        self.yielded += bool(self.causes[-1]) and MoverConstraint.name in result.active

    def changes(self) -> Array:
        """Each cycle's largest change, as a share of that input's limit. 1 with no command."""
        scale = np.maximum(np.maximum(self.problem.input_max, -self.problem.input_min), 1e-12)
        shares = np.nan_to_num(np.abs(self["sent"] - self["asked"]) / scale, nan=1.0).max(axis=1)
        return np.where([bool(cause) for cause in self.causes], shares, 0.0)

    def header(self) -> list[str]:
        """The names of the columns of `rows`."""
        commands = [f"{name}_{side}" for side in ("in", "out") for name in self.problem.inputs]
        numbers = ["time", *self._states, *commands, "h", "h_path"]
        tracks = self.tracks.header() if self.tracks else []
        return [*numbers, "obstacle_x", "obstacle_y", "mode", "cause", "reason", *tracks]

    def rows(self) -> Iterator[list[object]]:
        """The table for a spreadsheet, with empty cells for what was not known."""
        table = np.hstack([self[name] for name in self._widths])
        tracks: Iterator[list[object]] = self.tracks.rows() if self.tracks else repeat([])
        for numbers, *words in zip(table, self.modes, self.causes, self.reasons, strict=True):
            cells = (round(x, 6) if math.isfinite(x) else "" for x in numbers.tolist())
            yield [*cells, *words, *next(tracks)]


def _cause(cycle: Cycle) -> str:
    """A few words that cycles altered for the same reason share."""
    result = cycle.result
    if result.mode is Mode.PASS:
        return ""
    if result.mode is Mode.RECOVER:
        same = cycle.command_in is not None and list(cycle.command_in) == result.command.tolist()
        return "" if same else "no safe backup"
    if result.active and cycle.level is not Level.ERROR:
        return result.active[0]
    clause = re.split("[:;,] ", result.reason)[0]
    return re.sub(r"\b\d[\d.]*", "#", clause)
