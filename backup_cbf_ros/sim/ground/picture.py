"""Trips drawn from above, one under another."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sim.figures import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.shape import Points, Shape, points
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World

_SOLID = "#3d4450"
_SNAPSHOT = 0.25  # s between footprints, so that their spacing shows the speed
_MOST_LABELS = 10  # of the time, along each course
_LABEL_GAP = 0.45  # m between two of them
_LEGEND = {BLUE: "the driver's command", GREEN: "changed by the filter", RED: "collision"}


def draw_trips(
    world: World,
    shape: Shape,
    trips: Mapping[str, Trip],
    goal: Sequence[float] = (),
    people: Sequence[Person] = (),
) -> Figure:
    """One panel for each trip, under its title. A `goal` is x, y and a radius."""
    footprints = Line2D([], [], color=GREY, ls="", marker="s", mfc="none")
    footprints.set_label(f"every {_SNAPSHOT} s")
    figure, axes = draw_panels(world, trips, goal, footprints, people=people)
    for axis, trip in zip(axes, trips.values(), strict=True):
        draw_trip(axis, shape, trip)
        if people:
            draw_people(axis, people, trip)
    return figure


def draw_panels(
    world: World,
    titles: Collection[str],
    goal: Sequence[float],
    *more_keys: Line2D,
    people: Sequence[Person] = (),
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
    keys = [*legend_keys(people), *more_keys]
    axes[-1].legend(
        handles=keys, ncol=len(keys), loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False
    )
    return figure, axes


def legend_keys(people: Sequence[Person]) -> list[Line2D]:
    """The colours of a trip, and the mark of the `people` if there are any."""
    keys = [Line2D([], [], color=colour, lw=3, label=label) for colour, label in _LEGEND.items()]
    if people:
        keys.append(Line2D([], [], color=ORANGE, ls="", marker="o", ms=9, label="person"))
    return keys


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


def draw_people(axis: Any, people: Sequence[Person], trip: Trip) -> None:
    """Their ways, solid where each was nearest. The times on them match those on the robot's."""
    robot = points(trip.states[:, :2])
    step = math.ceil(trip.times[-1] / _MOST_LABELS) or 1
    seconds = np.arange(0, trip.times[-1], step)
    _label_times(axis, seconds, np.interp(seconds, trip.times, robot), (0, -20))
    for person in people:
        way = person.at(trip.times)
        axis.plot(way.real, way.imag, ":", color=ORANGE, lw=1.2, zorder=2)
        is_level = np.ptp(way.real) > np.ptp(way.imag)
        for place in _label_times(
            axis, seconds, person.at(seconds), (0, 14) if is_level else (22, -3)
        ):
            axis.add_patch(person_disc(person, place, alpha=0.3))
        axis.add_patch(person_disc(person, way[np.abs(way - robot).argmin()]))


def person_disc(person: Person, place: complex, alpha: float = 1.0) -> Circle:
    """The `person` at `place`."""
    return Circle((place.real, place.imag), person.radius, color=ORANGE, alpha=alpha, lw=0)


def _label_times(
    axis: Any, seconds: Array, places: Points, offset: tuple[int, int]
) -> list[complex]:
    """Write each time `offset` points from its place if there is room, and give those places."""
    labelled: list[complex] = []
    for time, place in zip(seconds.tolist(), places.tolist(), strict=True):
        if all(abs(place - other) > _LABEL_GAP for other in labelled):
            labelled.append(place)
            style = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "color": GREY}
            axis.annotate(f"{time:g} s", (place.real, place.imag), offset, **style)
    return labelled


def cycle_colours(trip: Trip) -> NDArray[np.str_]:
    """The legend's colour for each cycle."""
    return np.where(trip.clearances <= 0, RED, np.where(trip.altered, GREEN, BLUE))


def mark_collisions(axis: Any, states: Array) -> Any:
    """A cross at each state, as one artist."""
    return axis.plot(*states[:, :2].T, "X", color=RED, mec="white", ms=14, zorder=5)[0]
