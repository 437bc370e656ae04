"""Robots that swap places across a circle, each with its own filter and lidar."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, Unguarded, run_cycles
from backup_cbf_ros.sim.ground.drivers import Driver, goal_seeker
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import robot_config

ARRIVED = 0.3  # m from the goal


@dataclass(frozen=True)
class Swap:
    """What came of one."""

    times: Array
    states: Array  # (cycles, robots, n)
    arrivals: Array  # s for each robot, or infinity
    closest: float  # m between any two outlines, at any tick


def swap(
    robot: str,
    speed: float,
    count: int = 8,
    radius: float = 3.0,
    seed: int = 0,
    duration: float = 90.0,
    overrides: Mapping[str, Any] | None = None,
    guarded: bool = True,
    slows: bool = True,
) -> Swap:
    """Each of `count` robots steers blindly for the place across from its own.

    Unless its driver `slows` when off course, it keeps its speed.
    """
    config = robot_config(robot, overrides)
    shape, places = (
        Shape.from_values(config.values),
        radius * np.exp(2j * np.pi * np.arange(count) / count),
    )
    states = [[at.real, at.imag, cmath.phase(-at), 0.0, 0.0] for at in places]

    def others(i: int, time: float) -> World:
        return _world(shape, states[:i] + states[i + 1 :])

    drives = [
        run_cycles(
            *(config, partial(others, i), states[i], _to_goal(-places[i], speed, slows)),
            Filtered(config) if guarded else Unguarded(),
            Conditions(seed=100 * seed + i),
            lambda time, state: False,
        )
        for i in range(count)
    ]
    times, rows, arrivals, closest = [], [], np.full(count, np.inf), math.inf
    for _ in range(round(duration / config.settings.period)):
        cycles = [next(each) for each in drives]
        tracks = np.array([track for _, track, _, _ in cycles])
        states[:], closest = tracks[:, -1].tolist(), min(closest, _closest(shape, tracks))
        times.append(cycles[0][0])
        rows.append(tracks[:, -1])
        there = np.abs(tracks[:, -1, 0] + 1j * tracks[:, -1, 1] + places) < ARRIVED
        arrivals[there] = np.minimum(arrivals[there], times[-1])
        if closest <= 0 or np.isfinite(arrivals).all():
            break
    return Swap(np.array(times), np.array(rows), arrivals, closest)


def _to_goal(goal: complex, speed: float, slows: bool) -> Driver:
    seeker = goal_seeker(goal, speed, 1.5)

    def driver(time: float, state: Vector) -> Vector:
        is_there = abs(complex(state[0], state[1]) - goal) < 0.8 * ARRIVED
        forward, turn = seeker(time, state)
        return [0.0, 0.0] if is_there else [forward if slows else speed, turn]

    return driver


def _world(shape: Shape, states: list[list[float]]) -> World:
    if shape.radius:
        return World(posts=np.array([(x, y, shape.radius) for x, y, *_ in states]))
    return World(blocks=[shape.outline(state).view(float) for state in states])


def _closest(shape: Shape, tracks: Array) -> float:
    """Over the `tracks`, (robots, ticks, n). Of two convex outlines, a corner is the nearest."""
    places, headings = tracks[..., 0] + 1j * tracks[..., 1], np.exp(1j * tracks[..., 2])
    first, second = (~np.eye(len(tracks), dtype=bool)).nonzero()
    tips = np.zeros(1) if shape.radius else shape.corners
    corners = places[second, :, None] + headings[second, :, None] * tips
    gaps = shape.distance((corners - places[first, :, None]) / headings[first, :, None])
    return float(gaps.min()) - shape.radius
