"""Which sensors and map to use, and how."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from backup_cbf_ros.obstacles.zones import Zone
from backup_cbf_ros.perception.readings import LETHAL, OCCUPIED_FROM

SCAN_TYPE = "sensor_msgs/msg/LaserScan"
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
RANGE_TYPE = "sensor_msgs/msg/Range"
POLYGON_TYPE = "geometry_msgs/msg/PolygonStamped"
POLYGON_INSTANCE_TYPE = "geometry_msgs/msg/PolygonInstanceStamped"
COSTMAP_TYPE = "nav2_msgs/msg/Costmap"
SCANNER_TYPES = (SCAN_TYPE, CLOUD_TYPE)
REPORTED_TYPES = (POLYGON_TYPE, POLYGON_INSTANCE_TYPE, COSTMAP_TYPE)


@dataclass(frozen=True)
class SensorSettings:
    """The `scan.*` keys, or those of one `sensors.<name>`, already checked."""

    name: str = "scan"
    topic: str = "scan"
    type: str = SCAN_TYPE
    timeout: float = 0.5  # s
    mount: Sequence[float] = ()  # x, y, z, roll, pitch, yaw on the base; empty for tf
    field_of_view: Sequence[float] = ()  # rad from the robot's heading; empty for the message's
    range: Sequence[float] = ()  # m, nearest and farthest; empty for the message's
    height: Sequence[float] = (0.05, 1.8)  # m above the base frame: the band kept of a cloud
    max_gap: float = round(math.radians(10), 3)  # wider runs with no information are blind
    nan_is_free: bool = False
    empty_is_free: bool = False
    check_repeats: bool = True
    reject_strays: bool = True
    enabled: bool = True
    shows_free_space: bool = False  # of a ranger, polygons or a costmap; a scanner always does
    cost_threshold: int = LETHAL
    unknown_is_occupied: bool = False

    @property
    def is_mounted(self) -> bool:
        """Whether it is a device on the robot, and not a program that reports obstacles."""
        return self.type not in REPORTED_TYPES

    @property
    def key(self) -> str:
        """The section of the configuration that holds these keys."""
        return "scan" if self.name == "scan" else f"sensors.{self.name}"


@dataclass(frozen=True)
class NeighbourSettings:
    """The keys of one `neighbours.<name>`."""

    name: str
    topic: str
    radius: float  # m
    timeout: float = 0.5  # s
    stops_within: float = math.inf  # s


@dataclass(frozen=True)
class MotionSettings:
    """The `tracking.*` keys, and the neighbours."""

    enabled: bool = False
    max_speed: float = 2.0  # m/s
    max_acceleration: float = 1.5  # m/s^2
    patience: float = 5.0  # s
    hidden_speed: float = 0.0  # m/s
    neighbours: Sequence[NeighbourSettings] = ()

    @property
    def has_tracks(self) -> bool:
        """Whether anything that moves is looked for."""
        return self.enabled or bool(self.neighbours)


@dataclass(frozen=True)
class AreaSettings:
    """The keys of one `exclusion_zones.<name>`, or of a `speed_zones.<name>` that has a frame."""

    key: str
    zone: Zone
    frame: str  # empty for the base's
    max_speed: float  # m/s; 0 for no limit
    excludes: bool
    sensors: tuple[str, ...] = ()  # empty for all


@dataclass(frozen=True)
class MaskSettings:
    """The `speed_mask.*` keys."""

    file: str
    topic: str
    frame: str  # empty for the message's own, or "map" for a file
    base: float
    multiplier: float
    full_speed: float  # m/s that a limit of 100 stands for; 0 if limits are in m/s


@dataclass(frozen=True)
class SensingSettings:
    """All the sensors, and the `obstacles.*` and `map.*` keys."""

    sensors: Sequence[SensorSettings] = ()
    unseen_speed: float = 0.0  # m/s
    memory: float = 2.0  # s
    pose_timeout: float = 0.5  # s for which the last pose may be extrapolated
    map_file: str = ""
    map_topic: str = ""
    map_frame: str = ""  # empty for the message's own frame, or "map" for a file
    unknown_is_occupied: bool = False
    occupied_from: int = OCCUPIED_FROM
    transform_timeout: float = 2.0  # s
    motion: MotionSettings = MotionSettings()
    areas: Sequence[AreaSettings] = ()
    has_framed_areas: bool = False  # enabled or not
    speed_mask: MaskSettings | None = None
    footprint_topic: str = ""

    @property
    def uses_map(self) -> bool:
        """Whether there is a keep-out map."""
        return bool(self.map_file or self.map_topic)

    @property
    def needs_transforms(self) -> bool:
        """Whether tf is needed even while each topic has one sensor."""
        placed = self.uses_map or self.has_framed_areas or self.speed_mask
        return bool(placed or any(not sensor.mount for sensor in self.sensors))
