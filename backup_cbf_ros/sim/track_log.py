"""The tracks that a filter had in each cycle, as columns of a table and seen from above."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.runtime.tracks import distance

_FIELDS = ("x", "y", "vx", "vy", "radius")


class TrackLog:
    """A sighting is one track in one cycle. Within a cycle the nearest comes first.

    Attributes:
        names: Of each sighting.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers, self._counts = array("d"), array("q")

    def add(self, tracks: Sequence[Track], robot: complex) -> None:
        """Record a cycle, in which the robot was at the place `robot`."""
        self._counts.append(len(tracks))
        for track in sorted(tracks, key=lambda track: distance(track, robot)):
            place, velocity = track.position, track.velocity
            self.names.append(track.name)
            self._numbers.extend(
                [place.real, place.imag, velocity.real, velocity.imag, track.radius]
            )

    @property
    def counts(self) -> NDArray[np.int64]:
        """The number of tracks in each cycle."""
        return np.array(self._counts, dtype=np.int64)

    @property
    def sightings(self) -> Array:
        """A row for each: x, y, vx, vy and radius."""
        return np.array(self._numbers).reshape(-1, len(_FIELDS))

    def header(self) -> list[str]:
        """The count, then a group of columns for as many tracks as there ever were at once."""
        slots = range(1, max(self._counts, default=0) + 1)
        return ["tracks", *(f"track{i}_{field}" for i in slots for field in ("name", *_FIELDS))]

    def rows(self) -> Iterator[list[object]]:
        """The cells under `header` for each cycle."""
        sightings, width = zip(self.names, self.sightings, strict=True), len(self.header())
        for count in self._counts:
            row: list[object] = [count]
            for _ in range(count):
                name, numbers = next(sightings)
                row += [name, *numbers.round(4).tolist()]
            yield row + [""] * (width - len(row))

    def draw(self, axis: Any, colour: str, size: float, layer: float) -> None:
        """A dot of `size` points wherever a track was. `layer` is Matplotlib's z-order."""
        places = np.unique(self.sightings[:, :2], axis=0)  # a scan lasts for several cycles
        axis.plot(*places.T, ".", color=colour, markersize=size, label="track", zorder=layer)
