"""Scenes, and those who drive in them."""

import functools
from typing import Any

import numpy as np

from benchmarks.arm.episode import Driver, Link
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import Robot
from benchmarks.timing import Array

_CLEAR = 0.05, 0.03  # m from the scene and between links, on a safe move
HOLD = 0.2  # s for which it stands first


@functools.cache
def clutter(robot: Robot, seed: int) -> dict[str, Any]:
    """A floor, two boxes, a thin plate and a ball, all within reach and clear of the start."""
    rng, scene = np.random.default_rng(seed), {"scene.floor": 0.0}
    for key in ("boxes.first", "boxes.second", "boxes.plate", "spheres.ball"):
        for _ in range(100):
            place = rng.uniform(0.35, 0.75) * np.exp(1j * rng.uniform(-2.2, 2.2))
            sizes = rng.uniform(0.08, 0.35, 3)
            sizes[rng.integers(3)] *= 0.04 if key == "boxes.plate" else 1
            sizes = sizes[:1] / 3 if key == "spheres.ball" else sizes
            one = {
                f"scene.{key}": [place.real, place.imag, rng.uniform(0.05, 0.7), *sizes.tolist()]
            }
            if Judge(robot, one, 0.06).gaps(np.array(robot.home))[0] > 0.05:
                scene |= one
                break
    return scene


def toward(judge: Judge, positions: Array, velocity: Array) -> Array:
    """The joints' velocities that give the hand this `velocity`, by damped least squares."""
    jacobian = judge.hand(positions)[1]
    return jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 1e-3 * np.eye(3), velocity)


def reckless(judge: Judge, scene: dict[str, Any], link: Link, seed: int) -> Driver:
    """In turns of about a second: every joint at full speed, or the hand straight at something.

    By position, it asks for where a second of that would lead from the start of the turn.
    """
    rng = np.random.default_rng(seed)
    aims = [value[:3] for key, value in scene.items() if key != "scene.floor"]
    aims += [[0.5, 0.0, -0.3], [0.0, 0.0, 0.15]]  # under the floor, and the arm's own base
    turn: dict[str, Any] = {"ends": 0.0}

    def command(time: float, positions: Array) -> Array:
        if is_new := time >= turn["ends"]:
            aim = aims[rng.integers(len(aims))] if rng.random() < 0.6 else None
            signs = rng.choice([-1.0, 1.0], len(positions))
            turn.update(ends=time + rng.uniform(0.6, 1.8), aim=aim, velocity=signs * judge.speeds)
        if turn["aim"] is not None and (is_new or not link.by_position):
            way = toward(judge, positions, turn["aim"] - judge.hand(positions)[0])
            turn["velocity"] = way / (np.abs(way) / judge.speeds).max()
        if is_new:
            turn["target"] = positions + turn["velocity"]
        return turn["target" if link.by_position else "velocity"]

    return command


def safe_move(robot: Robot, judge: Judge, link: Link, seed: int) -> tuple[Driver, Array]:
    """A trapezoid at the limits, along a line that stays clear. Also gives its goal."""
    rng, home = np.random.default_rng(seed), np.array(robot.home)
    for _ in range(500):
        goal = np.clip(
            home + rng.uniform(-1.5, 1.5, len(home)), judge.lower + 0.1, judge.upper - 0.1
        )
        if all(np.greater(judge.gaps(q), _CLEAR).all() for q in np.linspace(goal, home, 60)):
            break
    else:
        raise RuntimeError("the scene leaves no safe move")
    way = goal - home
    rise = 0.99 * (np.array(robot.accelerations) / np.abs(way)).min()  # of the share done
    top = min(0.99 * (judge.speeds / np.abs(way)).min(), np.sqrt(rise))
    ramp, cruise = top / rise, 1 / top

    def share(time: float) -> float:
        time -= HOLD
        early, late = np.clip([time, time - cruise], 0, ramp)
        return rise * (early**2 - late**2) / 2 + top * (np.clip(time, ramp, cruise + ramp) - ramp)

    def command(time: float, positions: Array) -> Array:
        ahead = share(time + 1 / link.rate)
        if link.by_position:
            return home + ahead * way
        behind = home + share(time - link.delay) * way - positions  # a held-up arm catches up
        return way * (ahead - share(time)) * link.rate + 2.0 * behind * (np.abs(behind) > 0.005)

    return command, goal
