"""A robot's whole cycle among others that it knows by their odometry, near and far."""

import cmath
import math
import time
from types import SimpleNamespace as Fields

import numpy as np

from backup_cbf_ros.config import Config, load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, drive
from backup_cbf_ros.sim.ground.drivers import held
from backup_cbf_ros.sim.ground.world import World
from benchmarks.report import Report, spread

_FLEETS = ((10, 3), (100, 3), (10, 10), (100, 100))  # neighbours, and those of them in reach
_NEAR, _FAR = (2.0, 4.0), (30.0, 60.0)  # m from the robot
_RADIUS, _SPEED = 0.3, 1.0  # m and m/s
_ODOMETRY_RATE = 20.0  # Hz
_SECONDS = 20.0  # simulated
_REPEATS = 5
_FRAME = "odom"
_NO_LIDAR = {"scan.mount": None, "scan.timeout": None}


class _Convoy(Filtered):
    """Times each cycle. The neighbours copy the robot's motion, so the same ones stay in reach."""

    def __init__(self, config: Config, offsets: dict[str, complex]) -> None:
        super().__init__(config)
        self._offsets = list(offsets.items())
        self._turns = round(config.settings.rate / _ODOMETRY_RATE)
        self.seconds: list[list[float]] = []  # of the messages, `update` and `filter`
        self.in_reach: list[int] = []

    def add_state(self, time: float, state: Vector) -> None:
        assert self.surroundings
        self.time, self.state = time, state
        self.surroundings.add_pose(time, (state[0], state[1], state[2]), _FRAME)

    def command(self, now: float, wanted: Vector) -> Vector:
        surroundings, cycle = self.surroundings, len(self.results)
        assert surroundings
        # They are not in step, so each cycle gets its share. The first must hear from all.
        senders = self._offsets[cycle % self._turns :: self._turns] if cycle else self._offsets
        messages = [(name, _odometry(self.state, offset)) for name, offset in senders]
        marks = [time.perf_counter()]
        for name, message in messages:
            surroundings.add_neighbour_message(name, message, self.time)
        marks.append(time.perf_counter())
        fault = surroundings.update(now)
        marks.append(time.perf_counter())
        result = self.safety.filter(self.state, wanted, age=now - self.time)
        marks.append(time.perf_counter())
        if fault:
            raise SystemExit(f"the neighbours could not be followed: {fault}")
        self.results.append(result)
        self.seconds.append(np.diff(marks).tolist())
        self.in_reach.append(len(surroundings.tracks))
        return result.command


def _odometry(state: Vector, offset: complex) -> Fields:
    """The fields of a nav_msgs/Odometry, so that this needs no ROS."""
    x, y, yaw, speed = map(float, state[:4])
    pose = Fields(
        position=Fields(x=x + offset.real, y=y + offset.imag),
        orientation=Fields(z=math.sin(yaw / 2), w=math.cos(yaw / 2)),
    )
    twist = Fields(linear=Fields(x=speed, y=0.0))
    return Fields(header=Fields(frame_id=_FRAME), pose=Fields(pose=pose), twist=Fields(twist=twist))


def _timed_drive(count: int, near: int) -> _Convoy:
    rng = np.random.default_rng(0)  # so that the first few are the same in every fleet
    offsets = {
        f"robot{i}": cmath.rect(
            rng.uniform(*(_NEAR if i < near else _FAR)), rng.uniform(0, math.tau)
        )
        for i in range(count)
    }
    keys = {f"neighbours.{name}.radius": _RADIUS for name in offsets}
    config = load_config(find_config("jackal"), _NO_LIDAR | keys)
    guard = _Convoy(config, offsets)
    drive(config, World(), [0, 0, 0], held(_SPEED, 0.0), guard, _SECONDS, Conditions(lidar=None))
    return guard


def neighbours() -> Report:
    parts = (f"{part}: median, µs" for part in ("messages in", "`update`", "`filter`"))
    whole = "whole cycle: median / p99 / worst, µs"
    report = Report(("neighbours", "in reach", *parts, whole, "cycles that intervene"))
    for count, near in _FLEETS:
        runs = [_timed_drive(count, near) for _ in range(_REPEATS)]
        run = min(runs, key=lambda each: float(np.sum(each.seconds)))
        seconds = np.array(run.seconds[1:])  # the first cycle belongs to start-up
        report.add(
            str(count),
            f"{np.mean(run.in_reach):.0f}",
            *(f"{1e6 * median:,.0f}" for median in np.median(seconds, axis=0)),
            spread(seconds.sum(axis=1).tolist()),
            f"{np.mean([result.mode != Mode.PASS for result in run.results]):.0%}",
        )
    return report
