"""Trips played from above in real time, one under another, as a GIF."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.collections import LineCollection
from PIL import Image

from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.picture import (
    cycle_colours,
    draw_panels,
    mark_collisions,
    person_disc,
)
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World

_FRAME, _PAUSE = 50, 2000  # ms for which a frame is shown, and the last one
_MOST_FRAMES = 400  # a longer trip is played faster, since all frames are held in memory
_DPI, _COLOURS = 90, 64
_OCTREE, _NO_DITHER = 2, cast(Any, 0)  # Humble's Pillow 9.0 lacks the enums


def save_animation(
    world: World,
    shape: Shape,
    trips: Mapping[str, Trip],
    goal: Sequence[float],
    path: Path,
    people: Sequence[Person] = (),
) -> None:
    """Write the moving counterpart of `draw_trips`."""
    figure, axes = draw_panels(world, trips, goal, people=people)
    figure.set_dpi(_DPI)
    canvas: Any = figure.canvas
    canvas.draw()
    empty = canvas.copy_from_bbox(figure.bbox)

    def frame(time: float) -> Image.Image:
        canvas.restore_region(empty)
        for axis, trip in zip(axes, trips.values(), strict=True):
            now = min(time, trip.times[-1])  # a panel stands still once its trip is over
            discs = [axis.add_patch(person_disc(each, complex(each.at(now)))) for each in people]
            for artist in [*discs, *_trip_until(axis, shape, trip, time)]:
                axis.draw_artist(artist)
                artist.remove()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    end = max(trip.times[-1] for trip in trips.values())
    times = np.linspace(0.0, end, min(round(1000 * end / _FRAME) + 2, _MOST_FRAMES))
    # With one palette and no dither, what stands still is the same in every frame and costs little.
    palette = frame(end).quantize(_COLOURS, _OCTREE)  # it keeps rare colours
    first, *rest = (frame(time).quantize(palette=palette, dither=_NO_DITHER) for time in times)
    durations = [_FRAME] * len(rest) + [_PAUSE]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def _trip_until(axis: Any, shape: Shape, trip: Trip, time: float) -> Iterator[Any]:
    """The artists of the track, the collisions and the robot."""
    count = max(1, int(np.searchsorted(trip.times, time, side="right")))
    places, colours = trip.states[:count, :2], cycle_colours(trip)[:count]
    steps = list(np.stack([places[:-1], places[1:]], axis=1))
    yield axis.add_collection(LineCollection(steps, colors=colours[1:], lw=2.5, capstyle="round"))
    yield mark_collisions(axis, trip.states[trip.collisions[trip.collisions < count]])
    outline = shape.outline(trip.states[count - 1])
    yield from axis.fill(outline.real, outline.imag, fc=colours[-1], ec="black", lw=0.8)
