"""The obstacle points in reach of a trajectory, and its distances to them."""

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.clearance import BLOCK
from backup_cbf_ros.core.native import Call, Library

_SPARE = 0.05  # m: so that one cull serves all of a cycle's trajectories


class Vicinity:
    """The points within some radius of the robot, in blocks of neighbours."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self.kept = np.zeros(0, dtype=np.intp)  # their indices
        self.blocks = np.zeros((0, 2 * BLOCK))  # their coordinates, with room to spare
        self.radius = -1.0
        self._poses, self._squares = np.zeros((0, 4)), np.zeros((0, 0))
        self._calls: list[Call] = []  # one for each pose

    def cull(self, points: NDArray[np.complex128], squared_distances: Array, radius: float) -> None:
        """Keep at least the complex `points` within `radius`, and never none."""
        self.radius = radius + _SPARE
        self.kept = (squared_distances <= self.radius * self.radius).nonzero()[0]
        if not len(self.kept):  # the nearest point still gives h_path a value
            self.kept = np.array([squared_distances.argmin()])
        count = len(self.kept)
        if count > len(self.blocks) * BLOCK:
            self.blocks = np.zeros((2 * count // BLOCK + 2, 2 * BLOCK))
            self._make_room(len(self._poses))
        near = self.blocks.reshape(-1).view(complex)
        near[:count] = points.take(self.kept)
        near[count : count + BLOCK] = near[count - 1]  # fills the last block

    def squares(self, poses: Array) -> Array:
        """(poses, blocks): `Footprint.signed_square` of each block's nearest point."""
        count, blocks = len(poses), -(-len(self.kept) // BLOCK)
        if count > len(self._poses):
            self._make_room(2 * count)
        for i in range(len(self._calls), count):
            given = self._poses[i], self.blocks
            self._calls.append(self._library.bind("near", *given, into=[self._squares[i]]))
        self._poses[:count] = poses[:, :4]
        for call in self._calls[:count]:
            call.run_first(blocks)
        return self._squares[:count, :blocks].copy()

    def _make_room(self, poses: int) -> None:
        self._poses, self._squares = np.zeros((poses, 4)), np.zeros((poses, len(self.blocks)))
        self._calls = []
