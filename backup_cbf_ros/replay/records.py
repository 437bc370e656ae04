"""What every log reader gives to the replay."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.errors import BackupCbfError


class LogError(BackupCbfError):
    """A log that cannot be replayed."""


class Role(Enum):
    """What a record is for, and so what its `data` is."""

    STATE = auto()  # Values
    COMMAND = auto()  # Values
    SENSOR = auto()  # a Scan, or a message of the sensor's type
    NEIGHBOUR = auto()  # an Odometry message
    MAP = auto()  # an OccupancyGrid message
    SPEED_MASK = auto()  # the same
    FOOTPRINT = auto()  # a Polygon or a PolygonStamped message
    TRANSFORMS = auto()  # a TFMessage
    STATIC_TRANSFORMS = auto()


class Values(NamedTuple):
    """A state or a command."""

    numbers: list[float]
    is_translated: bool = False  # a car's last number: the log has no steering angle
    frame: str = ""
    base_frame: str = ""
    defect: str = ""  # why there are no numbers


@dataclass(frozen=True)
class Record:
    """One entry of a log. Times are in seconds on the log's clock."""

    role: Role
    data: Any
    arrival: float | None = None  # None: with the record before it
    stamp: float | None = None  # when it was measured; None: on arrival
    sensor: str = ""  # its name, or the neighbour's


class Log(Protocol):
    """An open log, matched to a configuration."""

    config: Config  # with whatever the log knows better about the sensors
    has_commands: bool
    neighbours: Collection[str]  # the names of those whose odometry it gives
    notes: list[str]  # what the user should know of how it was read

    def records(self) -> Iterator[Record]:
        """The records, in the order of their arrival."""

    def progress(self) -> float:
        """The share read so far, from 0 to 1."""
