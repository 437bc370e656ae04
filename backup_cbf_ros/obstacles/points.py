"""Obstacle points, which change at run time and are never compiled in."""

from abc import abstractmethod
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import Cause, Constraint
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.obstacles.clearance import ClearanceConstraint, Outlined
from backup_cbf_ros.obstacles.sweep import HEADER, SWEEP, Sweep

MOST_POINTS = 1_000_000
# A block is a run of points in one square cell. Only its nearest point can make a row.
_LONGEST, _CELL = 16, 0.16  # points, and m
_MOST_LANES = 4  # as in codegen/lanes.c
_CLOSE = 0.04  # m of clearance: within a sensor's noise, any point along a side may be the nearest

_CLOUD = Bundle(
    "cloud",
    extent=Record("extent", "points blocks x y"),  # the robot is at (x, y)
    xy=None,
    blocks=Record("block", "first last x y spread"),
    **dict.fromkeys(("near", "listed", "gaps")),  # the kernel's scratch space
)


@dataclass(frozen=True)
class Body(Outlined):
    """The shape that must stay clear of obstacle points.

    Its `footprint` is kept `margin(c)` metres away, at the states whose indices are `pose`: x, y
    and yaw. `growth` and `lead` allow for a model's errors, as `Outlined` explains.
    """

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "PointConstraint":
        return PointConstraint(self, corners, inputs)


def _sweep_points(sweep: Sweep, cloud: Buffers) -> None:
    """Only points nearer than their neighbours make rows.

    The others lie on the same wall, and would slow a robot that merely drives along it. Close
    points abeam a side cannot, and their rows keep the robot from pivoting its far corner in.
    """
    radius, kept, places, headings = sweep.begin()
    points, footprint = cloud.xy.view(complex)[:, 0], sweep.footprint
    if not (radius == radius and len(points)):
        return
    order, margins = np.arange(len(points)), sweep.poses.margin[kept, None]
    is_new = np.diff(np.floor(cloud.xy / _CELL), axis=0, prepend=np.nan).any(axis=1)
    firsts = ((order - np.maximum.accumulate(order * is_new)) % _LONGEST == 0).nonzero()[0]
    lasts = np.append(firsts[1:], len(points)) - 1
    index = np.minimum(firsts[:, None] + np.arange(_LONGEST), lasts[:, None])
    blocks, wanted = points[index], margins + sweep.poses.lookahead[kept, None]

    # A block is measured only if the disc around it could hold the nearest point, or make a row.
    middles = blocks[:, 0]
    ranges = np.abs(middles - places[:, None])
    limit = np.minimum(
        ranges.min(axis=1, keepdims=True) + footprint.lever, sweep.summary.cap + margins
    )
    ranges -= np.abs(blocks - middles[:, None]).max(axis=1) + footprint.outer_radius
    at, which = (ranges <= np.maximum(limit, wanted)).nonzero()
    local = (blocks[which] - places[at, None]) * np.conj(headings[at, None])
    gaps, outward = footprint.gaps(local)
    nearest = np.arange(len(at)), gaps.argmin(axis=1)
    gaps, levers, sources = gaps[nearest], local[nearest], index[which][nearest]
    lows = np.full((len(kept), len(blocks) + 2), np.inf)
    lows[at, which + 1], clearances = gaps, gaps - margins[at, 0]
    sweep.finish(kept, lows.min(axis=1))
    sweep.summary.nearest[...] = sources[clearances.argmin()] if len(at) else 0

    to_corner = np.abs(levers[:, None] - footprint.corners).min(axis=1)
    rows = (clearances < _CLOSE) & (gaps + footprint.radius < 0.9995 * to_corner)
    rows |= (gaps < lows[at, which]) & (gaps <= lows[at, which + 2])
    rows &= gaps < wanted[at, 0]
    sweep.add_row(kept[at[rows]], gaps[rows], levers[rows], outward[nearest][rows], sources[rows])


def read_points(
    points: Array, further: Array | None, has_height: bool = False
) -> tuple[list[Array], str | None]:
    """Both as tables of two columns, or of three if it `has_height`; and what is wrong, or None."""
    try:
        parts = [np.asarray(part, float) for part in (points, () if further is None else further)]
    except (TypeError, ValueError):
        parts = [np.zeros(1)]
    parts = [part if part.size else np.zeros((0, 2)) for part in parts]
    if any(part.ndim != 2 or part.shape[1] not in (2, 2 + has_height) for part in parts):
        return [], f"the obstacle points are not pairs{' or triples' * has_height} of numbers"
    if sum(len(part) for part in parts) > MOST_POINTS:
        return [], f"there are more than {MOST_POINTS} obstacle points"
    if not all(np.isfinite(part).all() for part in parts):
        return [], "an obstacle point is not finite"
    return parts, None


class PointHolder(Constraint):
    """The constraint that takes the points of `SafetyFilter.set_obstacles`."""

    @abstractmethod
    def replace(self, points: Array, unseen: Array | None) -> None:
        """Take new `points` and `unseen` points. Bad ones are a fault until good come."""


class PointConstraint(ClearanceConstraint, PointHolder):
    """The points that the body must stay clear of, in the state's frame."""

    name, far = "obstacle", 100.0
    kernel = Kernel(
        "sweep_points",
        (SWEEP, _CLOUD),
        (HEADER, Path(__file__).with_name("points.c")),
        _sweep_points,
    )

    def __init__(self, spec: Body, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        super().__init__(spec, corners, inputs)
        self.fault = "no obstacle data has arrived"
        self._seen = 0  # how many points were measured; the rest mark the edge of the view
        self.data = Buffers(_CLOUD, xy=np.zeros((0, 2)))

    def replace(self, points: Array, unseen: Array | None) -> None:
        parts, self.fault = read_points(points, unseen)
        if self.fault is None:
            self._take(np.ascontiguousarray(np.concatenate(parts)), seen=len(parts[0]))

    def cause(self, source: int) -> Cause:
        x, y = self.data.xy[source].tolist()
        return Cause(self.name if source < self._seen else "unseen", (x, y))

    def begin_cycle(self) -> None:
        state, (east, north, _) = self.inputs.state, self.spec.pose
        extent = self.data.extent
        extent.x[...], extent.y[...] = state.item(east), state.item(north)

    def _take(self, points: Array, seen: int) -> None:
        data, extent, self._seen = self.data, self.data.extent, seen
        data.replace(xy=points)
        extent.points[...], extent.blocks[...] = len(points), 0
        if len(data.near) <= len(points):
            room, width = 2 * len(points) + 1, data.raw["blocks"].shape[-1]
            data.replace(near=np.zeros(room), listed=np.zeros(room), blocks=np.zeros((room, width)))
            data.replace(gaps=np.zeros(room * _MOST_LANES * 2))
