"""One drive in closed loop, with slow and noisy sensors and late commands. No ROS."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.drivers import Driver
from backup_cbf_ros.sim.ground.guards import Filtered, Guard, Unguarded
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.people import Person, gaps_in_motion, peopled
from backup_cbf_ros.sim.ground.plant import Base, Plant
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World

__all__ = ["TICK", "Conditions", "Filtered", "Guard", "Unguarded", "drive", "run_cycles"]

TICK = 0.005  # s: events fall on these, and the clearance is measured at each
_FAR = 0.5  # m: larger clearances are not told apart
_BATCH = 1.0  # s of a drive whose clearances are measured in one go, for speed


@dataclass(frozen=True)
class Conditions:
    """How the simulated robot differs from an ideal one. None means as configured."""

    lidar: Lidar | None = field(default_factory=Lidar)  # one at each mount; None takes no scans
    scan_latency: float = 0.05  # s from a scan's last beam until it arrives
    odometry_rate: float = 20.0  # Hz
    speed_noise: float = 0.005  # of each measured speed, as a share of its largest command
    pose_noise: float = 0.0  # m and rad
    averaged: float = 0.0  # s over which the odometry's speeds are averaged
    delay: float | None = None  # s from a command until it acts
    lag: float | None = None  # s, of the simple plant; 0 is a plain rate limiter
    seed: int = 0
    plant: Callable[[Mapping[str, Any], Vector], Base] | None = None  # from values and a start


def drive(
    config: Config,
    world: World,
    start: Vector,
    driver: Driver,
    guard: Guard,
    duration: float,
    conditions: Conditions | None = None,
    over: Callable[[float, Vector], bool] = lambda time, state: False,
    people: Sequence[Person] = (),
) -> Trip:
    """Drive the configured robot until time is up, `over` says so, or it touches something.

    The guard gets odometry, and the driver sees the true pose. The trip ends at a contact, though
    both may have been asked for a second more. One of the `people` who walks into a robot at rest
    is no contact of the robot's.
    """
    shape, period = Shape.from_values(config.values), _ticks(config.settings.period) * TICK
    scene = partial(peopled, world, people)
    cycles = run_cycles(config, scene, start, driver, guard, conditions or Conditions(), over)
    cycles = islice(cycles, max(1, round(duration / period)))
    rows: list[tuple[Any, ...]] = []
    while batch := list(islice(cycles, max(1, round(_BATCH / period)))):
        poses = [pose[:3] for _, track, _, _ in batch for pose in track]
        gaps = world.clearance(shape, poses, _FAR)
        if people:
            times = batch[-1][0] - TICK * np.arange(len(poses))[::-1]
            gaps = np.minimum(gaps, gaps_in_motion(people, shape, times, np.array(poses)))
        gaps = gaps.reshape(len(batch), -1).min(axis=1)
        for (time, track, wanted, command), gap in zip(batch, gaps.tolist(), strict=True):
            rows.append((time, track[-1], wanted, command, gap))
            if gap <= 0:
                return Trip.from_rows(rows)
    return Trip.from_rows(rows)


def run_cycles(
    config: Config,
    scene: Callable[[float], World],
    start: Vector,
    driver: Driver,
    guard: Guard,
    given: Conditions,
    over: Callable[[float, Vector], bool],
) -> Iterator[tuple[float, list[list[float]], Vector, Vector]]:
    """For each control cycle: its end, the true state at each tick, and both commands.

    `scene` gives the world at a time.
    """
    values, rng = config.values, np.random.default_rng(given.seed)
    plant: Base = (
        given.plant(values, start)
        if given.plant
        else Plant.from_values(values, start, lag=given.lag)
    )
    noise = given.speed_noise * np.concatenate([np.zeros(3), config.problem.input_max])
    noise[:3] = given.pose_noise
    speeds: deque[Vector] = deque(maxlen=max(_ticks(given.averaged), 1))
    delay = _ticks(config.settings.delay if given.delay is None else given.delay)
    cycle, odometry = _ticks(config.settings.period), _ticks(1 / given.odometry_rate)
    lidar, mounts = given.lidar or Lidar(), _mounts(values) if given.lidar else {}
    scan_period, sweep = _ticks(1 / lidar.rate), _ticks(lidar.sweep)
    acting: Vector = [0.0] * (len(noise) - 3)
    in_flight: deque[tuple[int, Vector]] = deque()
    scans: deque[tuple[int, float, Scan]] = deque()
    track, tick = [plant.state], 0
    while True:
        now = tick * TICK
        speeds.append(plant.odometry[3:])
        if tick % odometry == 0:
            error = noise * rng.standard_normal(len(noise))
            guard.add_state(now, [*plant.odometry[:3], *np.array(speeds).mean(axis=0)] + error)
            seen = plant.state + error
        if tick >= sweep and (tick - sweep) % scan_period == 0:
            for frame, mount in mounts.items():
                scan = replace(
                    lidar.scan(scene(now), track[tick - sweep :], mount, rng), frame=frame
                )
                scans.append((tick + _ticks(given.scan_latency), now - sweep * TICK, scan))
        while scans and scans[0][0] <= tick:
            guard.add_scan(*scans.popleft()[1:])
        if tick % cycle == 0:
            wanted = driver(now, seen)
            command = guard.command(now, wanted)
            in_flight.append((tick + delay, [float(value) for value in command]))
        if in_flight and in_flight[0][0] <= tick:
            acting = in_flight.popleft()[1]
        plant.step(acting, TICK)
        track.append(plant.state)
        tick += 1
        if tick % cycle == 0:
            yield now + TICK, track[-cycle:], wanted, command
            if over(now, plant.state):
                return


def _mounts(values: Mapping[str, Any]) -> dict[str, Vector]:
    """By the frame of their scans: a further sensor's name, and none for `scan`."""
    keys = (key for key, mount in values.items() if key.endswith(".mount") and mount)
    return {"".join(key.split(".")[1:-1]): values[key] for key in keys}


def _ticks(seconds: float) -> int:
    return round(seconds / TICK)
