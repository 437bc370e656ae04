"""A depth camera's frame taken in, against one NumPy copy of its bytes."""

import time
from collections.abc import Callable
from types import SimpleNamespace as Fields
from typing import Any

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.perception.settings import CLOUD_TYPE
from backup_cbf_ros.surroundings import build_surroundings
from benchmarks.depth_camera import HEIGHT, MOUNT, WIDTH, depth_points, packed
from benchmarks.report import Report

_REPEATS = 40
_CAMERA = {"scan.type": CLOUD_TYPE, "scan.mount": MOUNT}
_VEHICLES = {"Jackal": ("jackal", (0.0, 0.0, 0.0)), "multirotor": ("px4", (0.0, 0.0, 1.5, 0.0))}


def _message(points: Any, step: int, rows: int) -> Any:
    return Fields(
        header=Fields(frame_id="camera"),
        height=rows,
        width=len(points) // rows,
        fields=[Fields(name=name, offset=4 * i, datatype=7) for i, name in enumerate("xyz")],
        is_bigendian=False,
        point_step=step,
        row_step=step * len(points) // rows,
        data=packed(points, step),
    )


def _seconds(work: Callable[[], object]) -> float:
    began = time.thread_time()
    work()
    return time.thread_time() - began


def _take_in(safety: SafetyFilter, pose: tuple[float, ...], messages: list[Any]) -> list[float]:
    """The median seconds for a cloud, and for a copy of its bytes."""
    world, times = build_surroundings(safety), []
    assert world
    for i in range(_REPEATS):
        now, message = i / 15, messages[i % len(messages)]
        world.add_pose(now, pose)
        copying = _seconds(np.frombuffer(message.data, np.uint8).copy)
        began = time.thread_time()
        world.add_message("scan", message, now)
        if fault := world.update(now):
            raise SystemExit(fault)
        times.append((time.thread_time() - began, copying))
    return list(np.median(times, axis=0))


def cloud() -> Report:
    report = Report(("robot", "cloud", "bytes a point", "taken in, µs", "one copy, µs", "ratio"))
    rng = np.random.default_rng(0)
    frames = [depth_points(rng) for _ in range(5)]
    shuffled = [rng.permutation(each) for each in frames]
    for title, (name, pose) in _VEHICLES.items():
        safety = SafetyFilter.from_yaml(find_config(name), _CAMERA)
        for order, clouds, rows in (
            (f"{WIDTH} x {HEIGHT}", frames, HEIGHT),
            ("in no order", shuffled, 1),
        ):
            for step in (16, 32):
                ours, copy = _take_in(safety, pose, [_message(each, step, rows) for each in clouds])
                times = f"{1e6 * ours:,.0f}", f"{1e6 * copy:,.0f}"
                report.add(title, order, str(step), *times, f"{ours / copy:.1f}")
    return report
