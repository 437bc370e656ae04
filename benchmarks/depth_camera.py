"""What a depth camera sees of a room with a box in it."""

import math
from typing import Any

import numpy as np

WIDTH, HEIGHT = 640, 480
MOUNT = [0.2, 0.0, 0.3, -math.pi / 2, 0.0, -math.pi / 2]  # of its optical frame
_FOCAL = 337.0  # pixels: 87 degrees across
_NOISE, _HOLES = 0.003, 0.1  # of the depth, and of the pixels


def depth_points(rng: np.random.Generator, wall: float = 3.5) -> Any:
    """A row for each pixel: metres right, down and ahead, or NaN. The `wall` is so far ahead."""
    down, right = np.mgrid[:HEIGHT, :WIDTH].reshape(2, -1)
    right, down = (right - WIDTH / 2 + 0.5) / _FOCAL, (down - HEIGHT / 2 + 0.5) / _FOCAL
    depth = np.minimum(wall, 2.0 / np.abs(right))  # and one to each side
    depth = np.where(down > 0, np.minimum(depth, MOUNT[2] / down), depth)
    depth = np.where((np.abs(right - 0.6) < 0.1) & (down > -0.2), np.minimum(depth, 1.5), depth)
    depth *= 1 + _NOISE * rng.standard_normal(len(depth))
    depth[rng.random(len(depth)) < _HOLES] = np.nan
    return np.column_stack([right * depth, down * depth, depth])


def packed(points: Any, step: int) -> bytes:
    """The data of a PointCloud2 whose points take `step` bytes, with float32 x, y and z first."""
    table = np.zeros((len(points), step // 4), "<f4")
    table[:, :3] = points
    return table.tobytes()
