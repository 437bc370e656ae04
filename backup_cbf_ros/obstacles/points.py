"""Obstacle points, which change at run time and are never compiled in."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import Cause
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.obstacles.clearance import NOISE, ClearanceConstraint, Outlined
from backup_cbf_ros.obstacles.sweep import HEADER, SWEEP, Sweep

MOST_POINTS = 1_000_000
_BLOCK = 16  # neighbouring points, of which only the nearest can make a row
_SPARE = 0.05  # m: so that one cull serves all of a cycle's trajectories
_CLOSE = 0.04  # m of clearance: within a sensor's noise, any point along a side may be the nearest
_BOW = 0.25

_CLOUD = Bundle("cloud", xy=None, count=None, centre=None)
_NEARBY = Bundle("nearby", extent=Record("extent", "radius count"), x=None, y=None, index=None)


@dataclass(frozen=True)
class Body(Outlined):
    """The shape that must stay clear of obstacle points."""

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "PointConstraint":
        return PointConstraint(self, corners, inputs)


def _sweep_points(sweep: Sweep, cloud: Buffers, near: Buffers) -> None:
    """Only points nearer than their neighbours make rows.

    The others lie on the same wall, and would slow a robot that merely drives along it. Close
    points abeam a side cannot, and their rows keep the robot from pivoting its far corner in.
    """
    radius, kept, places, headings = sweep.begin()
    points, footprint, margin = cloud.xy.view(complex)[:, 0], sweep.footprint, sweep.query.margin
    if not (radius == radius and len(points)):
        return
    if radius > near.extent.radius:
        distances = np.abs(points - complex(*cloud.centre))
        found = (distances <= max(radius + _SPARE, distances.min())).nonzero()[0]
        near.extent.radius[...], near.extent.count[...] = radius + _SPARE, len(found)
        near.index[: len(found) + _BLOCK] = np.pad(found, (0, _BLOCK), "edge")
    count = int(near.extent.count)
    index = near.index[: count + -count % _BLOCK].astype(np.intp)
    local = (points[index] - places[:, None]) * np.conj(headings[:, None])
    gaps, outward = footprint.gaps(local)
    sweep.finish(kept, gaps.min(axis=1))
    sweep.summary.nearest[...] = index[gaps.argmin() % len(index)]
    least, reach = sweep.summary.least, sweep.summary.reach
    if not sweep.query.most_rows or least > reach:
        return

    distance, to_corner = gaps + footprint.radius, np.abs(local[..., None] - footprint.corners)
    abeam = bool(footprint.polygon) & (distance * abs(distance) < 0.999 * to_corner.min(-1) ** 2)
    # A flat side hides a shallow approach to a wall, so its normal leans toward the nearer end.
    outward = outward + _BOW * (abeam & (gaps > margin)) * local / (np.abs(local) + 1e-300)

    def add(poses: Any, which: Any) -> None:
        at = poses, which
        sweep.add_row(kept[poses], gaps[at], local[at], outward[at], index[which])

    blocks = gaps.reshape(len(kept), -1, _BLOCK)
    lows, nearest = blocks.min(axis=2), blocks.argmin(axis=2) + np.arange(0, len(index), _BLOCK)
    around = np.pad(lows, ((0, 0), (1, 1)), constant_values=np.inf)
    rows = (lows - margin < reach) & (lows < around[:, :-2]) & (lows <= around[:, 2:])
    if least < _CLOSE:
        rows |= (lows - margin < _CLOSE) & np.take_along_axis(abeam, nearest, 1)
    add(rows.nonzero()[0], nearest[rows])
    if least < sweep.query.deepest:  # no more sliding: a row for every point that is inside
        inside = np.repeat(lows[-1] < margin, _BLOCK)[:count].nonzero()[0]
        add(np.full(len(inside), len(kept) - 1), inside)


class PointConstraint(ClearanceConstraint):
    """The points that the body must stay clear of, in the state's frame."""

    name, far = "obstacle", 100.0
    kernel = Kernel(
        "sweep_points",
        (SWEEP, _CLOUD, _NEARBY),
        (HEADER, Path(__file__).with_name("points.c")),
        _sweep_points,
    )

    def __init__(self, spec: Body, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        super().__init__(spec, corners, inputs)
        self.fault = "no obstacle data has arrived"
        self.deepest = -np.inf  # m: see `note`
        self._seen = 0  # how many points were measured; the rest mark the edge of the view
        self._cloud = Buffers(_CLOUD, xy=np.zeros((0, 2)), centre=np.zeros(2))
        self._nearby = Buffers(_NEARBY), Buffers(_NEARBY)  # rows look farther than the certificate

    def replace(self, points: Array, unseen: Array | None) -> None:
        """Take new `points` and `unseen` points, (k, 2). Bad ones are a fault until good come."""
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
                self._take(joined, seen=parts[0].size // 2)

    def arguments(self, with_rows: bool) -> Sequence[Buffers]:
        return self._cloud, self._nearby[with_rows]

    def cause(self, source: int) -> Cause:
        x, y = self._cloud.xy[source].tolist()
        return Cause(self.name if source < self._seen else "unseen", (x, y))

    def begin_cycle(self) -> None:
        state, (east, north, _) = self.inputs.state, self.spec.pose
        self._cloud.centre[:] = state.item(east), state.item(north)
        for near in self._nearby:
            near.extent.radius[...] = -1.0

    def reset(self) -> None:
        self.note(0.0)

    def note(self, clearance: float) -> None:
        """Follow how deep inside its margin the robot may slide along a wall.

        "No nearer than the nearest point" lets noise walk a robot in, one outlier at a time.
        So sliding ends at half the margin or, for a robot found deeper than that, just below the
        best that it has had since. This mark never falls while the robot is inside.
        """
        deepest = -np.inf
        if clearance < 0:
            room = min(NOISE, max(clearance + self.margin, 0.0) / 4)
            deepest = min(max(self.deepest, clearance - room - 1e-6), -self.margin / 2)
        if deepest != self.deepest:
            self.deepest = deepest
            self.tell_sweeps("deepest", deepest)

    def _take(self, points: Array, seen: int) -> None:
        self._cloud.replace(xy=points)
        self._cloud.count[...], self._seen = len(points), seen
        for near in self._nearby:
            if len(near.index) < len(points) + _BLOCK:
                near.replace(**{k: np.zeros(2 * len(points) + _BLOCK) for k in ("x", "y", "index")})
        self.begin_cycle()
