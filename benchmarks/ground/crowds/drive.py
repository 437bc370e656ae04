"""One drive through a crowd: late sensors and commands between ir-sim and a guard."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, Guard, Unguarded
from backup_cbf_ros.sim.ground.drivers import goal_seeker
from backup_cbf_ros.sim.ground.shape import Shape
from benchmarks.ground.bench import robot_config
from benchmarks.ground.crowds.scenes import GOAL, SCENES
from benchmarks.ground.crowds.simulator import LIDAR, STEP, Simulator
from benchmarks.ground.rules import Monitor
from benchmarks.ground.tuning import TUNED

ROBOTS = {"jackal": ("Jackal", 1.5), "turtlebot4": ("TurtleBot 4", 0.46)}  # m/s asked for
METHODS = {
    "none": "no filter",
    "bold": "time to collision, bold",
    "cautious": "time to collision, cautious",
    "untracked": "this filter, not tracking",
    "filter": "**this filter**",
}
GOAL_RADIUS, TIME_LIMIT = 0.3, 90.0  # m and s
_AT_REST = 0.03  # m/s of the outline
_TURN_RATE = 1.5  # rad/s that the driver asks for at most
_TUNINGS = {"bold": "most goals", "cautious": "no contact"}
_SENSING = Conditions()


class Moment(NamedTuple):
    """The end of a step."""

    time: float
    state: list[float]
    wanted: Vector
    command: Vector
    speed: float  # m/s of the outline, at most

    @property
    def is_moving(self) -> bool:
        return self.speed > _AT_REST


@dataclass(frozen=True)
class Contact:
    """One unbroken overlap with one thing."""

    began: float  # s
    first_speed: float  # m/s of the robot's outline as it began
    top_speed: float  # and until it ended


@dataclass(frozen=True)
class Outcome:
    """What a drive came to."""

    contacts: list[Contact]
    time: float  # s to the goal: inf if it was not reached
    crowd_speed: float  # m/s, the most of anyone
    crowd_acceleration: float  # m/s^2

    @property
    def in_motion(self) -> list[Contact]:
        return [contact for contact in self.contacts if contact.top_speed > _AT_REST]

    @property
    def began_in_motion(self) -> bool:
        """People walk through the robot, so it can also set off while one still overlaps it."""
        return any(contact.first_speed > _AT_REST for contact in self.contacts)


@dataclass(frozen=True)
class Drive:
    """Keys of SCENES, ROBOTS and METHODS, a seed, and changes to the robot's file."""

    scene: str
    robot: str
    method: str
    seed: int
    overrides: Mapping[str, Any]

    def __str__(self) -> str:
        return f"--only {self.scene} {self.robot} {self.method} --seed {self.seed}"

    @property
    def config(self) -> Config:
        untracked = {"tracking.enabled": False} if self.method == "untracked" else {}
        return robot_config(self.robot, {**self.overrides, **untracked})

    def run(self, watch: Callable[[Simulator, Moment], None] | None = None) -> Outcome:
        """A contact does not end it, so that every method has a time to the goal."""
        ongoing: dict[int, Contact] = {}
        ended: list[Contact] = []
        time, loop = math.inf, _Loop(self.config, self._guard(), ROBOTS[self.robot][1], self.seed)
        with closing(Simulator(self.config.values, SCENES[self.scene], self.seed)) as world:
            places = [world.places]
            for step in range(_steps(TIME_LIMIT)):
                moment = loop.step(world, step)
                places.append(world.places)
                ended += [ongoing.pop(key) for key in ongoing.keys() - world.touched]
                for key in world.touched:
                    contact = ongoing.get(key, Contact(moment.time, moment.speed, 0.0))
                    ongoing[key] = replace(contact, top_speed=max(contact.top_speed, moment.speed))
                if watch:
                    watch(world, moment)
                if abs(complex(*moment.state[:2]) - GOAL) < GOAL_RADIUS:
                    time = moment.time
                    break
        # From the places, so that a jump would show too.
        speed, acceleration = (np.abs(np.diff(places, n, axis=0)).max() / STEP**n for n in (1, 2))
        return Outcome([*ended, *ongoing.values()], time, float(speed), float(acceleration))

    def _guard(self) -> Guard:
        if self.method in _TUNINGS:
            return Monitor(self.config, TUNED["time to collision"][_TUNINGS[self.method]])
        # A reset filter differs from a new one in the last digits, which a crowd magnifies.
        return Unguarded() if self.method == "none" else Filtered(self.config)


class _Loop:
    """Odometry, scans and commands are as slow, late and noisy as in our own simulator."""

    def __init__(self, config: Config, guard: Guard, speed: float, seed: int) -> None:
        top_speed, top_turn_rate = config.problem.input_max
        self._guard, self._rng = guard, np.random.default_rng([seed, 3])
        self._driver = goal_seeker(GOAL, min(speed, top_speed), min(_TURN_RATE, top_turn_rate))
        self._noise = _SENSING.speed_noise * np.array([0, 0, 0, top_speed, top_turn_rate])
        self._reach = Shape.from_values(config.values).reach
        self._cycle, self._delay = _steps(config.settings.period), _steps(config.settings.delay)
        self._scans: deque[tuple[int, float, Scan]] = deque()
        self._in_flight: deque[tuple[int, Vector]] = deque()
        self._acting: Vector = [0.0, 0.0]

    def step(self, world: Simulator, step: int) -> Moment:
        now = step * STEP
        if step % _steps(1 / _SENSING.odometry_rate) == 0:
            self._seen = world.state + self._noise * self._rng.standard_normal(5)
            self._guard.add_state(now, self._seen)
        if step % _steps(1 / LIDAR.rate) == 0:
            self._scans.append((step + _steps(_SENSING.scan_latency), now, world.scan()))
        if self._scans and self._scans[0][0] <= step:
            self._guard.add_scan(*self._scans.popleft()[1:])
        if step % self._cycle == 0:
            self._wanted = self._driver(now, self._seen)
            self._command = [float(value) for value in self._guard.command(now, self._wanted)]
            self._in_flight.append((step + self._delay, self._command))
        if self._in_flight and self._in_flight[0][0] <= step:
            self._acting = self._in_flight.popleft()[1]
        world.step(self._acting)
        state = world.state
        speed = abs(state[3]) + self._reach * abs(state[4])
        return Moment(now + STEP, state, self._wanted, self._command, speed)


def check_timing(config: Config) -> None:
    """Raise ValueError unless the control period and the delay are whole steps."""
    for key, seconds in (("rate", config.settings.period), ("filter.delay", config.settings.delay)):
        if not math.isclose(_steps(seconds) * STEP, seconds):
            raise ValueError(f"{key} must give a multiple of the simulator's step, {STEP} s")


def _steps(seconds: float) -> int:
    return round(seconds / STEP)
