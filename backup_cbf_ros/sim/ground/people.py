"""Simulated people. None looks where they are going, and all walk through whatever they meet."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sim.ground.shape import Points, Shape
from backup_cbf_ros.sim.ground.world import World

_AT_REST = 0.03  # m/s of the outline
_LEG, _HIPS = 0.06, 0.1  # m: the radius of a leg, and how far each is from the middle
_CADENCE, _SWING = 0.9, 0.2  # strides in a second, and m that a leg swings for each m/s


@dataclass(frozen=True)
class Person:
    """A disc that passes `places`, complex metres, at `times`, and stands before and after."""

    times: Array
    places: Points
    radius: float = 0.2
    has_legs: bool = False  # a lidar sees two swinging legs, and not the disc

    @classmethod
    def meeting(cls, place: complex, time: float, velocity: complex) -> "Person":
        """One who walks straight through `place` at `time`, for a minute before and after."""
        seconds = np.array([-60.0, 60.0])
        return cls(time + seconds, place + velocity * seconds)

    def at(self, time: float | Array) -> Points:
        """Where they are."""
        return np.asarray(np.interp(time, self.times, self.places))

    def posts(self, time: float) -> list[tuple[float, float, float]]:
        """What a lidar sees, as x, y and radius."""
        place = complex(self.at(time))
        if not self.has_legs:
            return [(place.real, place.imag, self.radius)]
        velocity = complex(self.at(time + 0.05) - self.at(time - 0.05)) / 0.1
        ahead = cmath.rect(1, cmath.phase(velocity))
        offset = _SWING * velocity * math.sin(math.tau * _CADENCE * time) + 1j * _HIPS * ahead
        return [(leg.real, leg.imag, _LEG) for leg in (place + offset, place - offset)]


def peopled(world: World, people: Sequence[Person], time: float) -> World:
    """The `world` with the `people` in it as they are at `time`."""
    posts = [post for person in people for post in person.posts(time)]
    return replace(world, posts=np.vstack([world.posts, *posts])) if posts else world


def gaps_to(people: Sequence[Person], shape: Shape, times: Array, states: Array) -> Array:
    """Metres from a robot in `states` at `times` to the nearest person."""
    place, back = states[:, 0] + 1j * states[:, 1], np.exp(-1j * states[:, 2])
    gaps = [shape.distance((each.at(times) - place) * back) - each.radius for each in people]
    return np.asarray(np.min(gaps, axis=0))


def gaps_in_motion(people: Sequence[Person], shape: Shape, times: Array, states: Array) -> Array:
    """As `gaps_to`, but infinite while the robot rests."""
    place, gaps = states[:, 0] + 1j * states[:, 1], gaps_to(people, shape, times, states)
    ways = np.abs(np.diff(place)) + shape.reach * np.abs(np.diff(states[:, 2]))
    is_moving = ways > _AT_REST * np.diff(times)
    return np.where(np.append(is_moving[:1], is_moving), gaps, np.inf)
