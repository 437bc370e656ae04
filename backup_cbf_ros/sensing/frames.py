"""Rigid transforms between named frames, as 4 x 4 matrices."""

import math
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.sensing.plane import Pose


def from_quaternion(position: Sequence[float], quaternion: Sequence[float]) -> Array | None:
    """From a position and (x, y, z, w), or None if they are not a transform."""
    length = math.hypot(*quaternion)
    if not (0.5 < length < 2 and all(abs(value) < 1e9 for value in position)):
        return None
    x, y, z, w = (value / length for value in quaternion)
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


class Frames:
    """A tree of frames that holds the latest transform of each."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Array]] = {}  # child: (parent, child in parent)
        self._found: dict[tuple[str, str], Array | None] = {}

    def add(self, parent: str, child: str, matrix: Array) -> None:
        """Place `child` in `parent`."""
        self._links[child] = (parent, matrix)
        self._found.clear()

    def remove(self, child: str) -> None:
        """Cut `child` from its parent."""
        self._links.pop(child, None)
        self._found.clear()

    def find(self, target: str, source: str) -> Array | None:
        """The matrix from `source` into `target`: the same object until the tree changes."""
        if (target, source) not in self._found:
            above_target, above_source = self._ancestors(target), self._ancestors(source)
            shared = next((frame for frame in above_source if frame in above_target), None)
            if shared is None:
                return None
            self._found[target, source] = np.linalg.inv(above_target[shared]) @ above_source[shared]
        return self._found[target, source]

    def _ancestors(self, frame: str) -> dict[str, Array]:
        matrix = np.eye(4)
        chain = {frame: matrix}
        while frame in self._links and self._links[frame][0] not in chain:
            frame, link = self._links[frame]
            chain[frame] = matrix = link @ matrix
        return chain
