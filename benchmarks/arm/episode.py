"""One run of an arm under a driver and a guard, with delay and noise."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from backup_cbf_ros import SafetyFilter
from benchmarks.arm.plant import STEP, Judge, Plant
from benchmarks.arm.robots import Robot
from benchmarks.timing import Array

Driver: TypeAlias = Callable[[float, Array], Array]  # (time, measured positions) -> command
Guard: TypeAlias = Callable[[Array, Array], Array]  # (measured positions, command) -> command


@dataclass(frozen=True)
class Link:
    """How the arm is connected."""

    rate: float = 100.0
    delay: float = 0.02  # s
    noise: float = 0.0005  # rad, the standard deviation of each reading
    by_position: bool = False

    def values(self) -> dict[str, Any]:
        command = "position" if self.by_position else "velocity"
        return {"rate": self.rate, "filter.delay": self.delay, "arm.command": command}


@dataclass
class Episode:
    positions: Array  # at each step of the plant
    gaps: Array  # likewise: to the scene, between links, and to the joints' limits
    asked: Array  # in each cycle
    sent: Array

    @property
    def failed(self) -> bool:
        return bool(self.gaps.min() < 0)

    @property
    def travel(self) -> float:
        """Radians along the path in joint space."""
        return float(np.linalg.norm(np.diff(self.positions, axis=0), axis=1).sum())


class Filtered:
    """The filter as a guard, which keeps each result and how long it took."""

    def __init__(self, safety: SafetyFilter) -> None:
        safety.reset()
        self.safety, self.results, self.seconds = safety, [], []

    def __call__(self, positions: Array, command: Array) -> Array:
        began = time.perf_counter()
        result = self.safety.filter(positions, command)
        self.seconds.append(time.perf_counter() - began)
        self.results.append(result)
        return result.command


def with_scene(safety: SafetyFilter, scene: Mapping[str, Any]) -> Filtered:
    """A fresh start of `safety`, with `scene` in place of its own."""
    safety.reset()
    safety.tune({key: None for key in safety.config.given if key.startswith("scene.")} | {**scene})
    return Filtered(safety)


def run(
    robot: Robot,
    judge: Judge,
    driver: Driver,
    guard: Guard,
    link: Link,
    seconds: float,
    start: Array | None = None,
    seed: int = 0,
) -> Episode:
    """It ends at the first contact, or as a joint passes its limit."""
    start = np.array(robot.home if start is None else start, dtype=float)
    plant, rng, steps = (
        Plant(robot, start),
        np.random.default_rng(seed),
        round(1 / link.rate / STEP),
    )
    # A setpoint is reached over the period, as a velocity is held for it.
    in_flight = deque([(start if link.by_position else 0 * start, STEP)] * round(link.delay / STEP))
    positions, gaps, asked, sent = [], [], [], []
    for cycle in range(round(seconds * link.rate)):
        measured = plant.positions + link.noise * rng.standard_normal(len(start))
        asked.append(np.array(driver(cycle / link.rate, measured), dtype=float))
        sent.append(guard(measured, asked[-1]))
        for step in range(steps):
            in_flight.append((sent[-1], (steps - step) * STEP))
            command, due = in_flight.popleft()
            if link.by_position:
                plant.follow_position(command, due)
            else:
                plant.follow_velocity(command)
            positions.append(now := plant.positions)
            gaps.append((*judge.gaps(now), np.minimum(now - judge.lower, judge.upper - now).min()))
        if min(map(min, gaps[-steps:])) < 0:
            break
    return Episode(*map(np.array, (positions, gaps, asked, sent)))
