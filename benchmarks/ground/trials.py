"""The drives that every method must make, and how they are scored."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.map_file import load_map
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.drive import Conditions, Guard, drive
from backup_cbf_ros.sim.ground.drivers import PathFollower, RandomDriver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import on_plant
from benchmarks.ground.measures import stall_watch

BARN_FOOTPRINT = [0.21, 0.165, -0.21, 0.165, -0.21, -0.165, 0.21, -0.165]
_BARN_POST, _BARN_START = 0.075, (-2.25, 3.0, math.pi / 2)
_BARN_TEST_WORLDS = range(0, 300, 6)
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
    plant: str = "simple"
    grip: float = 1.0

    def run(self, config: Config, guard: Guard) -> Trip:
        lower, upper = config.problem.input_min, config.problem.input_max
        conditions = on_plant(Conditions(lidar=_LIDAR, seed=self.seed), self.plant, self.grip)
        if self.path is None:
            driver = RandomDriver(lower, upper, self.seed)
            return drive(config, self.world, self.start, driver, guard, _RANDOM_TIME, conditions)
        follower = PathFollower(self.path, upper[0], upper[1])
        stalled = stall_watch(_STALL_DISTANCE, _STALL_TIME)
        return drive(
            config, self.world, self.start, follower, guard, _TIME_LIMIT, conditions,
            over=lambda time, state: self.at_goal(state) or stalled(time, state),
        )  # fmt: skip

    def at_goal(self, state: Vector) -> bool:
        return self.path is not None and math.dist(state[:2], self.path[-1]) < _GOAL_RADIUS


@dataclass(frozen=True)
class Score:
    """One method on one group of trials. A drive ends at its first contact."""

    gaps: Array  # m, the least of each drive
    times: Array  # s to the goal: inf where it was not reached
    distance: float  # m, the mean

    @classmethod
    def of(cls, trials: Sequence[Trial], trips: Sequence[Trip]) -> "Score":
        times = [
            trip.times[-1] if trip.closest > 0 and trial.at_goal(trip.states[-1]) else math.inf
            for trial, trip in zip(trials, trips, strict=True)
        ]
        distance = float(np.mean([trip.distance for trip in trips]))
        return cls(np.array([trip.closest for trip in trips]), np.array(times), distance)

    @property
    def contacts(self) -> int:
        return int((self.gaps <= 0).sum())

    @property
    def reached(self) -> NDArray[np.bool_]:
        return np.isfinite(self.times)

    @property
    def time_to_goal(self) -> float:
        """The mean over the goals reached, s."""
        return float(self.times[self.reached].mean()) if self.reached.any() else math.inf


def score(config: Config, trials: Sequence[Trial], guard: Callable[[], Guard]) -> Score:
    """Each trial gets a fresh guard."""
    return Score.of(trials, [trial.run(config, guard()) for trial in trials])


def barn_trials(data: Path, seeds: int, *, follow: bool) -> Iterator[Trial]:
    """Each test world under data/barn. Random drives start in the clutter, along the path."""
    files = [data / "barn" / f"world_{number}.csv" for number in _BARN_TEST_WORLDS]
    for index, file in enumerate(filter(Path.exists, files)):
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
