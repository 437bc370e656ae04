"""Measure one backup policy's rollout and certificate against the obstacle points."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.clearance import BLOCK
from backup_cbf_ros.core.footprint import Footprint
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.obstacles import NOISE, Obstacles
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.trail import Trail
from backup_cbf_ros.core.workspace import Workspace

FAR = 100.0  # m: the clearance reported when there is no point at all
_ROWS_IN_A_CALL = 128
_CLOSE = 0.04  # m of clearance: within scan noise, any point along a side may be the nearest
_NEARLY_AT_REST = 0.1  # m that the outline moves until it has stopped


class PointRows(NamedTuple):
    """Rows of the QP that come from points."""

    normals: Array
    bounds: Array
    points: NDArray[np.intp]  # each row's index into `Obstacles.points`


class Avoidance:
    """Clearances are from the footprint, less the margin; NaN if the trajectory is not finite."""

    def __init__(
        self,
        obstacles: Obstacles,
        footprint: Footprint,
        library: Library,
        workspace: Workspace,
        rollout: Rollout,
        certificate: Certificate,
    ) -> None:
        self._obstacles, self._radius = obstacles, footprint.radius
        self._has_sides = bool(footprint.polygon)
        self.clearance = FAR
        self.rows: PointRows | None = None
        state, frame, width = workspace.state, rollout.frame, 4 + 3 * len(workspace.command)
        self._checkpoints = Trail(library, "checkpoints", rollout.records, frame, state, width)
        self._samples = Trail(library, "samples", certificate.records, frame, state, 4)

        self._moving = np.zeros((_ROWS_IN_A_CALL, width))
        self._blocks = np.zeros((_ROWS_IN_A_CALL, 2 * BLOCK))
        table = np.zeros((_ROWS_IN_A_CALL, len(workspace.command) + 4))
        given = self._moving, self._blocks, frame, workspace.parameters
        self._point_rows = library.bind("point_row", *given, into=[table])

    def along_rollout(self, rows_from: float) -> None:
        """Set the least `clearance` at the checkpoints, and the `rows` that an input could break.

        Only points nearer than their neighbours make rows. The others lie on the same wall, and
        would slow a robot that merely drives along it. Close points abeam a side cannot, and
        their rows keep the robot from pivoting its far corner into the wall.
        """
        obstacles, trail, self.clearance, self.rows = self._obstacles, self._checkpoints, FAR, None
        if not len(obstacles.points):
            return
        if not trail.follow():
            self.clearance = math.nan
            return
        near, size = obstacles.for_rows, self._radius + obstacles.margin
        squares = obstacles.squares(near, trail.poses, trail.reach)
        least = float(squares.flat[squares.argmin()])
        self.clearance = math.copysign(math.sqrt(abs(least)), least) - size
        if not rows_from <= self.clearance <= trail.reach:
            return
        dips = squares < (size + trail.reach) * (size + trail.reach)
        falling = squares[:, 1:] < squares[:, :-1]
        dips[:, 1:] &= falling
        dips[:, :-1] &= ~falling
        close = self._has_sides and self.clearance < _CLOSE
        poses, blocks = (dips | (squares < (size + _CLOSE) ** 2) if close else dips).nonzero()
        table = self._table(trail.poses.take(poses, 0), near.blocks.take(blocks, 0))
        risks = table[:, -3] * (dips[poses, blocks] + table[:, -2]) if close else table[:, -3]
        places = blocks * BLOCK + table[:, -1].astype(np.intp)
        if self.clearance < obstacles.deepest:
            inside, more = self._rows_of_all_inside(squares[-1] < size * size)
            table, places = np.concatenate((table, more)), np.concatenate((places, inside))
            risks = np.concatenate((risks, more[:, -3]))
        risky = risks.nonzero()[0]
        if len(risky):
            table, points = table.take(risky, 0), near.kept.take(places.take(risky))
            self.rows = PointRows(table[:, :-4], table[:, -4], points)

    def along_certificate(self, between_samples: bool) -> float:
        """The least clearance of the certificate that ran last."""
        obstacles, trail = self._obstacles, self._samples
        if not len(obstacles.points):
            return FAR
        if not trail.follow():
            return math.nan
        gaps = obstacles.clearances(trail.poses, trail.reach)
        least = float(gaps[gaps.argmin()])
        if not between_samples:
            return least
        doubled = gaps[:-1] + gaps[1:] - trail.strides[1:]  # no faster than the outline moves
        lowest = float(doubled[doubled.argmin()]) / 2
        if lowest < 0 <= least and trail.strides.sum() < _NEARLY_AT_REST:
            # That would bar sliding along the margin. Short strides are straight: use Pythagoras.
            size, stride = self._radius + obstacles.margin, float(trail.strides.max())
            lowest = max(lowest, math.sqrt(max((least + size) ** 2 - stride**2 / 4, 0.0)) - size)
        return min(least, lowest)

    def is_sinking(self) -> bool:
        """Whether the last rollout goes deeper into the margin, or stays in it at speed.

        Nearly at rest, half the margin is put down to the scan's noise.
        """
        obstacles, trail = self._obstacles, self._checkpoints
        if self.clearance >= 0:
            return False
        first, last = obstacles.clearances(trail.poses[[0, -1]], trail.reach).tolist()
        if trail.strides.sum() < _NEARLY_AT_REST:
            return bool(self.clearance < min(first, -obstacles.margin / 2) - NOISE)
        return bool(self.clearance < min(first, 0.0) - NOISE or last < min(first + NOISE, 0.0))

    def nearest_point(self) -> tuple[int, ...]:
        """The point that the rollout passes most closely, if there is any."""
        obstacles, trail = self._obstacles, self._checkpoints
        if not (len(obstacles.points) and trail.follow()):
            return ()
        near = obstacles.for_rows
        squares = obstacles.squares(near, trail.poses, trail.reach)
        pose, block = divmod(int(squares.argmin()), squares.shape[1])
        place = int(self._table(trail.poses[[pose]], near.blocks[[block]])[0, -1])
        return (int(near.kept[block * BLOCK + place]),)

    def _rows_of_all_inside(self, inside: NDArray[np.bool_]) -> tuple[NDArray[np.intp], Array]:
        """No more sliding: a row at the last checkpoint for every point of the blocks `inside`."""
        near = self._obstacles.for_rows
        places = np.repeat(inside, BLOCK)[: len(near.kept)].nonzero()[0]
        alone = np.tile(near.blocks.reshape(-1, 2)[places], BLOCK)
        return places, self._table(np.tile(self._checkpoints.poses[-1], (len(places), 1)), alone)

    def _table(self, poses: Array, blocks: Array) -> Array:
        """For each block at its pose: normal, bound, risk, is the point abeam, and its place."""
        result = self._point_rows.outputs[0]
        table = np.empty((len(blocks), result.shape[1]))
        for start in range(0, len(blocks), _ROWS_IN_A_CALL):
            end = min(start + _ROWS_IN_A_CALL, len(blocks))
            self._moving[: end - start] = poses[start:end]
            self._blocks[: end - start] = blocks[start:end]
            self._point_rows.run_first(end - start)
            table[start:end] = result[: end - start]
        return table
