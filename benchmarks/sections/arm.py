"""A Panda and a UR5 under a reckless driver: the cycle, and the first start."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from backup_cbf_ros import SafetyFilter
from benchmarks.arm.drivers import clutter, reckless
from benchmarks.arm.episode import Link, run, with_scene
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import ROBOTS, Robot
from benchmarks.report import Report, spread

_EPISODES, _REPEATS = 4, 3
_FIRST_START = """
import time; began = time.perf_counter()
from benchmarks.arm.robots import ROBOTS
robot = ROBOTS[{name!r}]
robot.filter({{"scene.floor": 0.0}}).filter(robot.home, [0.0] * len(robot.home))
print(time.perf_counter() - began)
"""


def _cycles(safety: SafetyFilter, robot: Robot, link: Link, seed: int) -> list[float]:
    """Of each cycle of an episode, the least time in a few replays."""
    judge, inputs = Judge(robot, scene := clutter(robot, seed), 0.0), []
    live = with_scene(safety, scene)

    def recording(positions, command):
        inputs.append((positions, command))
        return live(positions, command)

    run(robot, judge, reckless(judge, scene, link, seed), recording, link, 6.0, seed=seed)
    replays = []
    for _ in range(_REPEATS):
        guard = with_scene(safety, scene)
        for positions, command in inputs:
            guard(positions, command)
        replays.append(guard.seconds)
    return np.min(replays, axis=0).tolist()


def _first_start(name: str, cache: str) -> float:
    command = [sys.executable, "-c", _FIRST_START.format(name=name)]
    environment = os.environ | {"XDG_CACHE_HOME": cache}
    return float(subprocess.check_output(command, env=environment, timeout=300))


def arm() -> Report:
    report = Report(("arm", "median / p99 / worst, µs", "first start, s", "compiled library"))
    for name, robot in ROBOTS.items():
        with tempfile.TemporaryDirectory() as cache:
            start = _first_start(name, cache)
            libraries = ", ".join(path.name[:8] for path in Path(cache).rglob("*.so"))
        for link in (Link(250.0), Link(250.0, by_position=True)):
            safety = robot.filter(link.values())
            seconds = [s for seed in range(_EPISODES) for s in _cycles(safety, robot, link, seed)]
            title = f"{robot.name} by {'position' if link.by_position else 'velocity'}"
            report.add(title, spread(seconds), f"{start:.1f}", libraries)
    return report
