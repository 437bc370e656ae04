"""The shipped ground robots with and without `command.immediate`, for three kinds of source.

`python -m benchmarks.ground.immediate [ROBOT...] [random|wall]`. The node's timer is played in
simulated time. The driver is random among posts, or holds full speed at a wall from two angles.
"""

import math
import sys
import time
from dataclasses import replace

import numpy as np

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.runtime.supervisor import Supervisor
from backup_cbf_ros.sim.ground.drive import TICK, Conditions, Filtered, drive
from backup_cbf_ros.sim.ground.drivers import Driver, RandomDriver, held
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from benchmarks.report import Report
from benchmarks.sections.lidar import clutter

_ROBOTS = "diff_drive", "turtlebot3", "turtlebot4", "jackal", "holonomic", "f1tenth"
_SOURCES = {  # Hz, and the seconds that it takes from rest to full speed
    "joystick, 21 Hz": (21.0, 0.0),
    "smoother, 20 Hz": (20.0, 0.5),
    "controller, 100 Hz": (100.0, 0.5),
}
_SCENES = {"random": (3, 15.0), "wall": (2, 5.0)}  # runs, and the seconds of each


class _Node(Filtered):
    """Is asked at every tick, and runs a cycle when the node would."""

    def start(self, source_rate: float, phase: float, immediate: bool) -> None:
        self.reset()
        self._supervisor = Supervisor(self.safety, self.surroundings and self.surroundings.update)
        self._interval, self._immediate = 1 / source_rate, immediate
        self._message_at, self._timer_at, self.cpu = phase / source_rate, 0.0, 0.0
        self._output = np.zeros(self.safety.problem.m)

    def add_state(self, time: float, state: Vector) -> None:
        super().add_state(time, state)
        self._supervisor.state.receive(list(state), time)

    def command(self, now: float, wanted: Vector) -> Vector:
        supervisor, cycle, began = self._supervisor, None, time.thread_time()
        if now >= self._message_at - TICK / 2:
            self._message_at += self._interval
            supervisor.command.receive(list(wanted), now)
            cycle = supervisor.early_cycle(now) if self._immediate else None
        if not cycle and now >= self._timer_at - TICK / 2:
            cycle = supervisor.cycle(now)
        if cycle:
            self._output, self._timer_at = cycle.result.command, now + self.safety.settings.period
        self.cpu += time.thread_time() - began
        return self._output


def _ramped(stick: Driver, limits: Array, ramp: float) -> Driver:
    command, most = np.zeros(len(limits)), limits * (TICK / ramp if ramp else math.inf)

    def driver(now: float, state: Vector) -> Vector:
        command[:] += np.clip(stick(now, state) - command, -most, most)
        return command.copy()

    return driver


def _figures(node: _Node, scene: str, rate: float, ramp: float, immediate: bool) -> list[str]:
    config, rows, (runs, seconds) = node.safety.config, [], _SCENES[scene]
    has_lidar, problem = bool(config.values["scan.mount"]), config.problem
    world = clutter() if scene == "random" else World(room=[(-3, -2), (9, -2), (9, 2), (-3, 2)])
    world = world if has_lidar else World.from_geofence(config.values)
    conditions = Conditions(Lidar() if has_lidar else None, odometry_rate=50.0)
    each_tick = replace(config, settings=replace(config.settings, rate=1 / TICK))
    for run in range(runs):
        node.start(rate, (run + 0.5) / runs, immediate)
        stick: Driver = RandomDriver(problem.input_min, problem.input_max, run)
        start = [0.0, 0.0, 1.5 * run]
        if scene == "wall":
            stick = held(problem.input_max[0], *np.zeros(problem.m - 1))
            start = [0.0, -1.2, (-0.5, -math.pi / 2)[run]]
        driver = _ramped(stick, problem.input_max, ramp)
        trip = drive(each_tick, world, start, driver, node, seconds, conditions)
        variation = np.abs(np.diff(trip.commands / problem.input_max, axis=0)).sum()
        rows.append((variation / seconds, trip.distance, node.cpu / seconds, trip.closest))
    variation, distance, cpu, _ = np.mean(rows, axis=0)
    closest = min(row[-1] for row in rows)
    return [f"{variation:.2f}", f"{closest:.3f}", f"{distance:.1f}", f"{100 * cpu:.1f}"]


def main(names: list[str]) -> None:
    figures = "variation, ranges/s", "closest, m", "driven, m", "CPU, % of a core"
    for name in [each for each in names if each not in _SCENES] or _ROBOTS:
        report = Report((f"{name}: timer → immediate", "source", *figures))
        node = _Node(load_config(find_config(name)))
        for scene in [each for each in names if each in _SCENES] or _SCENES:
            for source, keys in _SOURCES.items():
                both = (_figures(node, scene, *keys, each) for each in (False, True))
                report.add(scene, source, *map(" → ".join, zip(*both, strict=True)))
        print(report, end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
