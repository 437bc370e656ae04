"""The demo's scenes: a route drawn with no regard for the clutter, or for a person who crosses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.sim.ground.drivers import PathFollower
from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World

ROBOT = "jackal"
START = (0.8, 2.0, 0.0)
ROUTE = ((0.8, 2.0), (3.0, 2.0), (5.2, 3.0), (8.0, 1.2), (10.2, 2.0), (11.3, 2.0))
GOAL = (*ROUTE[-1], 0.5)  # x, y, radius
_DURATION = 16.0  # s, about twice what the filtered drive takes
_LENGTH, _WIDTH = 12.0, 4.0  # m

_POSTS = (
    (3.1, 1.64, 0.25), (5.3, 3.2, 0.3), (8.0, 1.0, 0.22), (1.9, 3.2, 0.2), (4.9, 1.2, 0.3),
    (8.3, 2.9, 0.25), (1.6, 0.7, 0.15), (11.2, 3.3, 0.2), (6.2, 0.6, 0.15),
)  # fmt: skip
_CRATES = (  # x, y, length, width, yaw
    (10.0, 2.45, 0.9, 0.55, -0.15), (10.4, 0.7, 0.8, 0.6, 0.2), (3.3, 3.5, 0.8, 0.5, 0.1),
    (7.0, 3.5, 0.6, 0.6, 0.6), (3.4, 0.45, 1.0, 0.45, 0.0),
)  # fmt: skip

_LOBBY = ((0.0, -1.0), (_LENGTH, -1.0), (_LENGTH, 5.0), (0.0, 5.0))
_LOBBY_POSTS = ((2.5, 4.0, 0.25), (9.5, 4.0, 0.25), (2.5, 0.0, 0.25), (9.5, 0.0, 0.25))
_SIDES = 6.5 - 0.5j, 6.5 + 4.5j  # between which the person walks
_PACE, _RAMP = 1.2, 1.0  # m/s, and s in which they reach it
_WAIT = 0.35  # s at each side, which times them to meet the blind robot
_LAPS = 400  # about an hour


class Scene(NamedTuple):
    """All lead from `START` to `GOAL`. The people's time counts from the robot's first move."""

    world: World
    route: Sequence[tuple[float, float]]
    people: Sequence[Person] = ()


def chosen(person: bool) -> Scene:
    """The cluttered hall, or a lobby in which only a `person` is in the way."""
    if not person:
        return Scene(hall(), ROUTE)
    return Scene(World(np.array(_LOBBY_POSTS), room=_LOBBY), (ROUTE[0], ROUTE[-1]), [_pacing()])


def _pacing() -> Person:
    """To and fro across the route, within the acceleration that the filter allows for."""
    near, far = _SIDES
    walk = abs(far - near) / _PACE + _RAMP
    times = np.linspace(0.0, walk, 60)
    way = np.cumsum(np.minimum(np.minimum(times, walk - times), _RAMP))
    there = near + (far - near) * way / way[-1]
    starts = _WAIT + (_WAIT + walk) * np.arange(2 * _LAPS)
    return Person(
        (starts[:, None] + times).ravel(), np.tile([*there, *(near + far - there)], _LAPS)
    )


def hall() -> World:
    """The route clips three posts and a crate."""
    return World(
        posts=np.array(_POSTS),
        blocks=[box(*crate) for crate in _CRATES],
        room=((0.0, 0.0), (_LENGTH, 0.0), (_LENGTH, _WIDTH), (0.0, _WIDTH)),
    )


def has_arrived(state: Vector) -> bool:
    """Whether the robot is at the end of its course."""
    return math.hypot(state[0] - GOAL[0], state[1] - GOAL[1]) < GOAL[2]


def is_over(seconds: float, state: Vector) -> bool:
    """Whether time is up, or the robot has arrived."""
    return seconds >= _DURATION or has_arrived(state)


class _ToTheGoal(PathFollower):
    def __call__(self, time: float, state: Vector) -> Vector:
        return [0.0, 0.0] if has_arrived(state) else super().__call__(time, state)


def reckless_driver(route: Sequence[tuple[float, float]] = ROUTE) -> PathFollower:
    """Follows the route at full speed, and lets go at its end."""
    return _ToTheGoal(route, speed=2.0, turn_rate=3.0, lookahead=1.0)
