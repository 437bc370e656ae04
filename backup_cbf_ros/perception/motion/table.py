"""Things that move, as the rows that the filter takes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.movers import MOVER, NO_MOVERS
from backup_cbf_ros.perception.plane import Points, as_rows
from backup_cbf_ros.perception.settings import MotionSettings

SPEED_ERROR = 0.2  # m/s, of a velocity that the filter is told


class Track(NamedTuple):
    """A thing that moves, in the state's frame. Places and velocities are complex, x + iy."""

    name: str  # a number, or a neighbour's name
    position: complex  # m, of its middle
    velocity: complex  # m/s
    points: Points  # on its outline, as far as that is seen
    padding: float  # m around each of them
    time: float  # s, at which it was there
    speed_error: float = SPEED_ERROR  # m/s
    is_seen: bool = True  # in the latest reading, and not only foreseen
    is_parked: bool = False  # it has stood for so long that it counts as still

    @property
    def radius(self) -> float:
        """Of a circle about `position` that holds it, in metres."""
        return float(np.abs(self.points - self.position).max()) + self.padding


def mover_rows(tracks: Sequence[Track], now: float, settings: MotionSettings) -> Array:
    """A row of `MOVER` for each point of the `tracks`, with its age at the time `now`."""
    if not tracks:
        return NO_MOVERS
    shared = [
        (
            *(0.0, 0.0, track.velocity.real, track.velocity.imag),
            *(track.padding, max(now - track.time, 0.0), track.speed_error),
            settings.max_acceleration,
            max(settings.max_speed, abs(track.velocity) + track.speed_error)
            * (not track.is_parked),
            group,
        )
        for group, track in enumerate(tracks)
    ]
    rows = np.array(shared).repeat([len(track.points) for track in tracks], axis=0)
    rows[:, :2] = as_rows(np.concatenate([track.points for track in tracks]))
    return rows


def split_moving(
    points: Any, velocities: Any, radius: Any, age: float, settings: MotionSettings
) -> tuple[Any, Array]:
    """The `points` that stand still, and rows of `MOVER` for the others. Bad input gives NaN."""
    try:
        points = np.asarray(points, float)
        velocities = np.zeros_like(points) if velocities is None else np.asarray(velocities, float)
        if not (points.size or velocities.size):
            return points, NO_MOVERS
        if points.shape != velocities.shape or points.shape[1:] != (2,):
            raise ValueError
        radii = np.broadcast_to(np.asarray(radius, float), len(points))
        moving = (velocities != 0).any(axis=1) | (radii != 0)
        rows = np.zeros((moving.sum(), MOVER.size))
        movers = MOVER.view(rows)
        rows[:, :2], rows[:, 2:4] = points[moving], velocities[moving]
        movers.radius[:], movers.age[:] = np.maximum(radii[moving], 0), np.maximum(age, 0.0)
    except (TypeError, ValueError):
        return points, np.full((1, MOVER.size), math.nan)
    movers.speed_error[:], movers.acceleration[:] = SPEED_ERROR, settings.max_acceleration
    fastest = np.hypot(movers.vx, movers.vy) + SPEED_ERROR
    movers.top_speed[:] = np.maximum(fastest, settings.max_speed)
    # The points of one thing share a velocity. Those that stand are each a thing.
    key = np.where(
        fastest > SPEED_ERROR, movers.vx + math.pi * movers.vy, movers.x + math.pi * movers.y
    )
    movers.group[:] = np.unique(key, return_inverse=True)[1]
    return points[~moving], rows
