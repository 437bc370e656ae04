"""Obstacle points: cull them by reach, then measure trajectories against those that are left."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.clearance import BLOCK, BLOCKS_IN_A_CALL, ROWS_IN_A_CALL
from backup_cbf_ros.core.model import Body
from backup_cbf_ros.core.native import Call, Library
from backup_cbf_ros.core.workspace import Workspace

MOST_POINTS = 1_000_000
FAR = 100.0  # m: the clearance reported when there is no point at all
_CALL = BLOCK * BLOCKS_IN_A_CALL
_SPARE_REACH = 0.05  # m: so that one cull serves all of a cycle's trajectories


class PointRows(NamedTuple):
    """Rows of the QP that come from points."""

    normals: Array
    bounds: Array
    points: NDArray[np.intp]  # each row's index into `Obstacles.points`


class _Batches:
    """A function bound to each batch of the culled points, as far as it has been needed."""

    def __init__(self, library: Library, name: str, near: Array, poses: int, rows: int) -> None:
        self._library, self._name, self._near = library, name, near.reshape(-1, _CALL)
        self._poses = np.zeros((poses, 4))
        self._squares = np.zeros((len(self._near), rows, poses))
        self._calls: list[Call] = []

    def squares(self, poses: Array, batches: int) -> Array:
        for i in range(len(self._calls), batches):
            given = self._poses, self._near[i].view(np.float64)
            self._calls.append(self._library.bind(self._name, *given, outputs=[self._squares[i]]))
        self._poses[:] = poses
        for call in self._calls[:batches]:
            call.run()
        return self._squares[:batches].reshape(-1, len(poses))


class Obstacles:
    """The points that the body must stay clear of, as complex numbers in the state's frame."""

    def __init__(self, body: Body, library: Library, workspace: Workspace) -> None:
        self._body, self._library, self._workspace = body, library, workspace
        self.points = np.zeros(0, dtype=complex)
        self.seen = 0  # how many of them were measured; the rest mark the edge of the view
        self.fault: str | None = "no obstacle data has arrived"
        self.margin = 0.0
        self._centre, self._culled_to = 0j, -1.0
        self._kept = np.zeros(0, dtype=np.intp)
        self._near = np.zeros(0, dtype=complex)
        self._batches: dict[str, _Batches] = {}

        m = len(workspace.command)
        self._moving = np.zeros((ROWS_IN_A_CALL, 4 + 3 * m))
        self._blocks = np.zeros((ROWS_IN_A_CALL, BLOCK), dtype=complex)
        self._frame = np.zeros(6 * m + 3)
        given = self._moving, self._blocks.view(np.float64), self._frame, workspace.parameters
        self._point_rows = library.bind("point_rows", *given)

    def replace(self, points: Array, unseen: Array | None) -> None:
        """Take new points. Bad ones are a fault until good ones come."""
        self.begin_cycle()
        try:
            parts = [
                np.asarray(part, dtype=float) for part in (points, () if unseen is None else unseen)
            ]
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
        self._culled_to = -1.0

    def along_rollout(
        self, poses: Array, moving: Array, reach: float, frame: Array
    ) -> tuple[float, PointRows | None]:
        """The least clearance at the checkpoints, and the rows that an input could break.

        Only points nearer than their neighbours make rows. The others lie on the same wall, and
        would slow a robot that merely drives along it.
        """
        if not len(self.points):
            return FAR, None
        squares = self._squares("near_checkpoints", poses, reach, BLOCKS_IN_A_CALL)
        squares = squares[: -(-len(self._kept) // BLOCK)]
        dips = squares < (self._body.footprint.radius + self.margin + reach) ** 2
        dips[1:] &= squares[1:] < squares[:-1]
        dips[:-1] &= squares[:-1] <= squares[1:]
        blocks, checkpoints = dips.nonzero()
        least = self._clearance(float(squares.min()))
        if not len(blocks):
            return least, None

        self._frame[:] = frame
        near, result = self._near.reshape(-1, BLOCK), self._point_rows.outputs[0]
        moving, near = moving.take(checkpoints, 0), near.take(blocks, 0)
        table = np.empty((len(blocks), result.shape[1]))  # normal, bound, at risk, place in block
        for start in range(0, len(blocks), ROWS_IN_A_CALL):
            count = min(ROWS_IN_A_CALL, len(blocks) - start)
            self._moving[:count] = moving[start : start + count]
            self._blocks[:count] = near[start : start + count]
            self._point_rows.run()
            table[start : start + count] = result[:count]
        risky = table[:, -2].nonzero()[0]
        if not len(risky):
            return least, None
        table = table.take(risky, 0)
        places = blocks.take(risky) * BLOCK + table[:, -1].astype(np.intp)
        return least, PointRows(table[:, :-3], table[:, -3], self._kept.take(places, mode="clip"))

    def along_samples(self, poses: Array, strides: Array, reach: float) -> tuple[float, float]:
        """The least clearance between the certificate's samples, and the least at them."""
        if not len(self.points):
            return FAR, FAR
        squares = self._squares("near_samples", poses, reach, 1).min(axis=0)
        gaps = np.copysign(np.sqrt(np.abs(squares)), squares)
        # A distance changes no faster than the outline moves.
        between = float((gaps[:-1] + gaps[1:] - strides[:-1]).min()) / 2
        least, size = float(gaps.min()), self._body.footprint.radius + self.margin
        return min(between, least) - size, least - size

    def nearest(self, poses: Array) -> int | None:
        """The index of the point in reach that is nearest to the centre of any of `poses`."""
        if not len(self.points) or self._culled_to < 0:
            return None
        centres = poses[:, 0] + 1j * poses[:, 1]
        gaps = np.abs(self.points[self._kept, None] - centres[:: max(1, len(centres) // 4)])
        return int(self._kept[gaps.min(axis=1).argmin()])

    def _squares(self, name: str, poses: Array, reach: float, rows: int) -> Array:
        self._cull(reach + self._body.footprint.outer_radius + self.margin, poses[0])
        if name not in self._batches:
            self._batches[name] = _Batches(self._library, name, self._near, len(poses), rows)
        return self._batches[name].squares(poses, -(-len(self._kept) // _CALL))

    def _cull(self, radius: float, pose: Array) -> None:
        centre = complex(pose[0], pose[1])
        if self._culled_to >= 0 and radius + abs(centre - self._centre) <= self._culled_to:
            return
        self._centre, self._culled_to = centre, radius + _SPARE_REACH
        distances = np.abs(self.points - centre)
        self._kept = (distances <= self._culled_to).nonzero()[0]
        if not len(self._kept):  # the nearest point still gives h_path a value
            self._kept = distances.argmin()[None]
        count = len(self._kept)
        padded = -(-count // _CALL) * _CALL
        if padded > len(self._near):
            self._near = np.zeros(2 * padded, dtype=complex)
            self._batches.clear()
        self._near[:count] = self.points[self._kept]
        self._near[count:padded] = self._near[count - 1]

    def _clearance(self, square: float) -> float:
        distance = math.copysign(math.sqrt(abs(square)), square)
        return distance - self._body.footprint.radius - self.margin
