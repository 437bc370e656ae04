"""What finding motion adds to a scan of 1,080 beams, as more people come into view."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.motion.tracker import Tracker
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.people import Person, peopled
from backup_cbf_ros.surroundings import build_surroundings
from benchmarks.report import Report, spread
from benchmarks.sections.lidar import clutter

_CROWDS = (0, 1, 5, 20)
_LIDAR = Lidar(beams=1080)
_SECONDS, _SETTLING = 30.0, 1.0  # simulated; the first scans have no past to be compared with
_RADIUS, _SPEED = 0.4, 0.5  # m and m/s, of the robot's circle: it fits in the clutter's clearing
_ORBITS, _WALKING = (1.5, 3.5), 1.0  # m from the middle, and m/s
_REPEATS = 5


@dataclass
class _Run:
    """One entry for each scan."""

    tracking: list[float] = field(default_factory=list)  # s
    rest: list[float] = field(default_factory=list)  # s
    tracks: list[int] = field(default_factory=list)


def _walkers(count: int) -> list[Person]:
    """They circle the room both ways, so that all stay in range."""
    rng, times = np.random.default_rng(0), np.arange(-1.0, _SECONDS + 1.0, 0.05)
    people = []
    for i in range(count):
        radius, phase = rng.uniform(*_ORBITS), rng.uniform(0, math.tau)
        angles = phase + (-1) ** i * _WALKING / radius * times
        people.append(Person(times, radius * np.exp(1j * angles), has_legs=True))
    return people


def _recording(count: int, mount: Vector) -> list[tuple[float, list[float], Scan]]:
    """The time, the pose and the scan. Made beforehand, so that casting leaves the caches alone."""
    world, people, rng = clutter(), _walkers(count), np.random.default_rng(0)
    recording = []
    for now in np.arange(0.0, _SECONDS, 1 / _LIDAR.rate).tolist():
        yaw = _SPEED / _RADIUS * now
        pose = [_RADIUS * math.sin(yaw), -_RADIUS * math.cos(yaw), yaw]
        recording.append((now, pose, _LIDAR.scan(peopled(world, people, now), pose, mount, rng)))
    return recording


def _timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
    def timed(*arguments: Any) -> Any:
        began = time.perf_counter()
        result = function(*arguments)
        seconds.append(time.perf_counter() - began)
        return result

    return timed


def _replay(safety: SafetyFilter, recording: list[tuple[float, list[float], Scan]]) -> _Run:
    safety.reset()
    surroundings, run = build_surroundings(safety), _Run()
    assert surroundings
    following: list[float] = []
    with patch.object(Tracker, "follow", _timed(Tracker.follow, following)):
        for now, pose, scan in recording:
            surroundings.add_pose(now, pose)
            began = time.perf_counter()
            surroundings.add_scan("scan", scan, now)
            fault = surroundings.update(now)
            took = time.perf_counter() - began
            if fault or len(following) != 1:
                raise SystemExit(f"the scan at {now:.1f} s was not tracked: {fault}")
            tracking = following.pop()
            if now >= _SETTLING:
                run.tracking.append(tracking)
                run.rest.append(took - tracking)
                run.tracks.append(len(surroundings.tracks))
    return run


def tracking() -> Report:
    timed = (f"{what}: median / p99 / worst, µs" for what in ("tracking", "the rest"))
    report = Report(("people", "tracks: mean", *timed))
    safety = SafetyFilter.from_yaml(find_config("jackal"))
    for count in _CROWDS:
        recording = _recording(count, safety.config.values["scan.mount"])
        runs = [_replay(safety, recording) for _ in range(_REPEATS)]
        run = min(runs, key=lambda each: sum(each.tracking) + sum(each.rest))
        title = str(count or "none: still clutter")
        report.add(title, f"{np.mean(run.tracks):.1f}", spread(run.tracking), spread(run.rest))
    return report
