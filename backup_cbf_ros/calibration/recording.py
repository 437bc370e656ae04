"""The messages of a drive as arrays on one clock, whether from a bag or from a running robot."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.config import Config
from backup_cbf_ros.config.assembly import layouts
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError, ConfigError
from backup_cbf_ros.parameters.sensing import sensing_settings
from backup_cbf_ros.perception.frames import from_mount
from backup_cbf_ros.perception.messages import frame_name, read_scan, read_transforms
from backup_cbf_ros.perception.readings import Scan, SensingError
from backup_cbf_ros.perception.settings import SCAN_TYPE, SensorSettings
from backup_cbf_ros.perception.transforms import TransformTree
from backup_cbf_ros.replay.state_topics import TWIST, state_needs
from backup_cbf_ros.replay.topics import Need
from backup_cbf_ros.robots.messages import MessageLayout
from backup_cbf_ros.runtime.fields import BadMessageError, reader
from backup_cbf_ros.runtime.pairing import Pairing

LONGEST = 600.0  # s
SPACING = 0.075  # s: readings closer in time than this show more jitter than motion
_MOST_BEAMS = 2000  # kept of a scan
_LARGEST = 1e9  # of a number that can be true
_LATEST = 0.3  # s from a stamp to its arrival, beyond which the two are on different clocks


class CalibrationError(BackupCbfError):
    """A recording that cannot be calibrated from."""


class Series(NamedTuple):
    """Rows of values, and the time of each in seconds."""

    times: Array
    values: Array


class Recording:
    """Takes the messages that `needs` names. Those that hold no numbers are left out."""

    def __init__(self, config: Config) -> None:
        self.config = config
        lidars = [s for s in sensing_settings(config.values).sensors if s.type == SCAN_TYPE]
        self.lidar = lidars[0] if lidars else SensorSettings()
        self._state = layouts(config.values, config.problem.model).state
        self._command_layouts = _command_layouts(config)
        self.needs = state_needs(config, "odom") | {
            "cmd_vel": Need("cmd_vel", list(self._command_layouts)),
            "scan": Need(self.lidar.topic, [SCAN_TYPE], optional=True),
        }
        self.is_translated = False  # whether the commands carry a stand-in, as a car's Twist does
        self.scans: list[tuple[float, Scan]] = []  # by the stamp of the first beam
        self._states: list[list[float]] = []  # arrival, stamp, and the values
        self._commands: list[list[float]] = []
        self._tree, self._base_frame = TransformTree(math.inf), ""
        self._pairing = Pairing()

    def receiver(self, name: str, kind: str) -> Callable[[Any, float], None]:
        """What takes each message of this need and type, with the time of its arrival."""
        if name == "scan":
            return self._add_scan
        layout = self._command_layouts[kind] if name == "cmd_vel" else self._state
        add = partial(self._add_values, layout, reader(layout.fields))
        if name == "cmd_vel" or TWIST not in self.needs:
            return add
        join = self._pairing.add_twist if name == TWIST else self._pairing.add_pose
        return lambda half, arrival: add(whole, arrival) if (whole := join(half)) else None

    def add_transforms(self, message: Any) -> None:
        """The last word on each link counts, since a lidar does not move on its base."""
        for transform in read_transforms(message):
            self._tree.add(transform, None, static=True, shared=False)

    def mount(self) -> Array | None:
        """The matrix from the lidar's frame to the base's, if there are scans and it is known."""
        if not self.scans:
            return None
        if self.lidar.mount:
            return from_mount(self.lidar.mount)
        return self._tree.find(self._base_frame, self.scans[0][1].frame, 0.0)

    def series(self) -> tuple[Series, Series]:
        """The states and the commands, both on the clock of the states' stamps."""
        if len(self._states) < 2 or not self._commands:
            missing = "commands" if len(self._states) >= 2 else "odometry"
            raise CalibrationError(f"the recording holds no usable {missing}")
        states, commands = np.array(self._states), np.array(self._commands)
        if np.ptp(states[:, 1]) > LONGEST + 1 or np.diff(states[:, 1]).min() < -1:
            raise CalibrationError("the odometry's stamps jump: record again on a steady clock")
        states = states[np.unique(states[:, 1], return_index=True)[1]]
        commands = commands[commands[:, 0].argsort(kind="stable")]
        sent, latency = commands[:, 0], states[:, 0] - states[:, 1]
        if not -1e-3 < np.median(latency) < _LATEST:  # as with simulated time
            sent = sent - np.interp(sent, states[:, 0], latency)
        return Series(states[:, 1], states[:, 2:]), Series(sent, commands[:, 2:])

    def _times(self, message: Any, arrival: float) -> tuple[float, float]:
        """The arrival and the stamp. An unset stamp counts as the arrival."""
        header = getattr(message, "header", None)
        stamp = (header and header.stamp.sec + 1e-9 * header.stamp.nanosec) or arrival
        return arrival, stamp

    def _add_values(
        self, layout: MessageLayout, read: Callable[[Any], Any], message: Any, arrival: float
    ) -> None:
        try:
            numbers = [float(number) for number in read(message)]
        except BadMessageError:
            return
        except (AttributeError, TypeError, ValueError) as error:
            raise ConfigError(f"{layout.fields_key} does not fit {layout.type}: {error}") from error
        if layout is self._state:
            rows, self._base_frame = (
                self._states,
                frame_name(getattr(message, "child_frame_id", "")),
            )
        else:
            rows, self.is_translated = self._commands, layout.is_translated
        if math.hypot(*numbers) < _LARGEST:
            rows.append([*self._times(message, arrival), *numbers])

    def _add_scan(self, message: Any, arrival: float) -> None:
        time = self._times(message, arrival)[1]
        if self.scans and time < self.scans[-1][0] + SPACING:
            return
        with suppress(SensingError), np.errstate(invalid="ignore", over="ignore"):
            scan = read_scan(message)
            if not self.scans or scan.frame == self.scans[0][1].frame:
                stride = math.ceil(len(scan.ranges) / _MOST_BEAMS)
                thinned = Scan(
                    scan.ranges[::stride].astype(np.float32), scan.angle_min,
                    scan.angle_increment * stride, scan.range_min, scan.range_max,
                    scan.time_increment * stride, scan.frame,
                )  # fmt: skip
                self.scans.append((time, thinned))


def _command_layouts(config: Config) -> dict[str, MessageLayout]:
    """What the robot is configured to take, and each other type that its family speaks."""
    model, found = config.problem.model, {}
    usual = layouts(config.values, model)
    for kind in set(config.robot.messages(model).fields) - {usual.state.type}:
        with suppress(ConfigError):
            others = {"command.in_type": kind, "command.in_fields": None}
            found[kind] = layouts({**config.values, **others}, model).command_in
    return dict(sorted((found | {usual.command_out.type: usual.command_out}).items()))
