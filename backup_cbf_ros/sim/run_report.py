"""A closed-loop run as a picture and as a table."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.robots import drawing
from backup_cbf_ros.sim.closed_loop import Run
from backup_cbf_ros.sim.figures import BLUE, GREY, MODE_COLOURS, RED, SKY, literal, new_figure
from backup_cbf_ros.sim.outputs import write_csv

_ROWS_PER_COLUMN = 8
_LEGEND = {"fontsize": "small", "loc": "best", "ncol": 2}


def write_run(path: Path, run: Run, problem: Problem, measured: int | None = None) -> None:
    """One row for each control period, with the first `measured` states or with all."""
    states = run.states[:, :measured]
    header = ["time", *problem.states[:measured], *(f"{name}_legacy" for name in problem.inputs)]
    header += [*(f"{name}_sent" for name in problem.inputs), "safe_set"]
    rows = np.column_stack([run.times, states, run.legacy, run.commands, run.margins]).tolist()
    if run.modes:
        header += ["h", "h_path", "mode"]
        for row, h, h_path, mode in zip(rows, run.h, run.h_path, run.modes, strict=True):
            row += [float(h), float(h_path), mode.value]
    write_csv(path, header, rows)


def draw_run(
    run: Run,
    problem: Problem,
    title: str,
    measured: int | None = None,
    boundaries: Sequence[drawing.Figure] = (),
) -> Figure:
    """The margin, each command and the first `measured` states, against time.

    With `boundaries`, the path is drawn among them from above.
    """
    names = problem.states[:measured]
    panels = 1 + problem.m + len(names)
    columns = math.ceil(panels / _ROWS_PER_COLUMN)
    rows = math.ceil(panels / columns)
    size = (4.0 + 4.0 * (columns + bool(boundaries)), 0.8 + 1.4 * rows)
    figure, grid = new_figure(rows, columns, size=size, sharex=True)
    axes = [axis for column in range(columns) for axis in grid[column::columns]]
    figure.suptitle(literal(title))
    _draw_margin(axes[0], run)
    for i, name in enumerate(problem.inputs):
        axis = axes[1 + i]
        axis.step(run.times, run.legacy[:, i], "--", where="post", color=GREY, label="legacy")
        axis.step(run.times, run.commands[:, i], where="post", color=BLUE, label="sent")
        axis.set_ylabel(f"input\n{literal(name)}")
    axes[1].legend(**_LEGEND)
    for axis, name, values in zip(axes[1 + problem.m :], names, run.states.T, strict=False):
        axis.plot(run.times, values, color="black", linewidth=1.2)
        axis.set_ylabel(literal(name))
    for axis in [*axes[rows - 1 : panels : rows], axes[panels - 1]]:
        axis.set_xlabel("time (s)")
        axis.tick_params(labelbottom=True)
    for axis in axes[panels:]:
        axis.set_visible(False)
    if boundaries:
        cells = figure.add_gridspec(rows, columns + 1, width_ratios=[*[2] * columns, 3])
        for i, axis in enumerate(grid):
            axis.set_subplotspec(cells[divmod(i, columns)])
        _draw_from_above(figure.add_subplot(cells[:, -1]), run, problem, boundaries)
    return figure


def _draw_from_above(
    axis: Any, run: Run, problem: Problem, boundaries: Sequence[drawing.Figure]
) -> None:
    for each in boundaries:
        axis.plot(*each.points.reshape(-1, 2, 3).T[:2], color="black", linewidth=1.0)
    x, y = (run.states[:, problem.states.index(name)] for name in "xy")
    axis.plot(x, y, color=GREY, linewidth=1.0)
    for mode in sorted(set(run.modes) - {Mode.PASS}):
        at = [now is mode for now in run.modes]
        axis.plot(x[at], y[at], ".", color=MODE_COLOURS[mode], markersize=3)
    axis.plot(x[0], y[0], "o", color=BLUE, label="start")
    axis.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axis.legend(**_LEGEND)


def _draw_margin(axis: Any, run: Run) -> None:
    axis.axhline(0.0, color=RED, linewidth=0.8)
    axis.plot(run.times, run.margins, color=BLUE, label="safe set")
    if run.modes:
        axis.plot(run.times, run.h_path, color=SKY, label="h_path")
    for mode in sorted(set(run.modes) - {Mode.PASS}):
        axis.fill_between(
            run.times,
            0,
            1,
            where=[now is mode for now in run.modes],
            transform=axis.get_xaxis_transform(),
            color=MODE_COLOURS[mode],
            alpha=0.18,
            linewidth=0,
            label=f"mode: {mode}",
        )
    axis.set_ylabel("margin")
    axis.legend(**_LEGEND)
