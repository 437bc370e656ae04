"""A slice through the safe set, the filter's set and the terminal set."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from backup_cbf_ros.analysis.batch import Membership, least
from backup_cbf_ros.analysis.findings import describe
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.analysis.region import Region
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.figures import BLUE, ORANGE, SKY, literal, new_figure

_POINTS = 161  # along each axis; odd, so that a thin set around the middle is hit
_OVERHANG = 0.08  # of the box's width, so that the safe set's edge shows
_MOST_PAIRS = 120


@dataclass(frozen=True)
class Slice:
    """The plane of the states `axes` through the state `through`. One state gives a line."""

    region: Region
    axes: Sequence[int]
    through: Array

    def grid(self, points: int) -> tuple[Array, Array, Array]:
        """Horizontal values, vertical values, and the state at each, row by row."""
        shares = np.linspace(-_OVERHANG, 1 + _OVERHANG, points)[:, None]
        values = self.region.lower + shares * (self.region.upper - self.region.lower)
        across = values[:, self.axes[0]]
        up = values[:, self.axes[1]] if len(self.axes) == 2 else np.array([0.0, 1.0])
        states = np.tile(self.through, (len(up) * points, 1))
        for axis, mesh in zip(self.axes, np.meshgrid(across, up), strict=False):
            states[:, axis] = mesh.ravel()
        return across, up, states


def telling_axes(region: Region, accepts: Membership, through: Array, free: list[int]) -> list[int]:
    """The pair of `free` states whose plane shows most of what the filter adds to the safe set."""
    pairs = [[i, j] for i in free for j in free if i < j][:_MOST_PAIRS]

    def interest(axes: list[int]) -> float:
        *_, states = Slice(region, axes, through).grid(15)
        safe = region.loop.is_safe(states)
        kept = accepts(states) & safe
        # A plane in which each of the three kinds of state has its share.
        return float(np.prod([np.mean(kind) + 0.01 for kind in (kept, safe & ~kept, ~safe)]))

    return max(pairs, key=interest) if pairs else free[:1]


def draw_slice(safety: SafetyFilter, plane: Slice, title: str) -> Figure:
    """The three sets, each where its least constraint is at least 0."""
    loop, names = plane.region.loop, safety.config.measured
    across, up, states = plane.grid(_POINTS)
    safe = least(loop.safe(states))
    loops = [BackupLoop(loop.problem, loop.settings, i) for i in range(len(loop.problem.backups))]
    terminal = np.max([least(each.terminal(states)) for each in loops], axis=0)
    # The filter knows no outside of a room.
    accepted = np.minimum(safety.barrier(states[:, : len(names)]), safe)
    layers = (
        ("safe set", SKY, 0.35, safe),
        ("filter's set (h \N{GREATER-THAN OR EQUAL TO} 0)", BLUE, 0.75, accepted),
        ("terminal set, where safe", ORANGE, 0.9, np.minimum(terminal, safe)),
    )

    figure, (axis,) = new_figure(size=(7.0, 5.4))
    for _, colour, alpha, values in layers:
        values = np.nan_to_num(values, nan=-1e30, neginf=-1e30, posinf=1e30).reshape(len(up), -1)
        if values.max() >= 0:
            levels = [-1e-300, values.max() + 1]
            axis.contourf(across, up, values, levels=levels, colors=[colour], alpha=alpha)
    axis.set(xlim=across[[0, -1]], ylim=up[[0, -1]], xlabel=literal(names[plane.axes[0]]))
    if len(plane.axes) == 2:
        axis.set_ylabel(literal(names[plane.axes[1]]))
    else:
        axis.set_yticks([])
    keys = [Patch(color=colour, alpha=alpha, label=name) for name, colour, alpha, _ in layers]
    axis.legend(handles=keys, ncol=3, loc="upper center", bbox_to_anchor=(0.5, -0.12))
    held = {name: plane.through[i] for i, name in enumerate(names) if i not in plane.axes}
    figure.suptitle(literal(title))
    if held:
        lines = textwrap.wrap(f"at {describe(held)}", 78)
        axis.set_title("\n".join(map(literal, lines)), fontsize="small")
    return figure
