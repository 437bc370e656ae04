"""Scenes that measure surprises, chatter and lost time. A limit of inf only reports its figure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from backup_cbf_ros.sim.ground.drivers import held, line_pursuer
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.shape import Shape, box
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import KEEP_CURVATURE, PHYSICAL_ROBOTS, robot_config
from benchmarks.ground.everyday_scenes import SPEEDS, door, half_width, pace, to_goal
from benchmarks.ground.scene import Scene

_AT_REST = 0.02  # m/s
_NOTHING = 1e-6


def measured_scenes() -> list[Scene]:
    """Each kind for two robots, and a heavy base in its aisle."""
    kinds = (spin, walls, leaning, table_legs, strays, rods, safe_by_7_cm)
    return [*(s for kind in kinds for robot in PHYSICAL_ROBOTS for s in kind(robot)), *aisle()]


def spin(robot: str) -> Iterator[Scene]:
    """A turn in place, 10 cm from a wall."""
    turn = min(2.0, pace(robot)[1])
    for where, wall, yaw in (("beside", half_width(robot), 0.0), ("ahead", _nose(robot), 90.0)):
        yield Scene(
            f"spin/{robot}/wall-{where}", robot, _walls_along(wall + 0.1), held(0.0, turn), 4.0,
            start=(0.0, 0.0, math.radians(yaw)),
            limits={"top speed sent": _NOTHING, "degrees turned": inf},
        )  # fmt: skip


def walls(robot: str) -> Iterator[Scene]:
    """Full stick at a wall 4 m ahead. The angle is between the course and the wall."""
    top = _top_speed(robot)
    for degrees in (90, 60, 40, 20):
        angle = math.radians(degrees)
        limits = {"degrees turned": inf, "final speed": inf}
        if degrees > 40:
            limits = {"degrees turned": 10.0 if degrees == 90 else inf, "final speed": _AT_REST}
        scene = Scene(
            f"wall/{robot}/{degrees}", robot, _walls_along(4 * math.sin(angle)), held(top, 0.0),
            4 / top + 5, start=(0.0, 0.0, angle), limits=limits,
        )  # fmt: skip
        yield scene
        yield replace(
            scene, name=f"{scene.name}-keep-curvature", overrides=KEEP_CURVATURE,
            limits={"top turn sent": _NOTHING, "final speed": inf},
        )  # fmt: skip


def leaning(robot: str) -> Iterator[Scene]:
    """The stick is held toward a wall. Chatter is the turn command's variation in a second."""
    speed, wall = SPEEDS[robot], _walls_along(_nose(robot) + 0.2)
    cases = {
        "askew": (20, 0.0),
        "steering": (0, 0.3),
        "steering-hard": (0, 1.0),
        "facing": (90, 0.0),
    }
    for name, (degrees, turn) in cases.items():
        yield Scene(
            f"lean/{robot}/{name}", robot, wall, held(speed, turn), 9.0,
            start=(0.0, 0.0, math.radians(degrees)),
            limits={"mean chatter": 1.5, "worst chatter": 1.5, "final speed": inf},
        )  # fmt: skip


def table_legs(robot: str) -> Iterator[Scene]:
    """Three tables in a row, each with a leg or two in the way."""
    width = 2 * half_width(robot) + 0.5
    for name, side in (("left", 1.0), ("right", -0.8)):
        places = ((2.0, 0.3, 0.1), (4.5, -0.35, -0.15), (7.0, 0.3, -0.05))
        legs = np.reshape([box(x, side * y, 1.2, width, yaw) for x, y, yaw in places], (-1, 2))
        world = World(posts=np.column_stack([legs, np.full(len(legs), 0.025)]))
        scene = to_goal(f"legs/{robot}/{name}", robot, world, 9.0)
        yield replace(scene, limits={"variation ratio": 2.0})


def strays(robot: str) -> Iterator[Scene]:
    """Three false returns in each scan, in a hall 4 m wide."""
    yield Scene(
        f"strays/{robot}", robot, _walls_along(-2.0, 2.0), line_pursuer(0.0, *pace(robot)), 20.0,
        limits={"speed lost": 0.03}, lidar=Lidar(strays=3),
    )  # fmt: skip


def rods(robot: str) -> Iterator[Scene]:
    """At a rod 16 mm thick. It can hide between two beams until 0.9 m, so the speed is modest."""
    for share, count in ((0.0, 0), (0.45, 0), (-0.9, 0), (0.0, 3), (0.2, 3)):
        aside = share * half_width(robot)
        yield Scene(
            f"rod/{robot}/aside-{round(100 * aside)}-strays-{count}", robot,
            World(posts=np.array([2.0, aside, 0.008])), held(SPEEDS[robot], 0.0), 10.0,
            lidar=Lidar(strays=count),
        )  # fmt: skip


def safe_by_7_cm(robot: str) -> Iterator[Scene]:
    """Drives that need no filter, and what it adds to their time."""
    y = half_width(robot) + 0.07
    through = door(robot, 0.07, 0.0)
    worlds = {
        "door": through.world,
        "corridor": World(walls=np.array([[1.0, y, 2.5, y], [1.0, -y, 2.5, -y]])),
        "wall": _walls_along(y),
        "posts": World(posts=np.array([[1.2, y + 0.04, 0.04], [2.0, -y - 0.04, 0.04]])),
    }
    for name, world in worlds.items():
        limits = {"time ratio": 1.2, "unfiltered gap": inf}
        yield replace(through, name=f"safe/{robot}/{name}", world=world, limits=limits)


def aisle() -> Iterator[Scene]:
    """Full stick down an aisle, past its rack and on to its end, or from rest into its side."""
    values = robot_config("aisle_base").values
    top, turn_rate = values["robot.max_speed"], values["robot.max_turn_rate"]
    cases = {
        "held": (held(top, 0.0), 0.0, 14.0),
        "steered": (line_pursuer(0.15, top, turn_rate, 1.5), 0.0, 14.0),
        "askew": (held(top, 0.0), 0.6, 6.0),
        "turning": (held(top, 1.2), 0.0, 6.0),
    }
    for name, (driver, yaw, seconds) in cases.items():
        yield Scene(
            f"aisle/aisle_base/{name}", "aisle_base", World.from_geofence(values), driver, seconds,
            start=(0.0, 0.0, yaw), limits={"speed pulse": 0.1 * top},
            lidar=Lidar(field_of_view=1.5 * math.pi),
        )  # fmt: skip


def _walls_along(*ys: float) -> World:
    return World(walls=np.array([[-40.0, y, 40.0, y] for y in ys]))


def _nose(robot: str) -> float:
    shape = Shape.from_values(robot_config(robot).values)
    return shape.radius or float(shape.corners.real.max())


def _top_speed(robot: str) -> float:
    return float(robot_config(robot).values["robot.max_speed"])
