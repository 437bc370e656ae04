"""A slice through the safe set, the filter's set and the terminal set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from backup_cbf_ros.analysis.batch import Membership, least
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.analysis.region import Region
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.figures import GREY, ORANGE, literal, new_figure
from backup_cbf_ros.sim.quantities import Quantities, label
from backup_cbf_ros.sim.set_edges import limits

_POINTS = 161  # along each axis; odd, so that a thin set around the middle is hit
_OVERHANG = 0.08  # of the box's width, so that the safe set's edge shows
_MOST_PAIRS = 120
_PARTS = 20  # steps of the progress bar
_MOST_HELD = 6  # states that the title lists even if they are zero
_SAFE, _ACCEPTED = "#d3e9f8", "#3589bf"
_EDGES = ("black", "#cc3377", "#44cc66", "#882200", "#aa88ff", "#999999")
_FILTERS = "filter's set (h \N{GREATER-THAN OR EQUAL TO} 0)"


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

    interests = []
    with working("choosing the axes", len(pairs)) as task:
        for axes in pairs:
            interests.append(interest(axes))
            task.done += 1
    return pairs[int(np.argmax(interests))] if pairs else free[:1]


def draw_slice(safety: SafetyFilter, plane: Slice, title: str) -> Figure:
    """The three sets, each where its least constraint is at least 0.

    The edge of the filter's set has the colour of the constraint that ends it there.
    """
    loop, names = plane.region.loop, safety.config.measured
    quantities = Quantities(loop.problem, safety.config.robot)
    across, up, states = plane.grid(_POINTS)
    safe, barrier = _heights(safety, loop, states)
    loops = [BackupLoop(loop.problem, loop.settings, i) for i in range(len(loop.problem.backups))]
    terminal = np.max([least(each.terminal(states)) for each in loops], axis=0)
    # The filter knows no outside of a room.
    accepted = np.minimum(barrier, safe)
    safe, accepted, terminal = (
        np.nan_to_num(values, nan=-1e30, neginf=-1e30, posinf=1e30).reshape(len(up), -1)
        for values in (safe, accepted, np.minimum(terminal, safe))
    )

    figure, (axis,) = new_figure(size=(7.5, 6.0))
    for values, colour in ((safe, _SAFE), (accepted, _ACCEPTED)):
        if values.max() >= 0:
            axis.contourf(across, up, values, levels=[-1e-300, values.max() + 1], colors=[colour])
    keys: list[Any] = [Patch(color=_SAFE, label="safe set"), Patch(color=_ACCEPTED, label=_FILTERS)]
    keys += [_hatch(axis, across, up, terminal), Patch(fc="white", ec=GREY, label="unsafe")]
    edges = limits(safety, quantities, states, accepted)
    for (name, edge), colour in zip(edges.items(), _EDGES, strict=False):
        if len(plane.axes) == 2:
            axis.plot(*edge[:, plane.axes].T, ".", color=colour, markersize=4.5, zorder=3)
        else:
            axis.vlines(edge[:, plane.axes[0]], 0, 1, color=colour, linewidth=2, zorder=3)
        keys.append(Line2D([], [], color=colour, lw=3, label=literal(f"limited by {name[:40]}")))
    labels = [label(names[i], quantities.unit(names[i])) for i in plane.axes]
    axis.set(xlim=across[[0, -1]], ylim=up[[0, -1]], xlabel=labels[0])
    if len(plane.axes) == 2:
        axis.set_ylabel(labels[1])
    else:
        axis.set_yticks([])
    if all(quantities.unit(names[i]) == "m" for i in plane.axes) and len(plane.axes) == 2:
        axis.set_aspect("equal" if 0.2 < np.ptp(across) / np.ptp(up) < 5 else "auto")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
    axis.legend(handles=keys, ncol=3, fontsize="small", frameon=False, **place)
    figure.suptitle(literal(title))
    held = {name: plane.through[i] for i, name in enumerate(names) if i not in plane.axes}
    axis.set_title(_where(held, quantities), fontsize="small")
    return figure


def _heights(safety: SafetyFilter, loop: BackupLoop, states: Array) -> tuple[Array, Array]:
    """The safe set's least value, and h. A plain model is quick only in one large batch."""
    is_plain, found = not (safety.problem.constraints or safety.settings.disturbance), []
    with working("evaluating the slice", 1 if is_plain else _PARTS) as task:
        for part in np.array_split(states, task.total):
            barrier = safety.barrier(part[:, : len(safety.config.measured)])
            found.append([least(loop.safe(part)), barrier])
            task.done += 1
    safe, barrier = np.hstack(found)
    return safe, barrier


def _where(held: dict[str, float], quantities: Quantities) -> str:
    """Such as `at y=0 m, v=2 m/s`, in lines of four."""
    named = {name: value for name, value in held.items() if value or len(held) <= _MOST_HELD}
    parts = [f"{name}={value:.4g} {quantities.unit(name)}".strip() for name, value in named.items()]
    parts += ["0 for the other states"] * (len(named) < len(held))
    lines = [", ".join(map(literal, parts[i : i + 4])) for i in range(0, len(parts), 4)]
    return "at " * bool(held) + ",\n".join(lines)


def _hatch(axis: Any, across: Array, up: Array, terminal: Array) -> Patch:
    """The terminal set is left open, so that the other two show through. Gives its key."""
    with rc_context({"hatch.color": ORANGE}):
        if terminal.max() >= 0:
            levels = [-1e-300, terminal.max() + 1]
            axis.contourf(across, up, terminal, levels=levels, colors="none", hatches=["//"])
    if terminal.min() < 0 <= terminal.max():
        axis.contour(across, up, terminal, [0.0], colors=[ORANGE], linewidths=1.5)
    name = "terminal set" + (", where safe" if terminal.max() >= 0 else ": not in this slice")
    return Patch(fc="none", ec=ORANGE, hatch="///", label=name)
