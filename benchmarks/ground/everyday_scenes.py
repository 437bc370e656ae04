"""Doors, posts, walls and corridors that a driver expects to get past. Each must finish."""

import cmath
import itertools
import math
from dataclasses import replace

import numpy as np

from backup_cbf_ros.sim.ground.drivers import goal_seeker, held, line_pursuer
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.shape import Shape, box
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import PHYSICAL_ROBOTS, robot_config
from benchmarks.ground.scene import Scene

SPEEDS = {"jackal": 1.0, "turtlebot4": 0.4, "holonomic": 0.7, "turtlebot3": 0.2}  # m/s
_NEAR_ENOUGH = 0.3  # m from a goal
_LONG = 40.0  # m, of a wall that cannot be got round


def everyday_scenes() -> list[Scene]:
    """Eighteen for each of two robots."""
    scenes = []
    for robot in PHYSICAL_ROBOTS:
        scenes += [door(robot, *c) for c in itertools.product((0.07, 0.1, 0.15), (0.0, 0.1, 0.2))]
        scenes += [post(robot, aside) for aside in (0.0, 0.05, 0.15)]
        scenes += [parked(robot, gap) for gap in (0.06, 0.1)]
        scenes += [backing(robot, *case) for case in itertools.product((0.07, 0.12), (0.01, 0.02))]
    return scenes


def other_scene(seed: int) -> Scene:
    """One of the same kinds, and no tighter. Twenty seeds in a row give every kind and robot."""
    rng, robot = np.random.default_rng(seed), list(SPEEDS)[seed % 4]
    between, side, half = rng.uniform, float(rng.choice([-1, 1])), half_width(robot)
    distance = between(1.2, 3.0) * min(1.0, 2.5 * SPEEDS[robot])
    offset, spare, askew = side * between(0, min(0.2, half)), between(0.07, 0.2), between(-0.2, 0.2)
    scene = [
        lambda: door(robot, spare, offset, distance, between(0.04, 0.4), askew),
        lambda: post(robot, offset, distance, between(0.015, 0.3 * half)),
        lambda: parked(
            robot, between(0.06, 0.15), complex(between(0.5, 3), side * between(1.5, 3))
        ),
        lambda: backing(robot, spare, between(0.005, 0.02), side * between(0, 4), between(1, 2.5)),
        lambda: table(robot, offset + side * 0.1, 0.75 * askew, between(0.015, 0.035)),
    ][seed % 5]()
    return replace(
        scene,
        name=f"other-{seed}/{scene.name}",
        wait=between(0.25, 3.0),
        placement=(*between(-50, 50, 2), rng.choice([math.pi, between(-math.pi, math.pi)])),
    )


def door(
    robot: str,
    spare: float,
    offset: float,
    distance: float = 2.0,
    thickness: float = 0.15,
    askew: float = 0.0,
) -> Scene:
    """`spare` is on each side, as seen along the driver's line, however `askew` the wall is."""
    along = cmath.rect(1, math.pi / 2 + askew)
    jamb = (half_width(robot) + spare + thickness / 2 * abs(along.real)) / along.imag
    middles = [distance + thickness / 2 + side * (jamb + _LONG / 2) * along for side in (1, -1)]
    world = World(blocks=[box(at.real, at.imag, thickness, _LONG, askew) for at in middles])
    end = distance + thickness + 0.85
    return Scene(
        f"door/{robot}/spare-{_cm(spare)}-off-{_cm(offset)}", robot, world,
        line_pursuer(offset, *pace(robot)), end / SPEEDS[robot], lambda state: state[0] > end,
        start=(0.0, offset, 0.0),
    )  # fmt: skip


def post(robot: str, aside: float, distance: float = 2.0, radius: float = 0.04) -> Scene:
    """The driver steers at a point 3 m behind it."""
    world = World(posts=np.array([distance, aside, radius]))
    return to_goal(f"post/{robot}/aside-{_cm(aside)}", robot, world, distance + 3.0)


def parked(robot: str, gap: float, goal: complex = 1 + 3j) -> Scene:
    """Along a wall, with the goal on the other side."""
    y = -math.copysign(half_width(robot) + gap, goal.imag)
    world = World(walls=np.array([-_LONG, y, _LONG, y]))
    return to_goal(f"parked/{robot}/gap-{_cm(gap)}", robot, world, goal)


def backing(
    robot: str, spare: float, noise: float, degrees: float = 3.0, length: float = 2.0
) -> Scene:
    """Out of a corridor at half speed, with no turn."""
    y, speed = half_width(robot) + spare, SPEEDS[robot] / 2
    world = World(walls=np.array([[-length, y, 2.0, y], [-length, -y, 2.0, -y]]))
    return Scene(
        f"backing/{robot}/spare-{_cm(spare)}-noise-{_cm(noise)}", robot, world, held(-speed, 0.0),
        length / speed, lambda state: state[0] < -length,
        start=(0.0, 0.0, math.radians(degrees)), lidar=Lidar(noise=noise),
    )  # fmt: skip


def table(robot: str, aside: float, askew: float, radius: float = 0.025) -> Scene:
    """Under a table whose legs leave 20 cm to spare on each side."""
    width = 2 * (half_width(robot) + 0.2 + radius)
    legs = box(2.0, aside, 1.2, width, askew).reshape(4, 2)
    world = World(posts=np.column_stack([legs, np.full(4, radius)]))
    return to_goal(f"table/{robot}/aside-{_cm(aside)}", robot, world, 4.5)


def to_goal(name: str, robot: str, world: World, goal: complex) -> Scene:
    """From the origin, with a driver who steers at the goal."""
    return Scene(
        name, robot, world, goal_seeker(goal, *pace(robot)), abs(goal) / SPEEDS[robot],
        lambda state: abs(complex(state[0], state[1]) - goal) < _NEAR_ENOUGH,
    )  # fmt: skip


def half_width(robot: str) -> float:
    """Of its footprint, m."""
    shape = Shape.from_values(robot_config(robot).values)
    return shape.radius or float(shape.corners.imag.max())


def pace(robot: str) -> tuple[float, float]:
    """An everyday driver's speed, and the fastest turn."""
    return SPEEDS[robot], robot_config(robot).values["robot.max_turn_rate"]


def _cm(metres: float) -> int:
    return round(100 * metres)
