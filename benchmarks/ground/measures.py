"""Figures of a trip, from the true states and the two commands alone."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.trip import Trip

_ROUNDING = 1e-6  # m/s or rad/s
_SPEED_ERROR = 0.02  # of the top speed: four deviations of the noise on a measured speed


def surplus(trip: Trip, config: Config) -> NDArray[np.bool_]:
    """The cycles whose command is faster than asked, or the other way, and not slowing the robot.

    A command slows the robot if it opposes its motion, or is no faster than the robot has been
    since such commands began.
    """
    sent, asked = trip.commands[:, :-1], trip.wanted[:, :-1]
    size = np.linalg.norm(sent, axis=1)
    faster = size > np.linalg.norm(asked, axis=1) + _ROUNDING
    beyond = faster | (((sent * asked).sum(axis=1) < 0) & (size > _ROUNDING))
    error = _SPEED_ERROR * config.values["robot.max_speed"]
    # From its measurement until it acts, a command meets any of these velocities.
    span = round(config.values["filter.delay"] * config.values["rate"]) + 1
    motion = np.pad(trip.states[:, 3:-1], ((1, 0), (0, 0)))
    found, ceiling = np.zeros(len(size), dtype=bool), math.inf
    for i in np.flatnonzero(beyond):
        met = motion[i : i + span]
        speed = np.linalg.norm(met, axis=1).max()
        ceiling = min(ceiling, speed) if i and beyond[i - 1] else speed
        opposes = speed > error and (met @ sent[i]).max() < 0
        found[i] = not opposes and size[i] > ceiling + error
    return found


def variation_ratio(trip: Trip) -> float:
    """The total variation of the turn command, over that of the driver's."""
    sent, asked = (np.abs(np.diff(each[:, -1])).sum() for each in (trip.commands, trip.wanted))
    return float(sent / max(asked, _ROUNDING))


def variation_each_second(trip: Trip, since: float) -> Array:
    """Of the turn command, in rad/s, over each span of one second that starts after `since`."""
    if trip.times[-1] < since + 1:
        return np.full(1, math.nan)
    cycles = round(1 / (trip.times[1] - trip.times[0]))
    changes = np.abs(np.diff(trip.commands[trip.times >= since, -1]))
    return np.convolve(changes, np.ones(cycles), "valid")


def largest_pulse(trip: Trip) -> float:
    """The most by which the speed command goes one way and, in the next cycle, comes back."""
    change = np.diff(trip.commands[:, 0])
    swing = np.minimum(np.abs(change[1:]), np.abs(change[:-1]))
    return float(swing[change[1:] * change[:-1] < 0].max(initial=0.0))


def stall_watch(distance: float, seconds: float) -> Callable[[float, Vector], bool]:
    """Says when the robot has not moved `distance` in `seconds`."""
    since, place = 0.0, (math.inf, math.inf)

    def stalled(time: float, state: Vector) -> bool:
        nonlocal since, place
        if math.dist(state[:2], place) > distance:
            since, place = time, (state[0], state[1])
        return time - since > seconds

    return stalled
