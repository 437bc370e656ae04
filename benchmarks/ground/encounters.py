"""Scenes with people who do not look, each timed to meet the robot."""

import cmath
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from backup_cbf_ros.sim.ground.drive import Conditions, Guard, Unguarded, drive
from backup_cbf_ros.sim.ground.drivers import goal_seeker, held
from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.trip import Trip
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import fresh_filter, on_plant, robot_config

ROBOTS = (("jackal", 1.0), ("jackal", 1.5), ("turtlebot4", 0.4))  # with m/s
PACES = (0.8, 1.15, 1.5)  # m/s
BEARINGS = {"ahead": math.pi, "left": -math.pi / 2, "right": math.pi / 2}  # where they come from
MEETING = 4.0  # s from the start
_STEP = 0.05  # s between a wanderer's places
_PATIENCE = 25.0  # s on top of the time that the drive should take


@dataclass(frozen=True)
class Encounter:
    """The robot drives along x at `speed`, for twice the way to the meeting."""

    name: str
    robot: str
    speed: float
    people: list[Person]
    seed: int = 0
    world: World = field(default_factory=World)

    @property
    def goal(self) -> float:
        return 2 * MEETING * self.speed

    def run(
        self,
        overrides: Mapping[str, Any] | None = None,
        plant: str = "simple",
        guarded: bool = True,
    ) -> Trip:
        """Odd seeds steer at a point beyond the goal, and even ones hold the stick."""
        config = robot_config(self.robot, overrides)
        guard: Guard = fresh_filter(config) if guarded else Unguarded()
        driver = (
            goal_seeker(self.goal + 2, self.speed, 1.5) if self.seed % 2 else held(self.speed, 0)
        )
        return drive(
            *(config, self.world, [0, 0, 0], driver, guard, 2 * MEETING + _PATIENCE),
            on_plant(Conditions(seed=self.seed), plant),
            lambda time, state: state[0] > self.goal,
            self.people,
        )


def _hall(seed: int) -> World:
    """Every other pair of seeds has walls in sight. The rest have open ground."""
    return World(blocks=[box(4, y, 30, 0.2) for y in (-6.5, 6.5)]) if seed % 4 > 1 else World()


def straight_walks(seed: int = 0) -> Iterator[Encounter]:
    """Each robot, pace and bearing, with the person a little early and a little late."""
    for robot, speed in ROBOTS:
        for pace in PACES:
            for side, bearing in BEARINGS.items():
                for late in (0.0, 0.25):
                    seed += 1
                    place = complex(speed * (MEETING - 0.25), 0.4 * late * (side == "ahead"))
                    person = Person.meeting(place, MEETING + late, cmath.rect(pace, bearing))
                    name = f"{robot} {speed:g}/{side} {pace:g}/{late:g}"
                    yield Encounter(name, robot, speed, [person], seed, _hall(seed))


def wanderer(seed: int) -> Encounter:
    """One who stops, starts and turns at up to 1.5 m/s^2 and 2 m/s, to meet the robot."""
    rng = np.random.default_rng(seed)
    robot, speed = ROBOTS[seed % len(ROBOTS)]
    times = np.arange(0.0, 2 * MEETING + _PATIENCE, _STEP)
    heading, until = rng.uniform(0.25, 1.75) * math.pi, 1.5
    velocities = [wanted := cmath.rect(rng.uniform(0.8, 1.5), heading)]
    for time in times[1:]:
        if time > until:
            is_leaving = time > 2 * MEETING
            until = math.inf if is_leaving else time + rng.uniform(0.6, 1.6)
            heading += rng.uniform(-1.5, 1.5)
            stops = wanted and rng.random() < 0.4 and not is_leaving
            wanted = 0j if stops else cmath.rect(rng.uniform(0.8, 2.0), heading)
        change = wanted - velocities[-1]
        velocities.append(velocities[-1] + change * min(1.5 * _STEP / (abs(change) + 1e-12), 1))
    places = np.cumsum(velocities) * _STEP
    places += speed * (MEETING - 0.25) - places[round(MEETING / _STEP)]
    person = Person(times, places)
    if np.abs(places[times < 1] - speed * times[times < 1]).min() < 1.5:
        return replace(wanderer(seed + 3000), seed=seed)  # not yet seen to move
    return Encounter(
        f"{robot} {speed:g}/wanderer {seed}", robot, speed, [person], seed, _hall(seed)
    )
