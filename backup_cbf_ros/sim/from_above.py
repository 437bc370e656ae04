"""A closed-loop run drawn from above, in the colours of what changed the command."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sim.closed_loop import PROMISE, Run
from backup_cbf_ros.sim.figures import BLUE, GREY, RED
from backup_cbf_ros.sim.ground.shape import Points, Shape
from backup_cbf_ros.sim.plan import Plan

_ALL = 12.0  # times what is shown around the path, up to which the whole plan is shown
_AROUND = 4.0  # m shown around the path, at least
_NARROWEST = 0.6  # of a view's width over its height
_APART = 2.4  # times a footprint's reach, between two that are drawn
_MOST_FOOTPRINTS = 40
_TINY = 0.008  # a footprint's reach over the view's diagonal, under which it gets a closer look


def view_of(plan: Plan, path: Points) -> tuple[complex, complex]:
    """The lower left and the upper right corner of what is worth showing."""
    reach = plan.shape.reach if plan.shape else 0.0
    near = _box(path, reach)
    low, high = _box(np.append(plan.corners(), near), 0.0)
    around = max(_AROUND, abs(near[1] - near[0]) / 2)
    if abs(high - low) > _ALL * around:
        close = _box(path, around)
        low = complex(max(low.real, close[0].real), max(low.imag, close[0].imag))
        high = complex(min(high.real, close[1].real), min(high.imag, close[1].imag))
    narrow = max(_NARROWEST * (high - low).imag - (high - low).real, 0.0) / 2
    return _box(np.array([low - narrow, high + narrow]), 0.02 * abs(high - low) + 0.05)


def draw_from_above(
    axis: Any, plan: Plan, run: Run, path: Points, colours: Sequence[str]
) -> list[Any]:
    """The `path`, in one of the `colours` for each cycle. Gives the keys for a legend."""
    keys, (low, high) = _draw_run(axis, plan, run, path, colours), view_of(plan, path)
    axis.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    axis.set(xlabel="x (m)", ylabel="y (m)")
    if plan.shape and plan.shape.reach < _TINY * abs(high - low):
        # In the corner across from where the robot ends.
        end, middle, side = path[-1], (low + high) / 2, 0.3 * min(_parts(high - low))
        x = low.real + side / 20 if end.real > middle.real else high.real - 1.05 * side
        y = low.imag + side / 20 if end.imag > middle.imag else high.imag - 1.05 * side
        closer = axis.inset_axes([x, y, side, side], transform=axis.transData, zorder=7)
        _draw_run(closer, plan, run, path, colours)
        xlim, ylim = zip(*map(_parts, _box(path[-1:], 3 * plan.shape.reach)), strict=True)
        closer.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[])
        caption = f"end: {xlim[1] - xlim[0]:.2g} m wide"
        closer.text(0.05, 0.05, caption, transform=closer.transAxes, size=8, backgroundcolor="w")
    unchanged = Line2D([], [], color=BLUE, lw=2.5, label="command unchanged")
    return keys + [unchanged] * (BLUE in colours)


def _draw_run(axis: Any, plan: Plan, run: Run, path: Points, colours: Sequence[str]) -> list[Any]:
    keys = plan.draw(axis)
    places = np.column_stack([path.real, path.imag])
    steps = np.stack([places[:-1], places[1:]], axis=1)
    track = LineCollection(list(steps), colors=colours[:-1], lw=2.5, capstyle="round", zorder=4)
    axis.add_collection(track)
    if plan.shape:
        for i in _spaced(path, plan.shape):
            _draw_footprint(axis, plan.shape, run.states[i], colours[i], i == len(path) - 1)
        keys.append(Line2D([], [], color=GREY, ls="", marker="s", mfc="none", label="footprint"))
    keys += axis.plot(*places[0], "o", color="white", mec="black", label="start", zorder=5)
    keys += axis.plot(*places[-1], "o", color="black", ms=4, label="end", zorder=5)
    if len(unsafe := np.flatnonzero(run.margins < -PROMISE)):
        mark = {"color": RED, "mec": "white", "ms": 12, "zorder": 6}
        keys += axis.plot(*places[unsafe[0]], "X", label="first unsafe", **mark)
    return keys


def _parts(place: complex) -> tuple[float, float]:
    return place.real, place.imag


def _box(places: Points, spare: float) -> tuple[complex, complex]:
    x, y = places.real, places.imag
    return complex(x.min() - spare, y.min() - spare), complex(x.max() + spare, y.max() + spare)


def _spaced(path: Points, shape: Shape) -> list[int]:
    """The first cycle, the last, and others whose footprints do not overlap."""
    way = np.nancumsum(np.abs(np.diff(path, prepend=path[0])))
    count = min(int(way[-1] / (_APART * shape.reach)), _MOST_FOOTPRINTS)
    marks = np.linspace(0.0, way[-1], max(count, 1), endpoint=False)
    return [*np.searchsorted(way, marks).tolist(), len(path) - 1]


def _draw_footprint(axis: Any, shape: Shape, pose: Array, colour: str, is_last: bool) -> None:
    outline = shape.outline(pose)
    axis.fill(outline.real, outline.imag, fc=colour, alpha=0.35 if is_last else 0.12, zorder=3)
    axis.fill(outline.real, outline.imag, fill=False, ec=colour, lw=0.9, zorder=3)
    front = shape.radius or shape.corners.real.max()
    nose = complex(*pose[:2]) + np.array([0, front]) * np.exp(1j * pose[2])
    axis.plot(nose.real, nose.imag, color="black", lw=0.7, zorder=4.5)
