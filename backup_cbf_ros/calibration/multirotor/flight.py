"""A recorded flight as commands and velocities in the world's frame, evenly spaced in time."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from backup_cbf_ros.calibration.recording import CalibrationError, Recording
from backup_cbf_ros.config import Config
from backup_cbf_ros.config.assembly import layouts
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.replay.state_topics import state_needs
from backup_cbf_ros.replay.topics import Need
from backup_cbf_ros.robots.multirotor.frames import Frames

STEP = 0.02  # s
_GAP = 0.3  # s between two states, over which the motion counts as unseen
_COMPARED = 0.5  # s over which the velocity is held against the positions
_MOVING, _SLACK, _SHARE = 1.0, 0.3, 0.15  # m/s; and by how many m/s and what share they may differ
_WRONG = 0.25  # of the time in motion


class FlightRecording(Recording):
    """Looks for mavros's topics, and for no lidar."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        commands = Need("mavros/setpoint_velocity/cmd_vel", self.needs["cmd_vel"].types)
        states = state_needs(config, "mavros/local_position/odom", "mavros/local_position/pose")
        self.needs = states | {"cmd_vel": commands}


class Flight(NamedTuple):
    """A row of x, y and z for each `STEP`."""

    commands: Array  # m/s, as the autopilot got them
    velocities: Array  # m/s, NaN where unseen


def flight_of(recording: Recording) -> Flight:
    """Raises CalibrationError."""
    (times, states), (sent, commands) = recording.series()
    config = recording.config
    if layouts(config.values, config.problem.model).state.is_translated:
        turn = Frames(recording).state_from_odometry
        states = np.array([turn(row, 0.0) for row in states.tolist()])
    is_sound = np.isfinite(states).all(axis=1)
    times, states = times[is_sound], states[is_sound]
    if len(times) < 2:
        raise CalibrationError("the recording holds no usable odometry: its attitude is unset")
    grid = np.arange(times[0], times[-1], STEP)
    states = np.column_stack([np.interp(grid, times, column) for column in states.T[:6]])
    gaps = np.diff(times, append=times[-1])[np.searchsorted(times, grid, "right") - 1]
    states[gaps > _GAP] = np.nan
    _check_the_frame(states[:, :3], states[:, 3:])
    # An autopilot holds the last command. Each row is the one in force half way to the next row.
    held = np.vstack([np.zeros(3), commands[:, :3]])[np.searchsorted(sent, grid + STEP / 2)]
    return Flight(held, states[:, 3:])


def smoothed(values: Array, seconds: float) -> Array:
    """The mean over so many `seconds` around each row, which is NaN if it takes in one."""
    size = 2 * round(seconds / STEP / 2) + 1
    means, gaps = (
        uniform_filter1d(each, size, axis=0, mode="nearest")
        for each in (np.nan_to_num(values), np.isnan(values).astype(float))
    )
    return np.where(gaps > 0.5 / size, np.nan, means)


def _check_the_frame(positions: Array, velocities: Array) -> None:
    half = round(_COMPARED / STEP / 2)
    implied = (positions[2 * half :] - positions[: -2 * half]) / (2 * half * STEP)
    errors = np.linalg.norm(smoothed(velocities, _COMPARED)[half:-half] - implied, axis=1)
    speeds = np.linalg.norm(implied, axis=1)
    is_wrong = (errors > _SLACK + _SHARE * speeds)[speeds > _MOVING]
    if is_wrong.sum() > max(_WRONG * len(is_wrong), 4 * half):  # one jump spoils 2 * half rows
        raise CalibrationError(
            "the measured velocity disagrees with the positions: is state.twist_frame right? "
            "It is `body` for mavros's local_position/odom, and `world` for its velocity_local"
        )
