"""Any configuration in closed loop with its own model as the plant."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.batch import Batch, least
from backup_cbf_ros.analysis.loop import BackupLoop, held_step
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.core.settings import Settings

MOST_CYCLES = 200_000
PROMISE = 1e-6  # how far outside the safe set the guarantee allows
_FEWEST_SUBSTEPS = 8  # in a period: safety is judged at each


class Controller(Protocol):
    """What the loop needs of a filter."""

    @property
    def problem(self) -> Problem: ...

    @property
    def settings(self) -> Settings: ...

    def filter(self, state: Vector, command: Vector) -> FilterResult: ...

    def reset(self) -> None: ...


@dataclass(frozen=True)
class Run:
    """One row for each control period. With no filter, `modes` is empty and each h is NaN."""

    times: Array
    states: Array  # at the start of the period
    legacy: Array
    commands: Array  # as sent: they act after the delay
    modes: list[Mode]
    h: Array
    h_path: Array
    margins: Array  # the least safe-set value during the period, between samples too
    active: Sequence[tuple[str, ...]] = ()  # as in `FilterResult`


def run_closed_loop(
    safety: Controller,
    start: Vector,
    command: Vector | Callable[[float, Array], Vector],
    duration: float,
    *,
    filtered: bool = True,
    push: Vector | None = None,
    world: Problem | None = None,
    measured: int | None = None,
    sense: Callable[[Array], None] = lambda state: None,
) -> Run:
    """Drive from `start` under a constant disturbance `push`. It ends early if the state blows up.

    `world` stands in for the filter's problem as the plant, when it has more to run into.
    The filter is given the first `measured` states, by default all, after `sense` has seen them.
    """
    problem, settings = world or safety.problem, safety.settings
    if not 0 < duration * settings.rate <= MOST_CYCLES:
        raise BackupCbfError(
            f"the duration must be above 0 and at most {MOST_CYCLES * settings.period:g} s "
            f"({MOST_CYCLES} cycles), not {duration:g}"
        )
    state = np.array(start, dtype=float)
    plant = _Plant(problem, settings, state, np.zeros(problem.n) if push is None else push)
    safety.reset()
    rows, modes, active = [], [], []
    with working("simulating", math.ceil(duration * settings.rate - 1e-9)) as task:
        for cycle in range(task.total):
            time = cycle * settings.period
            legacy = np.array(command(time, state) if callable(command) else command, dtype=float)
            sent, h, h_path = np.clip(legacy, problem.input_min, problem.input_max), np.nan, np.nan
            if filtered:
                sense(state)
                result = safety.filter(state[:measured], legacy)
                sent, h, h_path = result.command, result.h, result.h_path
                modes.append(result.mode)
                active.append(result.active)
            later, margin = plant.advance(state, sent)
            rows.append((time, state, legacy, sent, h, h_path, margin))
            state, task.done = later, cycle + 1
            if not np.isfinite(state).all():
                break
    times, states, legacies, commands, hs, h_paths, margins = map(np.array, zip(*rows, strict=True))
    return Run(times, states, legacies, commands, modes, hs, h_paths, margins, active)


class _Plant:
    """The model behind a delay line, which starts full of the backup policy's command."""

    def __init__(self, problem: Problem, settings: Settings, start: Array, push: Vector) -> None:
        loop = BackupLoop(problem, settings, with_data=True)
        loop.resolve(start)
        whole = math.floor(settings.delay * settings.rate + 1e-9)
        early = max(settings.delay - whole * settings.period, 0.0)  # s under the older command
        self._in_flight = deque([loop.policy(start[None])[0]] * (whole + 1), maxlen=whole + 2)
        self._safe = loop.safe

        x, older, _ = problem.symbols()
        newer = ca.SX.sym("newer", problem.m)
        path = [x]
        for command, span in ((older, early), (newer, settings.period - early)):
            count = math.ceil(max(2 * loop.substeps, _FEWEST_SUBSTEPS) * span * settings.rate)
            for _ in range(count):
                path.append(held_step(problem, path[-1], command, np.array(push), span / count))
        self._period = Batch(ca.Function("period", [x, older, newer], [ca.vertcat(*path)]))

    def advance(self, state: Array, sent: Array) -> tuple[Array, float]:
        """The state a period later, and the least safe-set value on the way."""
        self._in_flight.append(sent)
        path = self._period(state[None], self._in_flight[0][None], self._in_flight[1][None])
        path = path.reshape(-1, len(state))
        return path[-1], float(least(self._safe(path)).min())
