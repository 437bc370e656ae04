"""A replay in words and as a picture."""

import textwrap
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from backup_cbf_ros.replay.trace import Trace
from backup_cbf_ros.sim.figures import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    literal,
    new_figure,
)

NOTICEABLE = 0.1  # of an input's limit
_COLOURS = (ORANGE, RED, PURPLE, GREEN, SKY, "black")


def summarise(trace: Trace) -> list[str]:
    """The share of cycles altered, the causes from the commonest down, and the motion seen."""
    causes, times, large = np.array(trace.causes), trace["time"][:, 0], trace.changes() > NOTICEABLE
    modes = ", ".join(f"{count} {mode}" for mode, count in Counter(trace.modes).most_common())
    lines = [
        f"{len(trace)} cycles over {times[-1]:.1f} s: {modes}",
        f"altered: {np.mean(causes != ''):.1%} of cycles; "
        f"{large.mean():.1%} by more than {NOTICEABLE:.0%} of a limit",
    ]
    for cause in _ranked(trace):
        first = trace.causes.index(cause)
        lines.append(
            f"  {np.mean(causes == cause):6.1%}  {cause} "
            f"(first at {times[first]:.1f} s: {trace.reasons[first]})"
        )
    if trace.tracks:
        counts = trace.tracks.counts
        lines.append(
            f"motion: a track in {np.mean(counts > 0):.1%} of cycles; tracks: "
            f"{len(set(trace.tracks.names))} in all, at most {counts.max()} at once; "
            f"'moving' changed the command in {trace.yielded / len(trace):.1%} of cycles"
        )
    return lines


def draw(trace: Trace, title: str) -> Figure:
    """Commands, margin and causes against time, beside the path if the robot has one."""
    problem, times, causes = trace.problem, trace["time"][:, 0], np.array(trace.causes)
    inputs, has_path = min(problem.m, 4), {"x", "y"} <= set(problem.states)
    rows = inputs + 2 + bool(trace.tracks)
    figure, axes = new_figure(rows, size=(13.0 if has_path else 9.0, 1.6 * rows + 0.6), sharex=True)
    figure.suptitle(f"{literal(title)}: {np.mean(causes != ''):.1%} of cycles altered")
    asked, sent, altered = trace["asked"], trace["sent"], causes != ""
    for i, axis in enumerate(axes[:inputs]):
        axis.plot(times, asked[:, i], color=GREY, linewidth=0.7, label="in the log")
        axis.plot(times[altered], sent[altered, i], ".", color=BLUE, markersize=2, label="filtered")
        axis.set_ylabel(literal(problem.inputs[i]))
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False, markerscale=4)

    if trace.tracks:
        axes[inputs].fill_between(times, trace.tracks.counts, step="post", color=BLUE, lw=0.5)
        axes[inputs].set_ylabel("tracks")
        axes[inputs].yaxis.set_major_locator(MaxNLocator(4, integer=True))

    margins = trace["h_path"][:, 0]
    axes[-2].plot(
        times, np.where(np.abs(margins) < 1e6, margins, np.nan), color=BLUE, linewidth=0.7
    )
    axes[-2].axhline(0.0, color=RED, linewidth=0.8)
    axes[-2].set_ylabel("h_path")

    colours = dict(zip(_ranked(trace), _COLOURS, strict=False))
    for row, (cause, colour) in enumerate(colours.items()):
        axes[-1].vlines(times[causes == cause], row - 0.4, row + 0.4, color=colour, linewidth=0.6)
    axes[-1].set_yticks(range(len(colours)))
    axes[-1].set_yticklabels(
        [literal(textwrap.shorten(cause, 34, placeholder="...")) for cause in colours]
    )
    axes[-1].set(xlabel="time since the first state (s)", ylim=(len(colours) - 0.4, -0.6))
    if has_path:
        grid = figure.add_gridspec(rows, 2, width_ratios=[3, 2])
        for row, axis in enumerate(axes):
            axis.set_subplotspec(grid[row, 0])
        _draw_path(figure.add_subplot(grid[:, 1]), trace, colours)
    return figure


def _draw_path(axis: Any, trace: Trace, colours: dict[str, str]) -> None:
    x, y = (trace["state"][:, trace.problem.states.index(name)] for name in "xy")
    causes = np.array(trace.causes)
    axis.plot(x, y, color=GREY, linewidth=0.6)
    for cause, colour in colours.items():
        axis.plot(x[causes == cause], y[causes == cause], ".", color=colour, markersize=4)
    limiting = trace["obstacle"][causes != ""]
    axis.plot(*limiting.T, "x", color="black", markersize=2, mew=0.4, label="limiting point")
    if trace.tracks:
        trace.tracks.draw(axis, BLUE, size=1.0, layer=1)
    axis.set(xlabel="x (m)", ylabel="y (m)")
    axis.set_aspect("equal", adjustable="datalim")
    axis.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, markerscale=3)


def _ranked(trace: Trace) -> list[str]:
    return [cause for cause, _ in Counter(filter(None, trace.causes)).most_common()]
