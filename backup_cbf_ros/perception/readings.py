"""What sensors and maps deliver, free of any message type."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.errors import BackupCbfError

MAX_BEAMS = 50_000
MAX_CLOUD_POINTS = 4_000_000
MAX_MAP_CELLS = 64_000_000
MAX_CORNERS = 1000

UNKNOWN, FREE, OCCUPIED = -1, 0, 100  # a cell's values, as in nav_msgs/OccupancyGrid
OCCUPIED_FROM = 50
LETHAL, NO_INFORMATION = 254, 255  # a cell's costs, as in nav2_msgs/Costmap


class SensingError(BackupCbfError):
    """A reading or a map that cannot be used, so the robot must brake."""


def check_size(count: int, limit: int, what: str) -> None:
    """Refuse input that is empty or past its limit."""
    if count <= 0:
        raise SensingError(f"it is empty: it has no {what}")
    if count > limit:
        raise SensingError(f"it has {count:,} {what}, more than the limit of {limit:,}")


@dataclass(frozen=True)
class Scan:
    """One sweep of a planar scanner. The fields mean what they do in sensor_msgs/LaserScan.

    Attributes:
        ranges: (k,) metres, as floats of any width. inf is no return, and NaN no information.
        angle_min: The first beam's bearing in the sensor's frame, rad.
        angle_increment: Radians between beams; negative for a clockwise scanner.
        range_min: The nearest that it can measure, m.
        range_max: The farthest, m.
        time_increment: Seconds between beams.
        frame: The sensor's frame, by which its mount is found if none is configured.
    """

    ranges: NDArray[Any]
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    time_increment: float = 0.0
    frame: str = ""


@dataclass(frozen=True)
class Cloud:
    """A point cloud: `points`, (k, 3) metres, in the sensor's `frame`."""

    points: NDArray[Any]
    frame: str = ""


@dataclass(frozen=True)
class Range:
    """One reading of a sonar or an infrared ranger, as in sensor_msgs/Range.

    Attributes:
        range: Metres. -inf is too close, inf is nothing in range, and NaN no information.
        field_of_view: The whole width of its cone, rad, about the x axis of its frame.
        min_range: The nearest that it can measure, m.
        max_range: The farthest, m. A fixed-distance ranger has the same for both.
        frame: The sensor's frame, by which its mount is found if none is configured.
    """

    range: float
    field_of_view: float
    min_range: float
    max_range: float
    frame: str = ""


@dataclass(frozen=True)
class Polygon:
    """An obstacle's outline.

    Attributes:
        points: Its corners in order, (k, 2) or (k, 3) metres. With none, nothing is there.
        frame: Their frame; by default the state's.
        id: It replaces the last polygon of this number.
    """

    points: Any
    frame: str = ""
    id: int = 0


Reading: TypeAlias = Scan | Cloud | Range | Polygon


@dataclass(frozen=True)
class Grid:
    """An occupancy grid."""

    cells: NDArray[Any]  # [y, x]: UNKNOWN, or FREE to OCCUPIED; or a costmap's costs
    resolution: float  # m
    origin: tuple[float, float, float]  # x, y and yaw of the outer corner of cell [0, 0]
    frame: str = "map"

    def __post_init__(self) -> None:
        if not (1e-3 <= self.resolution <= 100 and np.all(np.abs(self.origin) < 1e9)):
            raise SensingError(
                f"its resolution ({self.resolution}) must be from 0.001 to 100 m "
                f"and its origin {self.origin} finite"
            )

    @property
    def occupied(self) -> NDArray[np.bool_]:
        """The cells that are at least as likely to be occupied as free."""
        return np.asarray(blocked(self.cells, unknown_is_occupied=False))


def blocked(cells: Any, unknown_is_occupied: bool, occupied_from: int = OCCUPIED_FROM) -> Any:
    """Whether a cell, or each of an array of cells, is to be kept out of."""
    occupied = cells >= occupied_from
    return occupied | (cells < FREE) if unknown_is_occupied else occupied
