"""Slices of sets, sets as solids, and closed-loop runs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import RegularGridInterpolator

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, PURPLE, RED, literal, new_figure
from backup_cbf_ros.study.sets import Sets
from backup_cbf_ros.study.trials import BACKUP, HIGH_ORDER, HJ, PLAIN, SOS, Trial

SAFE_SET, SOS_LIMITED = "safe set", "SOS within the limits"
# The paper has HJ in green, the backup CBF in red and SOS in blue.
COLOURS = {HJ: GREEN, BACKUP: RED, SOS: BLUE}
COLOURS |= {SAFE_SET: GREY, SOS_LIMITED: PURPLE, PLAIN: PURPLE, HIGH_ORDER: GREY}
_FAR = 1e9  # stands in for an infinite value


class Plane(NamedTuple):
    """The states `axes` vary, and the others are those of `through`."""

    axes: Sequence[int]
    through: Vector


def draw_slices(sets: Sets, layers: Mapping[str, Array], planes: Sequence[Plane]) -> Figure:
    """Where each layer is at least zero, in one panel for each plane."""
    columns = min(len(planes), 3)
    rows = -(-len(planes) // columns)
    figure, axes = new_figure(rows, columns, size=(max(3.3 * columns, 5.5), 3.1 * rows + 0.5))
    names, grid = sets.safety.problem.states, sets.grid
    for axis, plane in zip(axes, planes, strict=True):
        spans = [np.linspace(grid.lower[i], grid.upper[i], 201) for i in plane.axes]
        states = np.tile(np.array(plane.through, dtype=float), (*map(len, spans), 1))
        states[..., list(plane.axes)] = np.stack(np.meshgrid(*spans, indexing="ij"), axis=-1)
        for label, values in layers.items():
            _draw_region(axis, spans, _interpolator(sets, values)(states), label)
        labels = [literal(names[i]) for i in plane.axes] + ["value"]
        held = [i for i in range(len(names)) if i not in plane.axes]
        title = ", ".join(f"{literal(names[i])} = {plane.through[i]:.3g}" for i in held)
        axis.set(xlabel=labels[0], ylabel=labels[1], title=title)
    _add_legend(figure, list(layers))
    return figure


def draw_solids(sets: Sets, layers: Mapping[str, Array], along: int) -> Figure:
    """Each layer of a three-state system, if its slices across `along` are stars about zero."""
    figure, axes = new_figure(
        1, len(layers), size=(3.4 * len(layers), 3.4), subplot_kw={"projection": "3d"}
    )
    grid, across = sets.grid, [i for i in range(3) if i != along]
    order = [*across, along]
    for axis, (label, values) in zip(axes, layers.items(), strict=True):
        surface = _surface(sets, values, across, along)
        axis.plot_surface(
            *(surface[..., i] for i in order), color=COLOURS[label], rstride=1, cstride=1,
            linewidth=0, antialiased=False,
        )  # fmt: skip
        for letter, i in zip("xyz", order, strict=True):
            name = literal(sets.safety.problem.states[i])
            axis.set(**{f"{letter}label": name, f"{letter}lim": (grid.lower[i], grid.upper[i])})
        axis.locator_params(nbins=4)
        axis.set_box_aspect(None, zoom=0.8)
        axis.set_title(label)
    return figure


def draw_trials(systems: Mapping[str, Mapping[str, Trial]]) -> Figure:
    """The margin over time, drawn thick where the QP is infeasible."""
    figure, axes = new_figure(1, len(systems), size=(max(3.8 * len(systems), 7.0), 3.9))
    for axis, (name, trials) in zip(axes, systems.items(), strict=True):
        axis.axhline(0.0, color="black", linewidth=0.8)
        for label, trial in trials.items():
            times, margins = trial.run.times, trial.run.margins
            axis.plot(times, margins, color=COLOURS[label], linewidth=1.3)
            failed = trial.infeasible
            axis.plot(times[failed], margins[failed], ".", color=COLOURS[label], markersize=7)
        axis.set(title=literal(name), xlabel="time (s)", ylabel="least safe-set value")
    labels = list({label: None for trials in systems.values() for label in trials})
    _add_legend(figure, labels, Line2D([], [], color="black", linewidth=4, label="infeasible"))
    return figure


def _draw_region(axis: Any, spans: Sequence[Array], values: Array, label: str) -> None:
    colour, style = COLOURS[label], "--" if label == BACKUP else "-"  # it often lies on HJ's line
    if len(spans) == 1:
        axis.plot(spans[0], np.where(values >= 0, values, np.nan), style, color=colour)
    elif values.max() > 0:
        axis.contourf(*spans, values.T, levels=[0, 2 * _FAR], colors=[colour], alpha=0.16)
        if values.min() < 0:
            axis.contour(*spans, values.T, levels=[0], colors=[colour], linestyles=style)


def _surface(sets: Sets, values: Array, across: list[int], along: int) -> Array:
    """(slices, rays, 3): where rays from the axis of `along` first leave the set or the box."""
    grid, angles = sets.grid, np.linspace(0.0, 2 * np.pi, 97)
    rays = np.zeros((len(angles), 3))
    rays[:, across] = np.column_stack([np.cos(angles), np.sin(angles)])
    rays *= grid.upper - grid.lower
    origins = np.outer(np.linspace(grid.lower[along], grid.upper[along], 49), np.eye(3)[along])
    value = _interpolator(sets, values)
    inner, outer = np.zeros((2, len(origins), len(rays), 1))
    outer += 1.0
    for _ in range(12):
        middle = (inner + outer) / 2
        points = origins[:, None] + middle * rays
        in_box = ((points >= grid.lower) & (points <= grid.upper)).all(axis=-1)
        inside = (in_box & (value(points) >= 0))[..., None]
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    return np.asarray(origins[:, None] + inner * rays)


def _interpolator(sets: Sets, values: Array) -> Any:
    finite = np.clip(values, -_FAR, _FAR)
    return RegularGridInterpolator(sets.grid.axes, finite, bounds_error=False, fill_value=None)


def _add_legend(figure: Figure, labels: Sequence[str], *more: Line2D) -> None:
    keys = [Line2D([], [], color=COLOURS[label], label=label) for label in labels] + list(more)
    figure.legend(handles=keys, ncol=len(keys), loc="lower center", frameon=False, fontsize=9)
    figure.supxlabel(" ")  # keeps a line free for the legend
