"""What each value of a sensor's `type` stands for."""

from collections.abc import Callable
from typing import NamedTuple

from backup_cbf_ros.perception import settings
from backup_cbf_ros.perception.ranger import Ranger
from backup_cbf_ros.perception.reported import ReportedCostmap, ReportedPolygon
from backup_cbf_ros.perception.sensor import Sensor
from backup_cbf_ros.perception.source import Source


class SensorKind(NamedTuple):
    """How the messages of one topic are taken."""

    source: Callable[..., Source]
    most: int  # sensors, or polygons, that may share the topic
    queue: int  # messages: those who share it may publish at once, and must not displace each other


KINDS = {
    settings.SCAN_TYPE: SensorKind(Sensor, 8, 16),
    settings.CLOUD_TYPE: SensorKind(Sensor, 8, 4),  # each is megabytes
    settings.RANGE_TYPE: SensorKind(Ranger, 32, 64),
    settings.POLYGON_TYPE: SensorKind(ReportedPolygon, 128, 1),
    settings.POLYGON_INSTANCE_TYPE: SensorKind(ReportedPolygon, 128, 256),
    settings.COSTMAP_TYPE: SensorKind(ReportedCostmap, 1, 1),
}
