"""A world and a robot seen from above, in characters."""

import math
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.world import World

_HEADINGS = ">/^\\</v\\"  # anticlockwise from +x


class TextView:
    """Plain ASCII, so that it works in any terminal."""

    def __init__(self, world: World) -> None:
        lines = world.lines()
        self._walls = np.linspace(lines[:, 0], lines[:, 1], 400).ravel()
        self._corner = complex(lines.real.min(), lines.imag.max())
        self._size = np.ptp(lines.real), np.ptp(lines.imag)

    def lines(
        self, shape: Shape, pose: Vector, rows: int, columns: int, people: Sequence[complex] = ()
    ) -> list[str]:
        """The largest picture that fits. A character is taken to be twice as tall as wide."""
        if min(rows, columns) < 2:
            return []
        scale = min((columns - 1) / self._size[0], 2 * (rows - 1) / self._size[1])
        screen = np.full((math.ceil(scale * self._size[1] / 2) + 1, columns), " ")
        body, middle = shape.outline(pose), complex(pose[0], pose[1])
        nose = middle + 0.7 * shape.reach * np.exp(1j * pose[2])
        heading = _HEADINGS[round(pose[2] * 4 / math.pi) % 8]
        filled = np.linspace(middle, np.linspace(body, np.roll(body, 1), 12), 6).ravel()
        robot = (filled, "o"), (np.array([nose]), heading)
        for places, mark in ((self._walls, "#"), *robot, (np.array(people, complex), "P")):
            offset = (places - self._corner) * scale
            row, column = np.rint(-offset.imag / 2).astype(int), np.rint(offset.real).astype(int)
            screen[row.clip(0, len(screen) - 1), column.clip(0, columns - 1)] = mark
        return ["".join(line) for line in screen]
