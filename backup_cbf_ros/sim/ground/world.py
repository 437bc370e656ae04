"""A flat world of walls and round posts: what a beam hits, and how near a robot came."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.readings import Grid
from backup_cbf_ros.sim.ground.shape import (
    Points,
    Shape,
    cross,
    points,
    polygon_distance,
    segment_distance,
)


@dataclass
class World:
    """Lengths are in metres. The robot belongs inside `room`, if any, and outside `blocks`."""

    posts: Array = field(default_factory=lambda: np.empty((0, 3)))  # x, y, radius
    walls: Array = field(default_factory=lambda: np.empty((0, 4)))  # x0, y0, x1, y1
    blocks: Sequence[ArrayLike] = ()  # polygons
    room: ArrayLike = ()  # a polygon

    def __post_init__(self) -> None:
        self.posts = np.reshape(np.asarray(self.posts, dtype=float), (-1, 3))
        self._centres, self._radii = points(self.posts[:, :2]), self.posts[:, 2]
        self._blocks, self._room = [points(block) for block in self.blocks], points(self.room)
        ends, outlines = points(self.walls), [*self._blocks, self._room]
        starts = np.concatenate([ends[::2], *outlines])
        stops = np.concatenate([ends[1::2], *(np.roll(outline, -1) for outline in outlines)])
        self.starts, self.ends = starts[starts != stops], stops[starts != stops]

    @classmethod
    def from_geofence(cls, values: Mapping[str, Any]) -> "World":
        """The fence of a configuration, made solid."""
        zones = {k: v for k, v in values.items() if k.startswith("geofence.keep_out.") and v}
        return cls(
            posts=np.array([zone for key, zone in zones.items() if key.endswith(".circle")]),
            blocks=[zone for key, zone in zones.items() if key.endswith(".polygon")],
            room=values["geofence.keep_in"] or (),
        )

    @classmethod
    def from_grid(cls, grid: Grid) -> "World":
        """The outlines of a map's occupied cells, with each straight run as one wall."""
        walls = []
        for swap, cells in ((False, grid.occupied), (True, grid.occupied.T)):
            border = np.diff(np.pad(cells, 1).astype(int), axis=0) != 0
            change = np.diff(border.astype(int), axis=1)
            (line, first), (_, last) = np.nonzero(change > 0), np.nonzero(change < 0)
            ends = [line + 1j * end if swap else end + 1j * line for end in (first, last)]
            walls.append(np.column_stack(ends))
        x, y, yaw = grid.origin
        placed = x + 1j * y + np.exp(1j * yaw) * grid.resolution * np.concatenate(walls)
        return cls(walls=placed.view(float))

    def ranges(self, origin: complex, bearings: Array, farthest: float) -> Array:
        """How far each beam travels: inf if it hits nothing within `farthest`."""
        posts, starts, ends = self._near(origin, farthest)
        beam = np.exp(1j * bearings)[:, None]
        centre = (self._centres[posts] - origin) * np.conj(beam)  # the beam is the real axis
        half_chord = self._radii[posts] ** 2 - centre.imag**2
        with np.errstate(divide="ignore", invalid="ignore"):
            to_post = centre.real - np.sqrt(half_chord)
            slant = cross(beam, ends - starts)
            along = cross(starts - origin, beam) / slant
            to_wall = cross(starts - origin, ends - starts) / slant
        hits = np.hstack([to_post, np.where(np.abs(along - 0.5) <= 0.5 + 1e-9, to_wall, np.nan)])
        return np.asarray(hits.min(axis=1, initial=np.inf, where=(hits >= 0) & (hits <= farthest)))

    def clearance(self, shape: Shape, poses: ArrayLike, farthest: float = np.inf) -> Array:
        """The gap at each (x, y, yaw, ...), up to `farthest`: negative where the robot overlaps."""
        table = np.atleast_2d(np.asarray(poses, dtype=float))
        place, back = points(table[:, :2])[:, None], np.exp(-1j * table[:, 2:3])
        spread = np.abs(place - place[0]).max()
        posts, starts, ends = self._near(place[0, 0], spread + shape.reach + farthest)
        gaps = [shape.distance((self._centres[posts] - place) * back) - self._radii[posts]]
        if len(starts):
            gaps.append(shape.wall_distance((starts - place) * back, (ends - place) * back))
        # A robot wholly on the wrong side of an outline touches none of its walls.
        sides = [polygon_distance(place, block) for block in self._blocks]
        sides += [-polygon_distance(place, self._room)] if len(self._room) else []
        gaps += [np.where(side < 0, side - shape.radius, np.inf) for side in sides]
        return np.asarray(np.hstack(gaps).min(axis=1, initial=farthest))

    def lines(self) -> Points:
        """Every outline as (k, 2) pairs of ends, to draw."""
        turn = np.exp(2j * np.pi * np.arange(24) / 24)
        rings = self._centres[:, None] + self._radii[:, None] * turn
        starts = np.concatenate([self.starts, rings.ravel()])
        return np.column_stack([starts, np.concatenate([self.ends, np.roll(rings, 1, 1).ravel()])])

    def _near(self, place: complex, distance: float) -> tuple[Any, Points, Points]:
        walls = segment_distance(np.array(place), self.starts, self.ends) <= distance
        posts = np.abs(self._centres - place) - self._radii <= distance
        return posts, self.starts[walls], self.ends[walls]
