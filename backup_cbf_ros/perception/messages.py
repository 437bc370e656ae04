"""ROS messages read by their attributes alone, so that rclpy's and a bag's serve alike."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.perception.coordinates import Coordinates
from backup_cbf_ros.perception.frames import Placement, flatten, placement, to_matrix
from backup_cbf_ros.perception.readings import (
    MAX_BEAMS,
    MAX_CLOUD_POINTS,
    MAX_CORNERS,
    MAX_MAP_CELLS,
    Cloud,
    Grid,
    Polygon,
    Range,
    Reading,
    Scan,
    SensingError,
    check_size,
)

_FLOAT_SIZES = {7: 4, 8: 8}  # bytes of PointField.FLOAT32 and PointField.FLOAT64


class Transform(NamedTuple):
    """One link of a tf2_msgs/TFMessage."""

    parent: str
    child: str
    placement: Placement | None  # None if it is not valid
    stamp: Any  # a builtin_interfaces/Time, or None if the header has no such field


def frame_name(frame_id: str) -> str:
    """tf2 ignores the leading slash that older drivers write."""
    return frame_id.lstrip("/")


def frame_of(reading: Any) -> str:
    """The frame of a reading or of a message."""
    return frame_name(reading.frame if isinstance(reading, Reading) else reading.header.frame_id)


def id_of(reading: Any) -> int:
    """That of a Polygon or a PolygonInstanceStamped. All else has the same."""
    return int(getattr(getattr(reading, "polygon", reading), "id", 0))


def read_range(message: Any) -> Range:
    """From a sensor_msgs/Range."""
    numbers = message.range, message.field_of_view, message.min_range, message.max_range
    value, width, near, far = map(float, numbers)
    return Range(value, width, near, far, frame_of(message))


def read_polygon(message: Any) -> Polygon:
    """From a geometry_msgs/PolygonStamped or PolygonInstanceStamped."""
    points = getattr(message.polygon, "polygon", message.polygon).points
    check_size(len(points) or 1, MAX_CORNERS, "corners")
    return Polygon([(at.x, at.y, at.z) for at in points], frame_of(message), id_of(message))


def read_scan(message: Any) -> Scan:
    """From a sensor_msgs/LaserScan."""
    check_size(len(message.ranges), MAX_BEAMS, "beams")
    return Scan(
        ranges=np.asarray(message.ranges),
        angle_min=float(message.angle_min),
        angle_increment=float(message.angle_increment),
        range_min=float(message.range_min),
        range_max=float(message.range_max),
        time_increment=float(message.time_increment),
        frame=frame_name(message.header.frame_id),
    )


def read_odometry(message: Any) -> tuple[complex, complex, str]:
    """From a nav_msgs/Odometry: the position, the velocity along the same axes, and their frame."""
    at, turn = message.pose.pose.position, message.pose.pose.orientation
    heading, twist = complex(turn.w, turn.z) * complex(turn.w, turn.z), message.twist.twist.linear
    velocity = complex(twist.x, twist.y) * heading / (abs(heading) or math.nan)
    return complex(at.x, at.y), velocity, frame_name(message.header.frame_id)


def read_cloud(message: Any) -> Cloud:
    """From a sensor_msgs/PointCloud2, as a copy."""
    found = find_coordinates(message)
    return Cloud(found.copy(0, found.count, np.float64).T, frame_of(message))


def find_coordinates(message: Any) -> Coordinates:
    """In a sensor_msgs/PointCloud2, in either byte order and with any padding."""
    shape, step = (int(message.height), int(message.width)), int(message.point_step)
    if 0 in shape:
        return Coordinates.of(Cloud(np.empty((0, 3))))
    check_size(shape[0] * shape[1], MAX_CLOUD_POINTS, "points")
    row_step = max(int(message.row_step), shape[1] * step)  # some publishers leave it at 0
    needed = (shape[0] - 1) * row_step + shape[1] * step
    if len(message.data) < needed:
        raise SensingError(f"its data is cut short: {len(message.data)} bytes of {needed}")
    fields = {field.name: field for field in message.fields}
    columns = []
    for name in "xyz":
        field = fields.get(name)
        size = _FLOAT_SIZES.get(field.datatype, 0) if field else 0
        if not (field and size and field.offset + size <= step):
            raise SensingError(f"its points have no float32 or float64 field '{name}'")
        kind = np.dtype(f"{'>' if message.is_bigendian else '<'}f{size}")
        columns.append(np.ndarray(shape, kind, message.data, field.offset, (row_step, step)))
    return Coordinates(columns)


def read_grid(message: Any) -> Grid:
    """From a nav_msgs/OccupancyGrid."""
    info = message.info
    return _grid(message, info, (int(info.height), int(info.width)), np.int8)


def read_costmap(message: Any) -> Grid:
    """From a nav2_msgs/Costmap. The cells are its costs."""
    info = message.metadata
    return _grid(message, info, (int(info.size_y), int(info.size_x)), np.uint8)


def _grid(message: Any, info: Any, shape: tuple[int, int], kind: type) -> Grid:
    check_size(shape[0] * shape[1], MAX_MAP_CELLS, "cells")
    if len(message.data) != shape[0] * shape[1]:
        raise SensingError(f"it has {len(message.data)} cells, not {shape[1]} x {shape[0]}")
    corner = _placement(info.origin.position, info.origin.orientation)
    if corner is None:
        raise SensingError("its origin is not a valid pose")
    position, yaw = flatten(to_matrix(corner))
    cells: Any = np.asarray(message.data, dtype=kind).reshape(shape)
    origin = position.real, position.imag, yaw
    return Grid(cells, float(info.resolution), origin, frame_name(message.header.frame_id))


def read_transforms(message: Any) -> Iterator[Transform]:
    """From a tf2_msgs/TFMessage."""
    for link in message.transforms:
        header, placed = (
            link.header,
            _placement(link.transform.translation, link.transform.rotation),
        )
        parent, child = frame_name(header.frame_id), frame_name(link.child_frame_id)
        yield Transform(parent, child, placed, getattr(header, "stamp", None))


def _placement(position: Any, turn: Any) -> Placement | None:
    return placement((position.x, position.y, position.z), (turn.x, turn.y, turn.z, turn.w))
