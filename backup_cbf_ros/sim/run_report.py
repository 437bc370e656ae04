"""A closed-loop run as a picture and as a table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots import drawing
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.sim.arm.picture import last_views
from backup_cbf_ros.sim.closed_loop import Run
from backup_cbf_ros.sim.figures import BLUE, GREY, empty_figure, literal, styled
from backup_cbf_ros.sim.from_above import draw_from_above, view_of
from backup_cbf_ros.sim.ground.shape import Points, points
from backup_cbf_ros.sim.outputs import write_csv
from backup_cbf_ros.sim.plan import Plan
from backup_cbf_ros.sim.quantities import Quantities
from backup_cbf_ros.sim.strips import Strip, cause_colours, causes_of, strips

_ROWS_PER_COLUMN = 8
_DRAWABLE, _ON_A_PLAN = 1e100, 1e9  # any number, and metres: Matplotlib fails on much larger ones
_STRIP, _ABOVE = 1.2, 9.5  # inches: the height of a strip, and the width of a plan over the strips
_WIDE = 1.7  # width over height, from which a plan goes there and not beside them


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
    *,
    robot: Robot | None = None,
    plan: Plan | None = None,
) -> Figure:
    """The margins, what was active, each command and the first `measured` states, against time.

    With a `plan` or with `boundaries`, the path is drawn among them from above. The family of
    `robot` gives the units. An arm is drawn as it ends.
    """
    if boundaries and not plan:
        pairs = np.concatenate([each.points[:, :2] for each in boundaries])
        plan = Plan(lines=list(points(pairs).reshape(-1, 2)))
    tables = run.states, run.legacy, run.commands
    states, legacy, commands = (np.where(np.abs(each) < _DRAWABLE, each, np.nan) for each in tables)
    run = replace(run, states=states, legacy=legacy, commands=commands)
    if plan and not np.abs(_path(run, problem)).max() < _ON_A_PLAN:
        plan = None
    views = last_views(problem.model, run.states[-1]) if np.isfinite(run.states[-1]).all() else []
    drawn = ("x", "y", "yaw") if plan else ()
    parts = list(strips(run, problem, Quantities(problem, robot), problem.states[:measured], drawn))
    columns = math.ceil(len(parts) / _ROWS_PER_COLUMN)
    rows = math.ceil(len(parts) / columns)
    width, height = 3.0 + 5.0 * columns, 0.6 + _STRIP * rows
    figure = empty_figure((width, height))
    figure.suptitle(literal(title))
    cell = _draw_plan(figure, run, problem, plan) if plan else _draw_views(figure, views)
    sides, first = cell.subgridspec(1, columns), None
    cells = [sides[i].subgridspec(len(parts[i * rows :][:rows]), 1) for i in range(columns)]
    for i, draw in enumerate(parts):
        axis = styled(figure.add_subplot(cells[i // rows][i % rows], sharex=first))
        draw(axis)
        first, is_lowest = first or axis, i % rows == rows - 1 or i == len(parts) - 1
        axis.tick_params(labelbottom=is_lowest)
        axis.set_xlabel("time (s)" * is_lowest)
        axis.yaxis.label.set_fontsize("small")
        axis.margins(x=0)
    return figure


def _draw_views(figure: Figure, views: Sequence[Strip]) -> Any:
    """Grow the figure by a row of any `views`, and give the cell that is left for the strips."""
    if not views:
        return figure.add_gridspec()[0]
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + width / len(views))
    halves = figure.add_gridspec(2, 1, height_ratios=[width / len(views), height])
    cells = halves[0].subgridspec(1, len(views))
    for i, draw in enumerate(views):
        draw(styled(figure.add_subplot(cells[i])))
    return halves[1]


def _path(run: Run, problem: Problem) -> Points:
    return points(run.states[:, [problem.states.index(name) for name in "xy"]])


def _draw_plan(figure: Figure, run: Run, problem: Problem, plan: Plan) -> Any:
    """Grow the figure by the view from above, and give the cell that is left for the strips."""
    path = _path(run, problem)
    low, high = view_of(plan, path)
    aspect, (width, height) = (high - low).real / (high - low).imag, figure.get_size_inches()
    if aspect > _WIDE:
        tall = _ABOVE / aspect + 1.4
        figure.set_size_inches(_ABOVE + 1.5, height + tall)
        halves = figure.add_gridspec(2, 1, height_ratios=[tall - 1.2, height - 1.0])
    else:
        height = max(height, 6.0)
        wide = max((height - 1.6) * aspect, 4.0)
        figure.set_size_inches(width + wide - 0.5, height)
        halves = figure.add_gridspec(1, 2, width_ratios=[wide, width - 3.6])
    causes = causes_of(run) or [[]] * len(path)
    palette = cause_colours(causes)
    # The rarest cause of a cycle gives its colour, or a common one would hide it.
    colours = [
        next(
            (palette[name] for name in reversed(palette) if name in names), GREY if names else BLUE
        )
        for names in causes
    ]
    axis = styled(figure.add_subplot(halves[0]))
    keys = draw_from_above(axis, plan, run, path, colours)
    keys += [
        Line2D([], [], color=colour, lw=2.5, label=literal(f"changed: {name[:32]}"))
        for name, colour in palette.items()
        if colour in colours
    ]
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncol": 5 if aspect > _WIDE else 3}
    axis.legend(handles=keys, fontsize="small", frameon=False, columnspacing=1.0, **place)
    return halves[1]
