"""The figures of docs/quadrotor.md: the shipped file on rotorpy's Hummingbird."""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from benchmarks.case import ROOT
from benchmarks.report import Report

sys.path.insert(0, str(ROOT / "test"))
from support.rotorpy_quadrotor import Conditions, Flight, fly

Stick = Callable[[float], Any]
# Each is a direction for the stick and the wind, and a start 0.25 m from what lies that way.
_TARGETS = {
    "wall": ((1, 0, 0), (4.45, -2.0, 2.0)),
    "low corner": ((-1, -1, -1), (-4.45, -4.45, 0.55)),
    "high corner": ((1, -1, 1), (4.45, -4.45, 3.45)),
    "pillar": ((1, 1, 0), (1.757, 1.757, 2.0)),
}
_ROUGH = {"noise": 1.0, "delay": 2}
# The wind's speed, the seconds after which it sets in, and the rest of the conditions.
_WEATHER: dict[str, tuple[float, float, dict[str, Any]]] = {
    "calm": (0, 0, {}),
    "10% heavier": (0, 0, {"mass": 1.1}),
    "10% lighter": (0, 0, {"mass": 0.9}),
    "3 m/s": (3, 0, {}),
    "5 m/s": (5, 0, {}),
    "5 m/s, 10% heavier, noise, 20 ms": (5, 0, {"mass": 1.1, **_ROUGH}),
    "5 m/s, 10% lighter, noise, 20 ms": (5, 0, {"mass": 0.9, **_ROUGH}),
    "0 to 5 m/s at once, noise, 20 ms": (5, 4, _ROUGH),
    "5 m/s, rotor commands with noise of 0.05": (5, 0, {"dither": 0.05}),
    "20% heavier": (0, 0, {"mass": 1.2}),
    "7 m/s": (7, 0, {}),
    "10 m/s": (10, 0, {}),
}


def _filter(conditions: Conditions) -> SafetyFilter:
    return SafetyFilter.from_yaml(
        find_config("quadrotor"), {"filter.delay": conditions.delay / 100}
    )


def _pilots(way: tuple[int, ...], beside: tuple[float, ...]) -> dict[str, tuple[Stick, Any]]:
    far, push = (-0.7 * beside[0], 0.3 * beside[1] - 2, 2.0), (*way, 0)
    if way == (1, 1, 0):
        far = (-3.0, -3.0, 2.0)  # in line with the pillar
    sticks = np.random.default_rng(np.add(way, 1)).choice([-1.0, 0.0, 1.0], (20, 4))
    return {
        "charges": (lambda time: push, far),
        "pumps the stick": (lambda time: np.multiply(push, 1 if time % 1 < 0.7 else -1), beside),
        "lets go": (lambda time: (0, 0, 0, 0), beside),
        "random sticks": (lambda time: sticks[int(time / 0.8)], beside),
        "link lost at speed": (lambda time: push if time < 1.5 else None, far),
        "backup alone": (lambda time: None, beside),
    }


def _flights(speed: float, onset: float, rest: dict[str, Any]) -> Iterator[tuple[str, Flight]]:
    safety = _filter(Conditions(**rest))
    for seed, (way, beside) in enumerate(_TARGETS.values()):
        wind = speed * np.array([*way[:2], 0]) / math.hypot(*way[:2])
        conditions = Conditions(lambda time, wind=wind: wind * (time >= onset), **rest)
        for name, (stick, start) in _pilots(way, beside).items():
            yield name, fly(safety, stick, 8, conditions, start, seed)


def fence() -> Report:
    """The least clearance of each pilot in each weather, over the targets."""
    report = Report(("closest, m", *_pilots(*_TARGETS["wall"])))
    for title, weather in _WEATHER.items():
        closest: dict[str, float] = {}
        for name, flight in _flights(*weather):
            closest[name] = min(closest.get(name, math.inf), flight.closest)
        report.add(title, *(f"{each:.2f}" for each in closest.values()))
    return report


def endurance() -> Report:
    """Five minutes of the backup alone, with a velocity that reads 0.1 m/s too far inward."""
    report = Report(("backup alone for 300 s", "closest, m", "at the end, m"))
    for title, (way, beside) in _TARGETS.items():
        outward = np.array(way) / math.hypot(*way)
        wind = 5 * np.array([*way[:2], 0]) / math.hypot(*way[:2])
        mass = 0.9 if way[2] > 0 else 1.1
        conditions = Conditions(wind, mass, velocity_bias=tuple(-0.1 * outward), **_ROUGH)
        clearances = fly(_filter(conditions), lambda time: None, 300, conditions, beside).clearances
        report.add(title, f"{clearances.min():.2f}", f"{clearances[-1].min():.2f}")
    return report


def chatter() -> Report:
    """Total variation over all but the first half second, in which the pilot's own step dies."""
    flights = {
        "leans on a wall": ((1, 0, 0, 0), (2.0, -2.0, 2.0)),
        "slides along it": ((1, 0.06, 0, 0), (3.5, -4.0, 2.0)),
        "dives into a corner": ((1, -1, -1, 0.3), (2.0, -2.0, 2.0)),
        "rounds a pillar": ((1, 1, 0, 0), (0.0, 0.1, 2.0)),
        "backup alone": (None, (0.0, 0.0, 2.0)),
    }
    windy = Conditions(wind=(5, 0, 0), mass=1.1)
    weathers = Conditions(), windy, Conditions(noise=1.0), replace(windy, noise=1.0)
    report = Report(("variation, 1/s", "calm", "wind", "noise", "wind and noise"))
    safety = _filter(windy)
    for title, (stick, start) in flights.items():
        flown = [fly(safety, lambda time, s=stick: s, 6, each, start) for each in weathers]
        report.add(title, *(f"{flight.variation(5.5):.2f}" for flight in flown))
    return report


def main() -> None:
    tables = {table.__name__: table for table in (fence, endurance, chatter)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quadrotor", description=__doc__)
    parser.add_argument("--only", choices=tables, help="one table, in place of all")
    only = parser.parse_args().only
    for name in [only] if only else tables:
        print(f"{tables[name]()}\n", flush=True)


if __name__ == "__main__":
    main()
