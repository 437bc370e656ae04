"""The drives that every method must make, and how they are scored."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.map_file import load_map
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.drive import Conditions, Guard, drive
from backup_cbf_ros.sim.ground.drivers import PathFollower, RandomDriver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World

BARN_FOOTPRINT = [0.21, 0.165, -0.21, 0.165, -0.21, -0.165, 0.21, -0.165]
_BARN_POST, _BARN_START = 0.075, (-2.25, 3.0, math.pi / 2)
_GOAL_RADIUS, _TIME_LIMIT = 1.0, 100.0  # m and s, as in the BARN challenge
_STALL_TIME, _STALL_DISTANCE = 5.0, 0.05  # a robot that moves less than this has given up
_RANDOM_TIME = 20.0  # s
_MAP_STARTS = {"tb3_sandbox": (-2.0, -0.5, 0.0), "depot": (15.0, 7.7, 0.0)}
_LIDAR = Lidar(beams=360, range_max=5.0)


@dataclass(frozen=True)
class Trial:
    """One drive: along `path`, or at random if there is none."""

    name: str
    world: World
    start: Vector
    seed: int
    path: Array | None = None

    def run(self, config: Config, guard: Guard) -> Trip:
        lower, upper = config.problem.input_min, config.problem.input_max
        conditions = Conditions(lidar=_LIDAR, seed=self.seed)
        if self.path is None:
            driver = RandomDriver(lower, upper, self.seed)
            return drive(config, self.world, self.start, driver, guard, _RANDOM_TIME, conditions)
        follower, stalled = PathFollower(self.path, upper[0], upper[1]), _stall_watch()
        return drive(
            config, self.world, self.start, follower, guard, _TIME_LIMIT, conditions,
            over=lambda time, state: self.at_goal(state) or stalled(time, state),
        )  # fmt: skip

    def at_goal(self, state: Vector) -> bool:
        return self.path is not None and math.dist(state[:2], self.path[-1]) < _GOAL_RADIUS


@dataclass(frozen=True)
class Score:
    """One method on one group of trials. A drive ends at its first contact."""

    contacts: int
    goals: int
    time_to_goal: float  # s, the mean over the goals reached
    distance: float  # m, the mean
    closest: float  # m

    @classmethod
    def of(cls, trials: Sequence[Trial], trips: Sequence[Trip]) -> "Score":
        times = [
            trip.times[-1]
            for trial, trip in zip(trials, trips, strict=True)
            if trip.closest > 0 and trial.at_goal(trip.states[-1])
        ]
        return cls(
            contacts=sum(trip.closest <= 0 for trip in trips),
            goals=len(times),
            time_to_goal=float(np.mean(times)) if times else math.inf,
            distance=float(np.mean([trip.distance for trip in trips])),
            closest=min(trip.closest for trip in trips),
        )


def barn_trials(data: Path, seeds: int, *, follow: bool) -> Iterator[Trial]:
    """Each world under data/barn. Random drives start in the clutter, halfway along the path."""
    files = sorted((data / "barn").glob("world_*.csv"))
    for index, file in enumerate(files):
        centres = _table(file)
        world = World(posts=np.column_stack([centres, np.full(len(centres), _BARN_POST)]))
        path = _table(file.with_name(file.name.replace("world", "path")))
        for seed in range(index * seeds, (index + 1) * seeds):
            if follow:
                yield Trial(file.stem, world, _BARN_START, seed, path)
            else:
                yield Trial(file.stem, world, _roomiest(path[5:-5], centres), seed)


def map_trials(data: Path, name: str, seeds: int) -> Iterator[Trial]:
    """Random drives on one of Nav2's maps."""
    world = World.from_grid(load_map(data / "maps" / f"{name}.yaml"))
    for seed in range(seeds):
        yield Trial(name, world, _MAP_STARTS[name], seed)


def _table(file: Path) -> Array:
    return np.loadtxt(file, delimiter=",", skiprows=1)


def _roomiest(places: Array, posts: Array) -> Vector:
    room = np.linalg.norm(places[:, None] - posts, axis=2).min(axis=1)
    return [*places[room.argmax()], math.pi / 2]


def _stall_watch() -> Callable[[float, Vector], bool]:
    since, place = 0.0, (math.inf, math.inf)

    def stalled(time: float, state: Vector) -> bool:
        nonlocal since, place
        if math.dist(state[:2], place) > _STALL_DISTANCE:
            since, place = time, (state[0], state[1])
        return time - since > _STALL_TIME

    return stalled
