"""Follows a base, and has the filter go on with each figure that proves worse than declared."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.robots.ground.model_check.axis import Axis, is_worse, tolerated, worst
from backup_cbf_ros.robots.ground.model_check.figures import AXES, figures_of, worsened
from backup_cbf_ros.robots.ground.model_check.window import SECONDS, Window, travel
from backup_cbf_ros.robots.history import Entry, History, Past

_INTERVAL = 0.5  # s between two looks at the history
_BEFORE = 1.0  # s of commands before a window, on top of the declared delay
_LINEAR_FLOOR, _ANGULAR_FLOOR = 0.01, 0.05  # m/s and rad/s that prove nothing
_STEADY = 0.25  # of the top speed
_PERIOD_PER_PIECE, _MOST_PIECES = 0.0125, 4  # s, and pieces of work in one cycle


class BaseCheck:
    """A `ModelCheck` for the ground robots."""

    def __init__(self, values: Values, problem: Problem, settings: Settings) -> None:
        self.history, self._commands = History(problem.n, problem.m), problem.inputs
        self.reset()
        self.retune(values, problem, settings)

    def cautious(
        self, values: Values, problem: Problem, settings: Settings
    ) -> tuple[Problem, Settings]:
        """`problem` and `settings`, with each figure that was found to be worse than theirs."""
        found = self._worse_than(figures_of(values, problem, settings))
        return worsened(values, problem, settings, found) if found else (problem, settings)

    def retune(self, values: Values, problem: Problem, settings: Settings) -> None:
        """Take these for the declared numbers. What was measured stays."""
        self._given = values, problem, settings
        self._declared = figures_of(*self._given)
        self._batch = max(round(_INTERVAL / settings.period), 1)
        self._pieces = min(math.ceil(settings.period / _PERIOD_PER_PIECE), _MOST_PIECES)
        self._take_stock()

    def reset(self) -> None:
        """Forget all that was measured."""
        self.history.clear()
        self._axes = {
            name: Axis(_ANGULAR_FLOOR if name == "omega" else _LINEAR_FLOOR)
            for name in self._commands
            if name in AXES
        }
        self._work: Iterator[None] | None = None
        self._found: dict[str, float] = {}
        self.warnings: tuple[str, ...] = ()

    def follow(self, entry: Entry) -> bool:
        """Note a cycle, and say whether `cautious` has changed."""
        if self._work is None and len(self.history.pending) >= self._batch:
            self._work = self._judge(self.history.last(SECONDS + _BEFORE + self._declared["delay"]))
        self.history.pending.append(entry)
        if self._work is None:
            return False
        if len(list(islice(self._work, self._pieces))) < self._pieces:
            self._work = None
        if has_changed := self._worse_than(self._declared) != self._found:
            self._take_stock()
        return has_changed

    def _judge(self, past: Past) -> Iterator[None]:
        values, problem, _ = self._given
        top_speed = math.hypot(*np.maximum(problem.input_max, -problem.input_min)[:-1])
        if not (found := travel(past, top_speed)):
            return
        times, ways = found
        used = figures_of(values, *self._present) if self._found else self._declared
        sent, asked = (
            np.where(np.abs(each) < problem.deadband, 0.0, each)
            for each in (past.sent, np.clip(past.asked, problem.input_min, problem.input_max))
        )
        is_steady = True
        for i, (command, axis) in enumerate(self._axes.items()):
            if command == "omega" and not is_steady:
                return  # wheels that brake or speed up have less torque left for turning
            row, keys = AXES[command]
            window, other = Window(times, ways[row], past.sent_at, sent[:, i]), None
            is_steady &= window.swing < _STEADY * top_speed
            if (sent[:, i] != asked[:, i]).any():
                other = Window(times, ways[row], past.sent_at, asked[:, i])
            figures = (
                {name: each[key] for name, key in keys.items()} for each in (self._declared, used)
            )
            yield from axis.judge(window, other, *figures)

    def _worse_than(self, declared: dict[str, float]) -> dict[str, float]:
        """By the base's names. A figure that the user has since corrected is left out."""
        found: dict[str, float] = {}
        for command, axis in self._axes.items():
            for name, value in axis.found.items():
                key = AXES[command][1][name]
                if is_worse(key, value, tolerated(key, declared[key], 0.5)):
                    found[key] = worst(key, value, found.get(key, value))
        return found

    def _take_stock(self) -> None:
        self._found, self._present = self._worse_than(self._declared), self.cautious(*self._given)
        said = [
            f"{'filter' if key == 'delay' else 'robot'}.{key} is {self._declared[key]:.3g}, but "
            f"{value:.3g} was measured, so the filter goes on with that. Correct the file"
            for key, value in self._found.items()
        ]
        given, present = self._given[1], self._present[0]
        limits = [
            f"{name} from {present.input_min[i]:.3g} to {present.input_max[i]:.3g}"
            for i, name in enumerate(given.inputs)
            if present.input_min[i] > given.input_min[i]
            or present.input_max[i] < given.input_max[i]
        ]
        if limits:
            said.append(
                f"with the measured figures a stop fits the horizon only for {', '.join(limits)}, "
                "so commands are held to that until a restart with a corrected file"
            )
        self.warnings = tuple(said)
