"""A short, reckless drive in random clutter, made wholly from its seed."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.drive import Conditions, Unguarded, drive
from backup_cbf_ros.sim.ground.drivers import Driver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.shape import Shape, box
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import fresh_filter, robot_config

ROBOTS = ("turtlebot3", "turtlebot4", "jackal", "holonomic", "f1tenth", "diff_drive")
SECONDS = 2.5
_LEAST_GAP = 0.08  # m at the start
_THINNEST = 0.02  # m: the radius of a post, and half the depth of a box


@dataclass(frozen=True)
class RandomDrive:
    """Twelve seeds in a row give each robot, with and without `keep_curvature`."""

    robot: str
    config: Config
    world: World
    start: Vector
    driver: Driver
    conditions: Conditions

    @classmethod
    def of(cls, seed: int, overrides: Mapping[str, Any] | None = None) -> "RandomDrive":
        robot, rng = robot_of(seed), np.random.default_rng([seed, 1])
        keys = {**(overrides or {}), "robot.keep_curvature": bool(seed // len(ROBOTS) % 2)}
        config = robot_config(robot, keys)
        values, shape = config.values, Shape.from_values(config.values)
        reach = 0.25 + values["robot.max_speed"] * rng.uniform(0.3, 1.3)  # m to the obstacles
        if values["scan.mount"]:
            world, start = _clutter(shape, reach, rng), np.zeros(3)
        else:
            world = World.from_geofence(values)
            start = _near_the_fence(world, shape, reach, rng)
        # The file's lag is an upper bound, so a quicker base keeps to it too.
        lag = values["robot.lag"] * rng.choice([1.0, 1.0, 0.5, 0.0])
        conditions = Conditions(Lidar(noise=rng.uniform(0.003, 0.015)), lag=float(lag), seed=seed)
        return cls(robot, config, world, start, _reckless(config, world, start, rng), conditions)

    def filtered(self) -> Trip:
        guard, given = fresh_filter(self.config), self.conditions
        return drive(self.config, self.world, self.start, self.driver, guard, SECONDS, given)

    def unfiltered(self) -> Trip:
        given = replace(self.conditions, lidar=None)
        return drive(self.config, self.world, self.start, self.driver, Unguarded(), SECONDS, given)


def robot_of(seed: int) -> str:
    """The robot that this seed drives."""
    return ROBOTS[seed % len(ROBOTS)]


def _clutter(shape: Shape, reach: float, rng: np.random.Generator) -> World:
    """Posts, boxes and walls around the origin, each at least the least gap from the robot."""
    posts, blocks, outline = [], [], shape.outline((0.0, 0.0, 0.0))
    for index in range(rng.integers(5, 13)):
        bearing = rng.normal(0.0, 0.5) if index < 2 else rng.uniform(-math.pi, math.pi)
        toward = cmath.rect(1, bearing)
        near = (outline / toward).real.max() + _LEAST_GAP + reach * rng.uniform(0, 1)
        kind, half = rng.random(), _THINNEST * 12 ** rng.random()
        if kind < 0.5:
            centre = (near + half) * toward
            posts.append([centre.real, centre.imag, half])
            continue
        length, turn = (rng.uniform(0.1, 0.8), rng.uniform(-1, 1)) if kind < 0.85 else (8.0, 0.0)
        centre = (near + half * math.cos(turn) + length / 2 * abs(math.sin(turn))) * toward
        blocks.append(box(centre.real, centre.imag, 2 * half, length, bearing + turn))
    return World(posts=np.array(posts), blocks=blocks)


def _near_the_fence(world: World, shape: Shape, reach: float, rng: np.random.Generator) -> Array:
    corners = np.column_stack([world.starts.real, world.starts.imag])
    poses = rng.uniform([*corners.min(axis=0), -math.pi], [*corners.max(axis=0), math.pi], (64, 3))
    gaps = world.clearance(shape, poses)
    return np.asarray(poses[(gaps >= _LEAST_GAP) & (gaps <= reach)][0])


def _reckless(config: Config, world: World, start: Vector, rng: np.random.Generator) -> Driver:
    """Goes from trick to trick: a charge at an obstacle, full stick, any command, or a flick."""
    lower, upper = np.array(config.problem.input_min), np.array(config.problem.input_max)
    bearings = start[2] + rng.normal(0.0, 1.0, 64)
    ranges = world.ranges(complex(start[0], start[1]), bearings, 20.0)
    nearest = rng.choice(np.argsort(ranges)[: max(1, np.isfinite(ranges).sum() // 2)])
    target = complex(start[0], start[1]) + cmath.rect(min(ranges[nearest], 20.0), bearings[nearest])
    ends = np.cumsum(rng.uniform(0.4, 2.0, round(SECONDS / 0.4) + 1))
    tricks = rng.choice(["charge", "full", "any", "flick"], len(ends), p=[0.4, 0.3, 0.15, 0.15])
    sticks = rng.uniform(lower, upper, (len(ends), len(lower)))
    corners, beat = np.where(sticks > 0, upper, lower), rng.uniform(0.05, 0.3)

    def driver(time: float, state: Vector) -> Vector:
        i = int(ends.searchsorted(time))
        if tricks[i] == "charge":
            way = (target - complex(state[0], state[1])) * cmath.exp(-1j * state[2])
            aside = [math.sin(cmath.phase(way)) * upper[1]] * (len(upper) - 2)
            return np.clip([upper[0], *aside, 3 * cmath.phase(way)], lower, upper)
        if tricks[i] == "flick":
            return corners[i] if time / beat % 3 < 2 else np.clip(-corners[i], lower, upper)
        return sticks[i] if tricks[i] == "any" else [corners[i, 0], *sticks[i, 1:]]

    return driver
