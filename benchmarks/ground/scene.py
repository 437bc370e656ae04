"""A scene, how it is driven, and the figures that judge it."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.sim.ground.drive import Conditions, Guard, Unguarded, drive
from backup_cbf_ros.sim.ground.drivers import Driver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground import measures
from benchmarks.ground.bench import fresh_filter, on_plant, robot_config

_STUCK_DISTANCE, _STUCK_TIME = 0.1, 5.0  # m and s
_PATIENCE = 3.0  # times as long as a drive should take
_SETTLING = 3.0  # s after which a robot that set off near a wall is leaning on it


@dataclass(frozen=True)
class Scene:
    """The driver gives (speed, turn rate), and has no memory."""

    name: str
    robot: str
    world: World
    driver: Driver
    seconds: float  # that the drive should take, or that it lasts if it has no goal
    arrived: Callable[[Vector], bool] | None = None
    start: Vector = (0.0, 0.0, 0.0)
    limits: Mapping[str, float] = field(default_factory=dict)  # the most, for each of FIGURES
    lidar: Lidar = Lidar()
    overrides: Mapping[str, Any] = field(default_factory=dict)
    wait: float = 0.25  # s at rest before the driver starts, in which the first scan comes
    placement: Vector = (0.0, 0.0, 0.0)  # of the scene in odometry's frame


@dataclass(frozen=True)
class Run:
    """A scene on a plant. Each drive is made when it is first needed."""

    scene: Scene
    plant: str = "simple"
    grip: float = 1.0
    seed: int = 0
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def config(self) -> Config:
        return robot_config(self.scene.robot, {**self.overrides, **self.scene.overrides})

    @cached_property
    def trip(self) -> Trip:
        return self._drive(_Placed(fresh_filter(self.config), self.scene), self.scene.lidar)

    @cached_property
    def unfiltered(self) -> Trip:
        return self._drive(Unguarded(), None)

    @cached_property
    def without_strays(self) -> Trip:
        lidar = replace(self.scene.lidar, strays=0)
        return self._drive(_Placed(fresh_filter(self.config), self.scene), lidar)

    @property
    def finished(self) -> bool:
        """Whether it touched nothing and, if it has a goal, reached that without being stuck."""
        arrived = self.scene.arrived
        return self.trip.closest > 0 and (arrived is None or bool(arrived(self.trip.states[-1])))

    def figures(self) -> dict[str, float]:
        """Those of every scene, and then this scene's own."""
        return {name: float(FIGURES[name](self)) for name in (*_ALWAYS, *self.scene.limits)}

    def misses(self) -> list[str]:
        """What is wrong with the drive, in words."""
        missed = [] if self.finished else ["stuck" if self.trip.closest > 0 else "contact"]
        figures, limits = self.figures(), {"surplus cycles": 0, **self.scene.limits}
        return missed + [
            f"{k} over {most:g}" for k, most in limits.items() if not figures[k] <= most
        ]

    def _drive(self, guard: Guard, lidar: Lidar | None) -> Trip:
        scene, stalled = self.scene, measures.stall_watch(_STUCK_DISTANCE, _STUCK_TIME)
        sideways = [0.0] * (self.config.values["system.model"] == "holonomic")

        def driver(time: float, state: Vector) -> Vector:
            speed, turn = scene.driver(time - scene.wait, state) if time >= scene.wait else (0, 0)
            return [speed, *sideways, turn]

        def over(time: float, state: Vector) -> bool:
            if scene.arrived is None or time < scene.wait:
                return False
            return scene.arrived(state) or stalled(time, state)

        seconds = scene.wait + scene.seconds * (_PATIENCE if scene.arrived else 1)
        conditions = on_plant(Conditions(lidar, seed=self.seed), self.plant, self.grip)
        return drive(
            self.config, scene.world, scene.start, driver, guard, seconds, conditions, over
        )


class _Placed:
    """Reports poses in odometry's frame, with the yaw wrapped as a quaternion's is."""

    def __init__(self, guard: Guard, scene: Scene) -> None:
        self._guard, self._placement = guard, scene.placement
        self.add_scan, self.command = guard.add_scan, guard.command

    def add_state(self, time: float, state: Vector) -> None:
        x, y, yaw = self._placement
        place = complex(x, y) + cmath.rect(1, yaw) * complex(state[0], state[1])
        heading = math.remainder(yaw + state[2], math.tau)
        self._guard.add_state(time, np.array([place.real, place.imag, heading, *state[3:]]))


def _time(run: Run, trip: Trip) -> float:
    return float(trip.times[-1] - run.scene.wait)


def _last_second(trip: Trip) -> Array:
    return trip.states[trip.times > trip.times[-1] - 1]


_ALWAYS = ("time", "gap", "surplus cycles")
# In metres, seconds and radians, unless the name says otherwise.
FIGURES: dict[str, Callable[[Run], Any]] = {
    "time": lambda run: _time(run, run.trip),
    "gap": lambda run: run.trip.closest,
    "surplus cycles": lambda run: measures.surplus(run.trip, run.config).sum(),
    "top speed sent": lambda run: np.abs(run.trip.commands[:, 0]).max(),
    "top turn sent": lambda run: np.abs(run.trip.commands[:, -1]).max(),
    "degrees turned": lambda run: np.degrees(abs(run.trip.states[:, 2] - run.scene.start[2]).max()),
    "final speed": lambda run: np.abs(_last_second(run.trip)[:, 3]).mean(),
    "mean chatter": lambda run: measures.variation_each_second(run.trip, _SETTLING).mean(),
    "worst chatter": lambda run: measures.variation_each_second(run.trip, _SETTLING).max(),
    "variation ratio": lambda run: measures.variation_ratio(run.trip),
    "speed pulse": lambda run: measures.largest_pulse(run.trip),
    "speed lost": lambda run: 1 - run.trip.distance / run.without_strays.distance,
    "time ratio": lambda run: _time(run, run.trip) / _time(run, run.unfiltered),
    "unfiltered gap": lambda run: run.unfiltered.closest,
}
