"""One drive in closed loop, with slow and noisy sensors and late commands. No ROS."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.result import FilterResult
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.ground.drivers import Driver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from backup_cbf_ros.surroundings import build_surroundings

TICK = 0.005  # s: events fall on these, and the clearance is measured at each
_FAR = 0.5  # m: larger clearances are not told apart


class Guard(Protocol):
    """What stands between the driver and the wheels."""

    def add_state(self, time: float, state: Vector) -> None: ...
    def add_scan(self, time: float, scan: Scan) -> None: ...
    def command(self, now: float, wanted: Vector) -> Vector: ...


class Unguarded:
    """Passes every command."""

    def add_state(self, time: float, state: Vector) -> None:
        self.time, self.state = time, state

    def add_scan(self, time: float, scan: Scan) -> None:
        self.scan = scan

    def command(self, now: float, wanted: Vector) -> Vector:
        return wanted


class Filtered(Unguarded):
    """The safety filter, fed as the node feeds it."""

    def __init__(self, config: Config) -> None:
        self.safety = SafetyFilter(config)
        self.results: list[FilterResult] = []
        self._surroundings = build_surroundings(self.safety)

    def add_state(self, time: float, state: Vector) -> None:
        super().add_state(time, state)
        if self._surroundings:
            self._surroundings.add_pose(time, (state[0], state[1], state[2]))

    def add_scan(self, time: float, scan: Scan) -> None:
        if self._surroundings:
            self._surroundings.add_scan("scan", scan, time)

    def command(self, now: float, wanted: Vector) -> Vector:
        age = now - self.time
        if fault := self._surroundings and self._surroundings.update(now):
            self.results.append(self.safety.fallback(self.state, fault, age=age))
        else:
            self.results.append(self.safety.filter(self.state, wanted, age=age))
        return self.results[-1].command


@dataclass(frozen=True)
class Conditions:
    """How the simulated robot differs from an ideal one. None means as configured."""

    lidar: Lidar = field(default_factory=Lidar)
    scan_latency: float = 0.05  # s from a scan until it arrives
    odometry_rate: float = 20.0  # Hz
    speed_noise: float = 0.005  # of each measured speed, as a share of its largest command
    delay: float | None = None  # s from a command until it acts
    lag: float | None = None  # s; 0 is a plain rate limiter
    seed: int = 0


def drive(
    config: Config,
    world: World,
    start: Vector,
    driver: Driver,
    guard: Guard,
    duration: float,
    conditions: Conditions | None = None,
    over: Callable[[float, Vector], bool] = lambda time, state: False,
) -> Trip:
    """Drive the configured robot until time is up, `over` says so, or it touches something."""
    values, given = config.values, conditions or Conditions()
    plant, shape = Plant.from_values(values, start, lag=given.lag), Shape.from_values(values)
    rng = np.random.default_rng(given.seed)
    noise = given.speed_noise * np.concatenate([np.zeros(3), config.problem.input_max])
    delay = config.settings.delay if given.delay is None else given.delay
    cycle, odometry, sweep = (
        _ticks(1 / rate) for rate in (config.settings.rate, given.odometry_rate, given.lidar.rate)
    )
    acting: Vector = [0.0] * len(plant.motors)
    in_flight: deque[tuple[int, Vector]] = deque()
    scans: deque[tuple[int, float, Scan]] = deque()
    rows, poses = [], []
    for tick in range(max(1, round(duration / TICK / cycle)) * cycle):
        now = tick * TICK
        if tick % odometry == 0:
            measured = plant.state + noise * rng.standard_normal(len(noise))
            guard.add_state(now, measured)
        if tick % sweep == 0 and values["scan.mount"]:
            scan = given.lidar.scan(world, plant.state, values["scan.mount"], rng)
            scans.append((tick + _ticks(given.scan_latency), now, scan))
        if scans and scans[0][0] <= tick:
            guard.add_scan(*scans.popleft()[1:])
        if tick % cycle == 0:
            wanted = driver(now, measured)
            command = guard.command(now, wanted)
            in_flight.append((tick + _ticks(delay), command))
        if in_flight and in_flight[0][0] <= tick:
            acting = in_flight.popleft()[1]
        plant.step(acting, TICK)
        poses.append(plant.state)
        if len(poses) == cycle:
            clearance = world.clearance(shape, poses, _FAR).min()
            rows.append((now + TICK, plant.state, wanted, command, clearance))
            poses = []
            if clearance <= 0 or over(now, plant.state):
                break
    return Trip.from_rows(rows)


def _ticks(seconds: float) -> int:
    return round(seconds / TICK)
