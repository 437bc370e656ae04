"""Trips drawn from above, one under another."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, RED, new_figure
from backup_cbf_ros.sim.ground.shape import Shape, points
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World

_SOLID = "#3d4450"
_SNAPSHOT = 0.25  # s between footprints, so that their spacing shows the speed
_LEGEND = {BLUE: "the driver's command", GREEN: "changed by the filter", RED: "collision"}


def draw_trips(
    world: World, shape: Shape, trips: Mapping[str, Trip], goal: Sequence[float] = ()
) -> Figure:
    """One panel for each trip, under its title. A `goal` is x, y and a radius."""
    footprints = Line2D([], [], color=GREY, ls="", marker="s", mfc="none")
    footprints.set_label(f"every {_SNAPSHOT} s")
    figure, axes = draw_panels(world, trips, goal, footprints)
    for axis, trip in zip(axes, trips.values(), strict=True):
        draw_trip(axis, shape, trip)
    return figure


def draw_panels(
    world: World, titles: Collection[str], goal: Sequence[float], *more_keys: Line2D
) -> tuple[Figure, list[Any]]:
    """The empty world under each title, and the legend."""
    size = np.ptp(world.starts.real), np.ptp(world.starts.imag)
    height = len(titles) * (9.0 * size[1] / size[0] + 0.35) + 0.3
    figure, axes = new_figure(len(titles), size=(9.0, height))
    for axis, title in zip(axes, titles, strict=True):
        draw_world(axis, world)
        if goal:
            x, y, radius = goal
            axis.add_patch(Circle((x, y), radius, fill=False, ec=GREY, ls="--"))
            axis.text(x, y - radius - 0.08, "goal", color=GREY, ha="center", va="top")
        axis.set_xlim(world.starts.real.min() - 0.1, world.starts.real.max() + 0.4)
        axis.set_ylim(world.starts.imag.min() - 0.05, world.starts.imag.max() + 0.05)
        axis.set_axis_off()
        axis.set_title(title, loc="left", fontsize=12)
    keys = [Line2D([], [], color=colour, lw=3, label=label) for colour, label in _LEGEND.items()]
    keys += more_keys
    axes[-1].legend(
        handles=keys, ncol=4, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False
    )
    return figure, axes


def draw_world(axis: Any, world: World) -> None:
    """Its walls, blocks and posts."""
    ends = np.array([world.starts, world.ends])
    axis.plot(ends.real, ends.imag, color=_SOLID, lw=2, solid_capstyle="round")
    for outline in map(points, world.blocks):
        axis.fill(outline.real, outline.imag, color=_SOLID, lw=0)
    for x, y, radius in world.posts:
        axis.add_patch(Circle((x, y), radius, color=_SOLID, lw=0))
    axis.set_aspect("equal")


def draw_trip(axis: Any, shape: Shape, trip: Trip) -> None:
    """The track and footprints, coloured by who was in command."""
    colours = cycle_colours(trip)
    for i in range(1, len(colours)):
        axis.plot(*trip.states[i - 1 : i + 1, :2].T, color=colours[i], lw=2.5, zorder=4)
    drawn = np.full(3, np.inf)
    for i in np.unique(trip.times // _SNAPSHOT, return_index=True)[1]:
        if np.abs(trip.states[i, :3] - drawn).max() > 0.03:  # a robot at rest is drawn once
            drawn = trip.states[i, :3]
            outline = shape.outline(drawn)
            axis.fill(outline.real, outline.imag, fc=colours[i], alpha=0.13, lw=0, zorder=3)
            axis.fill(outline.real, outline.imag, fill=False, ec=colours[i], lw=0.8, zorder=3)
    mark_collisions(axis, trip.states[trip.collisions])


def cycle_colours(trip: Trip) -> NDArray[np.str_]:
    """The legend's colour for each cycle."""
    return np.where(trip.clearances <= 0, RED, np.where(trip.altered, GREEN, BLUE))


def mark_collisions(axis: Any, states: Array) -> Any:
    """A cross at each state, as one artist."""
    return axis.plot(*states[:, :2].T, "X", color=RED, mec="white", ms=14, zorder=5)[0]
