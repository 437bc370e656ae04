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
    points,
    polygon_distance,
    segment_distance,
)

_STRIDE = 8  # of a run of poses, one in this many is used to find what is near
_GRAZE = 1e-15  # m^2, so that rounding lets no beam through a corner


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

    def ranges(self, origin: complex | Points, bearings: Array, farthest: float) -> Array:
        """How far each beam travels: inf if it hits nothing within `farthest`.

        The beams share an origin, or have one each.
        """
        back = np.cos(bearings) - 1j * np.sin(bearings)
        shift = origin * back  # in its own frame, a beam is the real axis
        to_left = np.stack([back.imag, back.real, -shift.imag], axis=1)
        ranges = np.full(len(bearings), np.inf)
        if len(self._centres):
            crossed = np.abs(to_left @ _homogeneous(self._centres)) <= self._radii
            beam, post = np.divmod(np.flatnonzero(crossed), len(self._centres))
            centre = self._centres[post] * back[beam] - shift[beam]
            hits = centre.real - np.sqrt(np.abs(self._radii[post] ** 2 - centre.imag**2))
            np.minimum.at(ranges, beam, np.where(hits >= 0, hits, np.inf))
        if len(self.starts):
            first, last = (to_left @ _homogeneous(tips) for tips in (self.starts, self.ends))
            pairs = np.flatnonzero((first * last <= _GRAZE) & (first != last))
            (beam, wall), before = np.divmod(pairs, len(self.starts)), first.take(pairs)
            along = np.clip(before / (before - last.take(pairs)), 0.0, 1.0)
            point = self.starts[wall] + along * (self.ends - self.starts)[wall]
            hits = (point * back[beam] - shift[beam]).real
            np.minimum.at(ranges, beam, np.where(hits >= 0, hits, np.inf))
        ranges[ranges > farthest] = np.inf
        return ranges

    def clearance(self, shape: Shape, poses: ArrayLike, farthest: float = np.inf) -> Array:
        """The gap at each (x, y, yaw, ...), up to `farthest`: negative where the robot overlaps."""
        table = np.atleast_2d(np.asarray(poses, dtype=float))
        place, back = points(table[:, :2])[:, None], np.exp(-1j * table[:, 2:3])
        posts, starts, ends = self._near(place[:, 0], shape.reach, farthest)
        gaps = [shape.distance((self._centres[posts] - place) * back) - self._radii[posts]]
        if len(starts):
            gaps.append(shape.wall_distance((starts - place) * back, (ends - place) * back))
        # A robot wholly on the wrong side of an outline touches none of its walls.
        sides = [polygon_distance(place, block) for block in self._blocks if _boxed(place, block)]
        sides += [-polygon_distance(place, self._room)] if len(self._room) else []
        gaps += [np.where(side < 0, side - shape.radius, np.inf) for side in sides]
        return np.asarray(np.hstack(gaps).min(axis=1, initial=farthest))

    def lines(self) -> Points:
        """Every outline as (k, 2) pairs of ends, to draw."""
        turn = np.exp(2j * np.pi * np.arange(24) / 24)
        rings = self._centres[:, None] + self._radii[:, None] * turn
        starts = np.concatenate([self.starts, rings.ravel()])
        return np.column_stack([starts, np.concatenate([self.ends, np.roll(rings, 1, 1).ravel()])])

    def _near(self, places: Points, reach: float, farthest: float) -> tuple[Any, Points, Points]:
        """The posts and walls that can be the nearest to a robot at one of the places."""
        sample = np.append(places[::_STRIDE], places[-1])[:, None]
        slack = _STRIDE / 2 * np.abs(np.diff(places)).max(initial=0.0)
        to_posts = np.abs(self._centres - sample) - self._radii
        to_walls = segment_distance(sample, self.starts, self.ends)
        nearest = np.hstack([to_posts, to_walls]).min(axis=1, initial=np.inf, keepdims=True)
        limit = np.minimum(nearest + 2 * (reach + slack), farthest + reach + slack)
        walls = (to_walls <= limit).any(axis=0)
        return (to_posts <= limit).any(axis=0), self.starts[walls], self.ends[walls]


def _homogeneous(places: Points) -> Array:
    return np.array([places.real, places.imag, np.ones(len(places))])


def _boxed(places: Points, polygon: Points) -> bool:
    """Whether any of the places is in the polygon's bounding box."""
    x, y = places.real, places.imag
    within = (x >= polygon.real.min()) & (x <= polygon.real.max())
    return bool((within & (y >= polygon.imag.min()) & (y <= polygon.imag.max())).any())
