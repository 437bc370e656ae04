"""What is asked of the filter: safety under a reckless driver, and no nuisance to a careful one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from backup_cbf_ros import SafetyFilter
from benchmarks.arm import peers
from benchmarks.arm.drivers import HOLD, clutter, reckless, safe_move, toward
from benchmarks.arm.episode import Driver, Episode, Filtered, Link, run, with_scene
from benchmarks.arm.plant import STEP, Judge
from benchmarks.arm.robots import Robot
from benchmarks.timing import Array

SECONDS = 6.0  # of a reckless episode
_ARRIVED = 0.01  # rad
_PUSH = np.array([0.0, 0.15, -0.15])  # m/s of the hand: along a table, and into it


def _guard(who: SafetyFilter | peers.Rule, robot: Robot, judge: Judge, scene: dict, link: Link):
    if isinstance(who, SafetyFilter):
        return with_scene(who, scene)
    return peers.guard_of(who, robot, scene, link, judge.speeds)


def reckless_episode(
    who: SafetyFilter | peers.Rule, robot: Robot, link: Link, seed: int, sight: float = 0.03
) -> Episode:
    judge = Judge(robot, scene := clutter(robot, seed), sight)
    guard = _guard(who, robot, judge, scene, link)
    return run(robot, judge, reckless(judge, scene, link, seed), guard, link, SECONDS, seed=seed)


def move_time(who: SafetyFilter | peers.Rule, robot: Robot, link: Link, seed: int) -> float:
    """Seconds until a safe move has arrived for good; infinite if that takes more than four."""
    scene = clutter(robot, seed) | {"scene.floor": -0.03}  # or a UR5's shoulder is never clear
    driver, goal = safe_move(robot, Judge(robot, scene, 0.06), link, seed)
    judge = Judge(robot, scene, 0.0)
    episode = run(
        robot, judge, driver, _guard(who, robot, judge, scene, link), link, 4.0, seed=seed
    )
    is_away = np.abs(episode.positions - goal).max(axis=1) > _ARRIVED
    if is_away[-1] or episode.failed:
        return np.inf
    return STEP * (1 + is_away.nonzero()[0].max()) - HOLD


def as_targets(velocities: Driver, link: Link, start: Sequence[float]) -> Driver:
    """By position, a driver's velocities add up. They stay within 0.3 rad of a held-up arm."""
    target = np.array(start, dtype=float)

    def command(time: float, positions: Array) -> Array:
        target[:] += velocities(time, positions) / link.rate
        target[:] = positions + (target - positions) / max(
            np.abs(target - positions).max() / 0.3, 1
        )
        return target.copy()

    return command if link.by_position else velocities


def table_under(robot: Robot, gap: float) -> dict[str, list[float]]:
    """A table in front of the arm, whose top is `gap` under it at home."""
    table, home = [0.7, 0.0, -0.45, 1.0, 2.0, 1.0], np.array(robot.home)
    while (found := Judge(robot, {"scene.boxes.table": table}, 0.1).gaps(home)[0]) > 0.05:
        table[2] += 0.04
    table[2] += found - gap
    return {"scene.boxes.table": table}


class Slide(NamedTuple):
    closest: float  # m, while it slides
    farthest: float
    speed: float  # as a share of what was asked for along the table
    leaving: float  # the time to rise by 0.15 m, over that with no filter
    episode: Episode


def slide(safety: SafetyFilter, robot: Robot, link: Link) -> Slide:
    """Push the hand down at a table and along it for 2 s, and then pull it straight up."""
    judge = Judge(robot, scene := table_under(robot, 0.06), 0.05)
    push = as_targets(lambda time, q: toward(judge, q, _PUSH), link, robot.home)
    episode = run(robot, judge, push, with_scene(safety, scene), link, 2.0)
    late = slice(-round(1.0 / STEP), None)
    before, after = (judge.hand(q)[0] for q in episode.positions[late][[0, -1]])
    times = [
        _rise_time(
            robot, judge, _guard(who, robot, judge, scene, link), link, episode.positions[-1]
        )
        for who in (safety, peers.no_filter)
    ]
    gaps = episode.gaps[late, 0]
    return Slide(
        gaps.min(), gaps.max(), (after - before)[1] / _PUSH[1], times[0] / times[1], episode
    )


def leave(safety: SafetyFilter, robot: Robot, link: Link) -> tuple[float, float, Filtered]:
    """From 4 mm above a table, push down for a second and then pull up.

    Gives the least gap, the last, and the guard.
    """
    judge = Judge(robot, scene := table_under(robot, 0.004), 0.5)
    home, guard = np.array(robot.home), with_scene(safety, scene)
    way = toward(judge, home, np.array([0.0, 0.0, 0.2]))

    def driver(time: float, positions: Array) -> Array:
        return (home if link.by_position else 0) + (way if time >= 1.0 else -way)

    episode = run(robot, judge, driver, guard, link, 2.0)
    return episode.gaps[:, 0].min(), episode.gaps[-1, 0], guard


def _rise_time(robot: Robot, judge: Judge, guard, link: Link, start: Array) -> float:
    way = toward(judge, start, np.array([0.0, 0.0, 1.0]))
    way /= (np.abs(way) / judge.speeds).max()
    command = start + way if link.by_position else way
    episode = run(robot, judge, lambda time, q: command, guard, link, 0.9, start)
    heights = np.array([judge.hand(q)[0][2] for q in episode.positions])
    has_risen = heights > heights[0] + 0.15
    return STEP * has_risen.argmax() if has_risen.any() else np.inf
