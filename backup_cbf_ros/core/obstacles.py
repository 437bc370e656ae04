"""The obstacle points, and those of them that are in reach."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.clearance import BLOCK
from backup_cbf_ros.core.model import Body
from backup_cbf_ros.core.native import Call, Library
from backup_cbf_ros.core.workspace import Workspace

MOST_POINTS = 1_000_000
_SPARE_REACH = 0.05  # m: so that one cull serves all of a cycle's trajectories
_SLIDING_ROOM = 0.005  # m


class _Scanner:
    """The function `near`, bound to as many blocks of points as have been needed."""

    def __init__(self, library: Library, blocks: Array, poses: int) -> None:
        self._library, self._blocks = library, blocks
        self._poses, self._squares = np.zeros((poses, 4)), np.zeros((len(blocks), poses))
        self._calls: list[Call] = []

    def squares(self, poses: Array, count: int) -> Array:
        for i in range(len(self._calls), count):
            given = self._poses, self._blocks[i]
            self._calls.append(self._library.bind("near", *given, into=[self._squares[i]]))
        self._poses[...] = poses
        for call in self._calls[:count]:
            call.run()
        return self._squares[:count]


class Obstacles:
    """The points that the body must stay clear of, as complex numbers in the state's frame."""

    def __init__(self, body: Body, library: Library, workspace: Workspace) -> None:
        self._body, self._library, self._state = body, library, workspace.state
        self.points = np.zeros(0, dtype=complex)
        self.seen = 0  # how many of them were measured; the rest mark the edge of the view
        self.fault: str | None = "no obstacle data has arrived"
        self.margin = 0.0  # m
        self.kept = np.zeros(0, dtype=np.intp)  # the points in reach
        self.blocks = np.zeros((0, 2 * BLOCK))  # their coordinates
        self.deepest = -np.inf  # m: see `note`
        self._outer_radius = body.footprint.outer_radius
        self._distances: Array | None = None
        self._culled_to = -1.0
        self._scanners: dict[int, _Scanner] = {}  # by the number of poses

    def replace(self, points: Array, unseen: Array | None) -> None:
        """Take new points. Bad ones are a fault until good ones come."""
        self.begin_cycle()
        try:
            parts = [np.asarray(part, float) for part in (points, () if unseen is None else unseen)]
        except (TypeError, ValueError):
            parts = [np.zeros(1)]
        if any(part.size and (part.ndim != 2 or part.shape[1] != 2) for part in parts):
            self.fault = "the obstacle points are not pairs of numbers"
        elif sum(len(part) for part in parts) > MOST_POINTS:
            self.fault = f"there are more than {MOST_POINTS} obstacle points"
        else:
            joined = np.ascontiguousarray(np.concatenate([part.reshape(-1, 2) for part in parts]))
            self.fault = None if np.isfinite(joined).all() else "an obstacle point is not finite"
            if self.fault is None:
                self.points, self.seen = joined.view(complex)[:, 0], parts[0].size // 2

    def begin_cycle(self) -> None:
        """The robot has moved, so the last cull no longer holds."""
        self._distances, self._culled_to = None, -1.0

    def note(self, clearance: float) -> None:
        """Follow how deep inside its margin the robot may slide along a wall.

        "No nearer than the nearest point" lets scan noise walk a robot in, one outlier at a time.
        So sliding ends at half the margin or, for a robot found deeper than that, just below the
        best that it has had since. This mark never falls while the robot is inside.
        """
        if clearance >= 0:
            self.deepest = -np.inf
        else:
            room = min(_SLIDING_ROOM, max(clearance + self.margin, 0.0) / 4)
            self.deepest = min(max(self.deepest, clearance - room - 1e-6), -self.margin / 2)

    def squares(self, poses: Array, reach: float) -> Array:
        """(blocks in reach, poses): `Footprint.signed_square` of each block's nearest point."""
        self._cull(reach + self._outer_radius + self.margin)
        if len(poses) not in self._scanners:
            self._scanners[len(poses)] = _Scanner(self._library, self.blocks, len(poses))
        return self._scanners[len(poses)].squares(poses, -(-len(self.kept) // BLOCK))

    def _cull(self, radius: float) -> None:
        if radius <= self._culled_to:
            return
        if self._distances is None:
            east, north, _ = self._body.pose
            offsets = self.points - complex(self._state[east], self._state[north])
            self._distances = offsets.real**2 + offsets.imag**2
        self._culled_to = radius + _SPARE_REACH
        self.kept = (self._distances <= self._culled_to * self._culled_to).nonzero()[0]
        if not len(self.kept):  # the nearest point still gives h_path a value
            self.kept = np.array([self._distances.argmin()])
        count = len(self.kept)
        if count > len(self.blocks) * BLOCK:
            self.blocks = np.zeros((2 * count // BLOCK + 1, 2 * BLOCK))
            self._scanners.clear()
        near = self.blocks.reshape(-1).view(complex)
        near[:count] = self.points.take(self.kept)
        near[count : count + BLOCK] = near[count - 1]  # fills the last block
