"""The way that a base is about to take, as a function of the distance along it."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.ground.courses import Start

Way: TypeAlias = Callable[[Array], tuple[Any, Array]]  # metres -> complex places, and yaws

_TURNING = 1.0  # s for which a driver is taken to keep turning


def arc(start: Start, curvature: float) -> Way:
    """The way from `start` that bends with `curvature` for a while, and then runs straight."""

    def way(distances: Array) -> tuple[Any, Array]:
        bent = np.minimum(distances, start.speed * _TURNING)
        turns = curvature * bent
        half = np.exp(0.5j * turns)
        ways = (bent * np.sinc(turns / math.tau) + (distances - bent) * half) * half
        heading = complex(math.cos(start.heading), math.sin(start.heading))
        return complex(start.x, start.y) + heading * ways, start.heading - start.slip + turns

    return way


def through(places: Any, headings: Any, length: float) -> Way:
    """The way of evenly spaced complex `places` and `headings`, and then straight on."""
    knots, yaws = (
        np.arange(len(places) + 1) * (length / len(places)),
        np.angle(headings / headings[0]),
    )
    knots[-1], yaws = 1e3, np.append(yaws, yaws[-1]) + np.angle(headings[0])
    places = np.append(
        places, places[-2] + (places[-1] - places[-2]) * (1e3 - knots[-3]) / knots[1]
    )
    return lambda distances: (
        np.interp(distances, knots, places),
        np.interp(distances, knots, yaws),
    )
