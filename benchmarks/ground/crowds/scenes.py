"""The scenes, as entries of an ir-sim world file. The robot crosses each from START to GOAL."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

Entry: TypeAlias = dict[str, Any]

START, GOAL = -4 + 0j, 4 + 0j  # m
_FLOOR = 4 + 3j  # m: the corner of the floor that wanderers pick their goals on
_ROOM = 6 + 5j  # m: the corner of its walls
_CORRIDOR = 16 + 1.5j
_PERSON = {"name": "circle", "radius": 0.2}
_WALKING, _RUNNING = (0.8, 1.4), (2.2, 3.0)  # m/s
_GENTLE, _ABRUPT = 1.5, 6.0  # m/s^2
_APART, _FROM_ROBOT = 0.9, 2.0  # m between middles at the start
_ATTEMPTS = 1000
_BLIND: Entry = {"name": "dash"}
# Social forces. Walls push over a short range, or a corridor's would leave only its middle.
_AVOIDING: Entry = {"name": "sfm", "sigma_obstacle": 0.2}
_AVOIDING_EACH_OTHER = _AVOIDING | {"target_roles": "obstacle"}
_WANDER: Entry = {
    "wander": True,
    "range_low": [-_FLOOR.real, -_FLOOR.imag, 0.0],
    "range_high": [_FLOOR.real, _FLOOR.imag, 0.0],
}


@dataclass(frozen=True)
class Scene:
    """A title for the table, and what draws the obstacles of one seed."""

    title: str
    obstacles: Callable[[Generator], list[Entry]]


def _crossing(rng: Generator) -> list[Entry]:
    """Each goes to and fro across the robot's way."""
    people = []
    for place in _scattered(rng, 8, -3 - 4j, 3.5 + 4j):
        end = complex(rng.uniform(-1, 1), rng.choice([-4.0, 4.0]))
        route = [place.real + end, place.real - end]
        people.append(_person(place, rng.uniform(*_WALKING), _BLIND, route))
    return [*people, _walls(_ROOM)]


def _corridor(rng: Generator) -> list[Entry]:
    """All come toward the robot, and turn back far behind it."""
    people = []
    for place in _scattered(rng, 6, -0.9j, 12 + 0.9j):
        route = [complex(x, place.imag) for x in (-13, 13)]
        people.append(_person(place, rng.uniform(*_WALKING), _AVOIDING, route))
    return [*people, _walls(_CORRIDOR)]


def _wanderers(
    rng: Generator,
    count: int,
    behaviour: Entry,
    speeds: tuple[float, float] = _WALKING,
    acceleration: float = _GENTLE,
) -> list[Entry]:
    people = [
        _person(place, rng.uniform(*speeds), behaviour | _WANDER, [], acceleration)
        for place in _scattered(rng, count, -_FLOOR, _FLOOR)
    ]
    return [*people, _walls(_ROOM)]


def _boxes(rng: Generator) -> list[Entry]:
    """Carts, which steer and so swing their corners."""
    carts = [
        {
            "kinematics": {"name": "diff"},
            "shape": {
                "name": "rectangle",
                "length": rng.uniform(0.6, 1.2),
                "width": rng.uniform(0.4, 0.8),
            },
            "state": [place.real, place.imag, rng.uniform(-math.pi, math.pi)],
            "vel_min": [0.0, -0.8],  # m/s and rad/s
            "vel_max": [rng.uniform(0.4, 1.0), 0.8],
            "acce": [0.6, 0.6],
            "goal_threshold": 0.8,
            "behavior": _BLIND | _WANDER,
        }
        for place in _scattered(rng, 5, -_FLOOR, _FLOOR)
    ]
    return [*carts, _walls(_ROOM)]


def _person(
    place: complex,
    speed: float,
    behaviour: Entry,
    route: list[complex],
    acceleration: float = _GENTLE,
) -> Entry:
    """One with a `route` is already under way, and repeats it. Others start from rest."""
    if behaviour["name"] == "sfm":
        behaviour = behaviour | {"vmax": speed}  # it has a setting of its own for the pace
    entry = {
        "kinematics": {"name": "omni"},
        "shape": _PERSON,
        "state": [place.real, place.imag, 0.0],
        "vel_min": [-speed] * 2,
        "vel_max": [speed] * 2,
        "acce": [acceleration / math.sqrt(2)] * 2,  # ir-sim limits each axis by itself
        "goal_threshold": 0.6,
        "behavior": behaviour,
    }
    if route:
        velocity = cmath.rect(speed, cmath.phase(route[0] - place))
        entry["velocity"] = [velocity.real, velocity.imag]
        entry["goal"] = [[goal.real, goal.imag, 0.0] for goal in route]
        entry["behavior"] = behaviour | {"loop": True}
    return entry


def _walls(corner: complex) -> Entry:
    signs = [(1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1)]
    vertices = [[x * corner.real, y * corner.imag] for x, y in signs]
    return {"shape": {"name": "linestring", "vertices": vertices}, "state": [0.0, 0.0, 0.0]}


def _scattered(rng: Generator, count: int, low: complex, high: complex) -> list[complex]:
    """Places in the box from `low` to `high`, clear of each other and of the robot."""
    places: list[complex] = []
    for _ in range(_ATTEMPTS):
        place = complex(rng.uniform(low.real, high.real), rng.uniform(low.imag, high.imag))
        if abs(place - START) > _FROM_ROBOT and (np.abs(np.array(places) - place) > _APART).all():
            places.append(place)
        if len(places) == count:
            return places
    raise ValueError(f"there is no room for {count} people between {low} and {high}")


SCENES = {
    "crossing": Scene("8 cross, blind", _crossing),
    "corridor": Scene("6 oncoming in a corridor, avoiding all", _corridor),
    "sparse": Scene("5 wander, blind", partial(_wanderers, count=5, behaviour=_BLIND)),
    "dense": Scene(
        "12 wander, avoiding only each other",
        partial(_wanderers, count=12, behaviour=_AVOIDING_EACH_OTHER),
    ),
    "boxes": Scene("5 boxes wander, blind", _boxes),
    "runners": Scene(
        "5 run and swerve, blind",
        partial(_wanderers, count=5, behaviour=_BLIND, speeds=_RUNNING, acceleration=_ABRUPT),
    ),
}
