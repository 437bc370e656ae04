"""A base's commands and its motion, axis by axis, as the wheels and as the lidar saw it.

Motion comes from poses and never from odometry's twist, which is often averaged and so is late.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.calibration.ground.scan_matching import Surface, follow, steps_between
from backup_cbf_ros.calibration.ground.sweeps import sweeps
from backup_cbf_ros.calibration.recording import SPACING, Recording, Series
from backup_cbf_ros.calibration.response import Channel
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Mask

_GAP = 0.6  # s between readings, across which the motion is unknown
_JUMP = 5.0  # times the largest command: a pose that moves faster has jumped
_AT_REST = 0.1  # of the same
_STEERED = 0.15  # of the top speed: below this a car's turning says little about its steering


class Axis(NamedTuple):
    """One part of a base's command."""

    label: str
    unit: str
    column: int  # among forward, sideways and yaw


AXES = {
    "v": Axis("speed", "m/s", 0),
    "vx": Axis("speed", "m/s", 0),
    "vy": Axis("sideways speed", "m/s", 1),
    "omega": Axis("turn rate", "rad/s", 2),
    "steering": Axis("steering angle", "rad", 2),
}
Channels = dict[str, Channel]  # by the name of the input, forward speed first


def by_wheels(recording: Recording) -> Channels:
    """The motion that odometry claims."""
    poses = _odometry(recording)
    kept = [0]
    for index, time in enumerate(times := poses.times.tolist()):
        if time >= times[kept[-1]] + SPACING:
            kept.append(index)
    seen = np.ones((len(kept) - 1, 3), dtype=bool)
    return _channels(recording, Series(poses.times[kept], poses.values[kept]), seen)


def by_lidar(recording: Recording, mount: Array) -> Channels | None:
    """The motion that the scans show, or None if too few are from the time of the odometry."""
    wheels = _odometry(recording)
    found = sweeps(recording, recording.scans, mount)
    found = [sweep for sweep in found if wheels.times[0] < sweep.time < wheels.times[-1]]
    order = np.unique([sweep.time for sweep in found], return_index=True)[1]
    return (
        _channels(recording, *follow([found[i] for i in order], wheels)) if order[2:].size else None
    )


def in_view(recording: Recording) -> Mask:
    """Whether the latest scan would show a motion forward, sideways and in yaw; all, with none."""
    if (mount := recording.mount()) is None:
        return np.ones(3, dtype=bool)
    surface = Surface(sweeps(recording, recording.scans[-1:], mount)[0].points)
    return surface.match(surface.points, np.zeros(3)).seen


def _odometry(recording: Recording) -> Series:
    times, states = recording.series()[0]
    return Series(times, np.column_stack([states[:, :2], np.unwrap(states[:, 2])]))


def _channels(recording: Recording, poses: Series, seen: Mask) -> Channels:
    values, problem = recording.config.values, recording.config.problem
    steps, seconds = steps_between(poses.values), np.diff(poses.times)[:, None]
    half = steps[:, 2] / 2
    arc = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(-1j * half) / np.sinc(half / np.pi)
    rates = np.column_stack([arc.real, arc.imag, steps[:, 2]]) / seconds
    rates[~seen | (seconds > _GAP)] = np.nan
    states, (sent, commands) = recording.series()
    if "steering" in problem.inputs:
        rates[:, 2] = _steering(rates[:, 0], rates[:, 2], values)
        rates[~(np.abs(rates[:, 0]) > _STEERED * values["robot.max_speed"]), 2] = np.nan
        if recording.is_translated:
            commands[:, 1] = _steering(commands[:, 0], commands[:, 1], values)
    commands[np.abs(commands) < (values["robot.deadband"] or 0.0)] = 0.0
    channels, zero = {}, states.times[0]  # seconds since 1970 would leave a fit too few digits
    for name, command in zip(problem.inputs, commands.T, strict=True):
        means = rates[:, AXES[name].column]
        top = np.abs(command).max()
        means[np.abs(means) > _JUMP * top + 1] = np.nan
        # A motion that was under way at the start had commands that the recording lacks.
        means[: next(iter(np.flatnonzero(np.abs(means) < _AT_REST * top)), 0)] = np.nan
        channels[name] = Channel(Series(sent - zero, command), poses.times - zero, means)
    return channels


def _steering(speed: Array, turn_rate: Array, values: Mapping[str, Any]) -> Array:
    return np.asarray(
        np.arctan(values["robot.wheelbase"] * turn_rate / np.where(speed == 0, np.inf, speed))
    )
