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
from backup_cbf_ros.core.obstacles import Obstacles
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.workspace import Workspace

FAR = 100.0  # m: the clearance reported when there is no point at all
_ROWS_IN_A_CALL = 16
_CLOSE = 0.04  # m of clearance: within scan noise, any point along a side may be the nearest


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
        n, m = len(workspace.state), len(workspace.command)

        checkpoints = math.prod(rollout.records.shape[:2])
        self._poses, self._moving = np.zeros((checkpoints, 4)), np.zeros((checkpoints, 4 + 3 * m))
        self._reach = np.zeros(checkpoints + 1)
        given = rollout.records, self._reach[:-1], workspace.state, rollout.frame
        outputs = [self._poses, self._moving, self._reach[1:]]
        self._sweep = library.bind("sweep", *given, into=outputs)
        self._some_moving = np.zeros((_ROWS_IN_A_CALL, 4 + 3 * m))
        self._some_blocks = np.zeros((_ROWS_IN_A_CALL, 2 * BLOCK))
        given = self._some_moving, self._some_blocks, rollout.frame, workspace.parameters
        self._point_rows = library.bind(
            "point_row", *given, into=[np.zeros((_ROWS_IN_A_CALL, m + 4))]
        )

        count, samples = certificate.records.shape[:2]
        poses, strides = np.zeros((count, samples, 4)), np.zeros((count, samples))
        carried = np.full((count, samples + 1, n + 1), -1.0)  # a reach below 0 marks the first
        strided = [
            library.bind("stride", records, chain[:-1], workspace.state, into=[*out, chain[1:]])
            for records, chain, *out in zip(
                certificate.records, carried, poses, strides, strict=True
            )
        ]
        self._stride = library.sequence(strided)
        self._samples, self._moved = poses.reshape(-1, 4), strides.reshape(-1)[1:]
        self._sample_reach = carried[:, -1, -1]

    def along_rollout(self) -> None:
        """Set the least `clearance` at the checkpoints, and the `rows` that an input could break.

        Only points nearer than their neighbours make rows. The others lie on the same wall, and
        would slow a robot that merely drives along it. Close points abeam a side cannot, and
        their rows keep the robot from pivoting its far corner into the wall.
        """
        obstacles, self.clearance, self.rows = self._obstacles, FAR, None
        if not len(obstacles.points):
            return
        self._sweep.run()
        reach, size = float(self._reach[-1]), self._radius + obstacles.margin
        if not reach < math.inf:
            self.clearance = math.nan
            return
        squares = obstacles.squares(self._poses, reach)
        least = float(squares.flat[squares.argmin()])
        self.clearance = math.copysign(math.sqrt(abs(least)), least) - size
        if self.clearance > reach:
            return
        wanted = squares < (size + reach) * (size + reach)
        falling = squares[1:] < squares[:-1]
        wanted[1:] &= falling
        wanted[:-1] &= ~falling
        close = self._has_sides and self.clearance < _CLOSE
        pairs = (wanted | (squares < (size + _CLOSE) ** 2) if close else wanted).nonzero()
        blocks, checkpoints = pairs
        table = self._table(obstacles.blocks.take(blocks, 0), checkpoints)
        risks = table[:, -3] * (wanted[pairs] + table[:, -2]) if close else table[:, -3]
        places = blocks * BLOCK + table[:, -1].astype(np.intp)
        if self.clearance < obstacles.deepest:
            inside, more = self._rows_of_all_inside(squares[:, -1] < size * size)
            table, places = np.concatenate((table, more)), np.concatenate((places, inside))
            risks = np.concatenate((risks, more[:, -3]))
        risky = risks.nonzero()[0]
        if len(risky):
            table, points = table.take(risky, 0), obstacles.kept.take(places.take(risky))
            self.rows = PointRows(table[:, :-4], table[:, -4], points)

    def along_certificate(self, between_samples: bool) -> float:
        """The least clearance of the certificate that ran last."""
        obstacles = self._obstacles
        if not len(obstacles.points):
            return FAR
        self._stride.run()
        reaches = self._sample_reach.tolist()
        if not sum(reaches) < math.inf:
            return math.nan
        squares = obstacles.squares(self._samples, max(reaches)).min(axis=0)
        gaps = np.copysign(np.sqrt(np.abs(squares)), squares)
        least = gaps[gaps.argmin()]
        if between_samples:  # a distance changes no faster than the outline moves
            doubled = gaps[:-1] + gaps[1:] - self._moved
            least = min(least, doubled[doubled.argmin()] / 2)
        return float(least) - self._radius - obstacles.margin

    def nearest_point(self) -> tuple[int, ...]:
        """The point that the rollout passes most closely, if there is any."""
        obstacles = self._obstacles
        if not (len(obstacles.points) and self._reach[-1] < math.inf):
            return ()
        squares = obstacles.squares(self._poses, float(self._reach[-1]))
        block, checkpoint = divmod(int(squares.argmin()), len(self._poses))
        place = int(self._table(obstacles.blocks[[block]], np.array([checkpoint]))[0, -1])
        return (int(obstacles.kept[block * BLOCK + place]),)

    def _rows_of_all_inside(self, inside: NDArray[np.bool_]) -> tuple[NDArray[np.intp], Array]:
        """No more sliding: a row at the last checkpoint for every point of the blocks `inside`."""
        places = np.repeat(inside, BLOCK)[: len(self._obstacles.kept)].nonzero()[0]
        alone = np.tile(self._obstacles.blocks.reshape(-1, 2)[places], BLOCK)
        return places, self._table(alone, np.full(len(places), len(self._poses) - 1))

    def _table(self, blocks: Array, checkpoints: NDArray[np.intp]) -> Array:
        """For each block at its checkpoint: normal, bound, risk, is it abeam, and the place."""
        moving, result = self._moving.take(checkpoints, 0), self._point_rows.outputs[0]
        table = np.empty((len(blocks), result.shape[1]))
        for start in range(0, len(blocks), _ROWS_IN_A_CALL):
            end = min(start + _ROWS_IN_A_CALL, len(blocks))
            self._some_moving[: end - start] = moving[start:end]
            self._some_blocks[: end - start] = blocks[start:end]
            self._point_rows.run()
            table[start:end] = result[: end - start]
        return table
