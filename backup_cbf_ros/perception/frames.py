"""Rigid transforms between named frames, as 4 x 4 matrices."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Pose

Placement: TypeAlias = tuple[float, ...]  # x, y, z, then a unit quaternion's x, y, z, w


def placement(position: Sequence[float], quaternion: Sequence[float]) -> Placement | None:
    """From a position and (x, y, z, w), or None if they are not a transform."""
    length = math.hypot(*quaternion)
    if not (0.5 < length < 2 and math.hypot(*position) < 1e9):
        return None
    return (*position, *(value / length for value in quaternion))


def between(start: Placement, end: Placement, share: float) -> Placement:
    """A share of the way along a straight line, and through the shortest turn."""
    if start == end:
        return start
    first, second = np.array(start), np.array(end)
    cosine = float(first[3:] @ second[3:])
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    turn = math.sin((1 - share) * angle) * first[3:]
    turn += math.copysign(math.sin(share * angle), cosine) * second[3:]
    return (*(first + share * (second - first))[:3], *(turn / math.sin(angle)))


def from_quaternion(position: Sequence[float], quaternion: Sequence[float]) -> Array | None:
    """The matrix of a position and (x, y, z, w), or None if they are not a transform."""
    found = placement(position, quaternion)
    return None if found is None else to_matrix(found)


def to_matrix(placed: Placement) -> Array:
    """The same transform as a matrix."""
    *position, x, y, z, w = placed
    return np.array(
        [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), position[0]],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), position[1]],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), position[2]],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )


def from_mount(mount: Sequence[float]) -> Array:
    """From x, y, z, roll, pitch and yaw about the fixed axes, as in a URDF."""
    matrix = np.eye(4)
    for (i, j), angle in zip(((1, 2), (2, 0), (0, 1)), mount[3:], strict=True):
        turn = np.eye(4)
        turn[i, i] = turn[j, j] = math.cos(angle)
        turn[j, i], turn[i, j] = math.sin(angle), -math.sin(angle)
        matrix = turn @ matrix
    matrix[:3, 3] = mount[:3]
    return matrix


def flatten(matrix: Array) -> Pose:
    """The position and heading of a transform, seen from above."""
    return Pose(complex(matrix[0, 3], matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0]))
