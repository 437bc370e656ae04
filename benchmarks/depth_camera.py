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


class MovingCamera:
    """The same camera among upright things, quick enough to run beside the node."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._right = ((np.arange(WIDTH) - WIDTH / 2 + 0.5) / _FOCAL).astype(np.float32)
        self._down = ((np.arange(HEIGHT)[:, None] - HEIGHT / 2 + 0.5) / _FOCAL).astype(np.float32)
        self._floor = np.where(self._down > 0, MOUNT[2] / self._down, np.inf).astype(np.float32)
        self._errors = (1 + _NOISE * rng.standard_normal((2 * HEIGHT, WIDTH))).astype(np.float32)
        self._errors[rng.random(self._errors.shape) < _HOLES] = np.nan
        self._rng, self.bearings = rng, -np.arctan(self._right.astype(float))

    def fill(self, data: Any, ranges: Any) -> None:
        """Write points of four floats into `data`, for things at `ranges` along its `bearings`."""
        depth = np.minimum((ranges * np.cos(self.bearings)).astype(np.float32), self._floor)
        depth *= self._errors[self._rng.integers(HEIGHT) :][:HEIGHT]
        points = data.reshape(HEIGHT, WIDTH, 4)
        for axis, slope in enumerate((self._right, self._down, 1)):
            np.multiply(depth, slope, out=points[..., axis])


def packed(points: Any, step: int) -> bytes:
    """The data of a PointCloud2 whose points take `step` bytes, with float32 x, y and z first."""
    table = np.zeros((len(points), step // 4), "<f4")
    table[:, :3] = points
    return table.tobytes()
