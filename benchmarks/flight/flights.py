"""One flight in closed loop, and the pilots who fly it. A pilot is `(time, state) -> command`."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.path import Path

from backup_cbf_ros import SafetyFilter
from benchmarks.flight.autopilots import STEP, Drone

Pilot = Callable[[float, np.ndarray], tuple[float, ...] | None]

# 24 x 20 m with a notch in its north side, and a field in which 10 m/s lasts.
YARD = [(-12, -10), (12, -10), (12, 10), (3, 10), (3, 4), (-3, 4), (-3, 10), (-12, 10)]
FIELD = [(-60, -40), (60, -40), (90, 0), (60, 40), (10, 40), (0, 15), (-10, 40), (-60, 40)]
FLOOR, CEILING = 1.0, 12.0
NOISE = np.repeat([0.02, 0.05], 3)  # m and m/s, standard deviations
DELAY = 0.04  # s


def fenced(fence: list[tuple[float, float]]) -> dict[str, object]:
    """The keys of such a fence."""
    flat = [float(each) for corner in fence for each in corner]
    return {"geofence.keep_in": flat, "geofence.floor": FLOOR, "geofence.ceiling": CEILING}


@dataclass
class Flight:
    """`states` has a row for each step of the physics, and the rest one for each cycle."""

    states: np.ndarray
    commands: np.ndarray
    results: list

    def inside(self, fence: list[tuple[float, float]]) -> np.ndarray:
        """Metres from the fence at each step, negative outside."""
        places, starts = self.states[:, None, :2], np.array(fence, float)
        sides = np.roll(starts, -1, axis=0) - starts
        along = np.clip(((places - starts) * sides).sum(-1) / (sides**2).sum(-1), 0, 1)
        distances = np.linalg.norm(places - starts - along[..., None] * sides, axis=-1).min(axis=1)
        return np.where(Path(starts).contains_points(places[:, 0]), distances, -distances)

    def closest(self, fence: list[tuple[float, float]]) -> float:
        """The least distance to the fence, the floor or the ceiling."""
        z = self.states[:, 2]
        return float(min(self.inside(fence).min(), z.min() - FLOOR, CEILING - z.max()))

    @property
    def top_speed(self) -> float:
        return float(np.hypot(*self.states[:, 3:5].T).max())


def fly(
    safety: SafetyFilter | None,
    loop: str,
    pilot: Pilot,
    seconds: float,
    start: tuple[float, float, float] = (0.0, 0.0, 6.0),
    wind: Callable[[float], np.ndarray] = lambda time: np.zeros(3),
    seed: int | None = 0,
    sense: Callable[[float, Drone], str | None] = lambda time, drone: None,
    obeys: Callable[[float], tuple[float, ...] | None] = lambda time: None,
) -> Flight:
    """With no `safety`, the pilot's command is only ramped, as rotorpy's loop flips on a step.

    With no `seed` there is no noise. `sense` may give a fault, and `obeys` another pilot's command,
    as in a flight mode that ignores the filter.
    """
    drone, rng = Drone(loop, start), np.random.default_rng(seed)
    period = safety.settings.period if safety else 0.02
    if safety:
        safety.reset()
    in_flight, sent = deque([np.zeros(4)] * round(DELAY / STEP)), np.zeros(4)
    states, commands, results = [], [], []
    for step in range(round(seconds / STEP)):
        time, state = step * STEP, np.concatenate([drone.state["x"], drone.state["v"]])
        if step % round(period / STEP) == 0:
            asked, measured = (
                pilot(time, state),
                state + NOISE * rng.normal(size=6) * (seed is not None),
            )
            if safety:
                fault = sense(time, drone)
                results.append(
                    safety.fallback(measured, fault) if fault else safety.filter(measured, asked)
                )
                sent = results[-1].command
            else:
                change = np.subtract(asked or (0, 0, 0, 0), sent)
                sent = sent + change * min(1.0, 3.0 * period / (np.linalg.norm(change) + 1e-12))
            commands.append(sent)
        in_flight.append(sent)
        acting = in_flight.popleft()
        drone.step(obeys(time) or acting, wind(time))
        states.append(state)
    return Flight(np.array(states), np.array(commands), results)


def stick(degrees: float, speed: float, climb: float = 0.0) -> tuple[float, ...]:
    """A command toward this bearing from east."""
    angle = math.radians(degrees)
    return speed * math.cos(angle), speed * math.sin(angle), climb, 0.0


def held(degrees: float, speed: float, climb: float = 0.0) -> Pilot:
    return lambda time, state: stick(degrees, speed, climb)


def pumped(degrees: float, speed: float, after: float, every: float) -> Pilot:
    """Flies up to the fence, and then throws the stick back and forth."""

    def pilot(time: float, state: np.ndarray) -> tuple[float, ...]:
        is_back = time > after and (time - after) % (1.6 * every) > every
        return stick(degrees + 180 * is_back, speed)

    return pilot


def let_go(degrees: float, speed: float, after: float, silent: bool = False) -> Pilot:
    """Centres the stick, or with `silent` stops sending."""
    idle = None if silent else (0.0, 0.0, 0.0, 0.0)
    return lambda time, state: stick(degrees, speed) if time < after else idle


def let_go_beside(
    fence: list[tuple[float, float]], degrees: float, speed: float, silent: bool
) -> Pilot:
    """The same, once it has come within 1.5 m of the fence."""
    released = [math.inf]

    def pilot(time: float, state: np.ndarray) -> tuple[float, ...] | None:
        is_near = Flight(state[None], state, []).inside(fence)[0] < 1.5
        released[0] = min(released[0], time if is_near else math.inf) if time else math.inf
        return let_go(degrees, speed, released[0], silent)(time, state)

    return pilot


def reckless(speed: float, seed: int, longest: float) -> Pilot:
    """Full stick in a new direction, and up or down, after up to `longest` seconds."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum(rng.uniform(0.2, longest, 400))
    sticks = [stick(rng.uniform(0, 360), speed, rng.choice([-3.0, 0.0, 3.0])) for _ in ends]
    return lambda time, state: sticks[np.searchsorted(ends, time)]


def blowing(
    degrees: float, speed: float = 5.0, gusts: float = 0.0
) -> Callable[[float], np.ndarray]:
    """A wind toward this bearing, which gusts by so many m/s either way."""
    way = np.array(stick(degrees, 1.0)[:3])
    return lambda time: way * (speed + gusts * math.sin(1.3 * time) * math.cos(0.4 * time))
