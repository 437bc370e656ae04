"""A keep-in polygon and keep-out zones. They are data, so they can change with no compile.

Each pair of an edge and a corner of the robot has its own gap, so that the QP sees both walls of
a corner. Once the robot's hub, the mean of its corners, is on the wrong side, the zone has one
gap: its depth there, so that it can turn and come back.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import Cause
from backup_cbf_ros.core.model import Constants
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.obstacles.clearance import ClearanceConstraint, Outlined
from backup_cbf_ros.obstacles.footprint import Footprint, Point, from_segments, is_inside, turn
from backup_cbf_ros.obstacles.sweep import HEADER, SWEEP, Sweep

ZONE, EDGE = Record("zone", "first last keep_in radius"), Record("edge", "x0 y0 x1 y1")
_FENCE = Bundle("fence", zones=ZONE, edges=EDGE, count=None, centre=None, distances=None)
_CHUNK = 100_000  # pairs of a pose and an edge at a time, which bounds the memory


@dataclass(frozen=True)
class Zone:
    """An area, in metres in the state's frame.

    Attributes:
        name: For `FilterResult.active`.
        corners: A simple polygon of either winding, or the centre of a circle.
        radius: That of a circle.
        keep_in: Whether the robot must stay inside it, and not outside.
    """

    name: str
    corners: tuple[Point, ...]
    radius: float = 0.0
    keep_in: bool = False

    @cached_property
    def edges(self) -> Any:
        """(k, 2) complex numbers: the start and the end of each side."""
        starts = np.array([complex(*corner) for corner in self.corners])
        return np.column_stack([starts, np.roll(starts, -1)])

    @cached_property
    def disc(self) -> tuple[complex, float]:
        """The centre and the radius of a circle that holds it."""
        centre = complex(self.edges.mean())
        return centre, float(np.abs(self.edges - centre).max()) + self.radius

    def contains(self, points: Any) -> Any:
        """Which of the complex `points` are in the area."""
        inside = np.abs(points - self.disc[0]) <= self.disc[1]
        if len(self.corners) > 1 and inside.any():
            inside[inside.copy()] = is_inside(points[inside], *self.edges.T)
        return inside


def zone_tables(zones: Sequence[Zone]) -> tuple[Array, Array]:
    """Rows of `ZONE` and of `EDGE`, for a kernel."""
    table = np.zeros((len(zones), ZONE.size))
    columns, sizes = ZONE.view(table), [len(zone.edges) for zone in zones]
    columns.last[:] = np.cumsum(sizes)
    columns.first[:], columns.radius[:] = columns.last - sizes, [z.radius for z in zones]
    columns.keep_in[:] = [zone.keep_in for zone in zones]
    edges = np.concatenate([np.zeros((0, 2), complex), *(z.edges for z in zones)])
    return table, edges.view(float)


@dataclass(frozen=True)
class Geofence(Outlined):
    """The `zones` that a robot must respect. There may be none."""

    zones: tuple[Zone, ...] = ()

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "ZoneConstraint":
        return ZoneConstraint(self, corners, inputs)

    def values(self, states: Array, constants: Constants) -> Array:
        x, y, yaw = states[:, list(self.pose)].T
        places, headings, least = x + 1j * y, np.exp(1j * yaw), np.full(len(x), np.inf)
        for zone in self.zones:
            centre, size = zone.disc
            at_least = np.abs(places - centre) - size - self.footprint.outer_radius
            near = (zone.keep_in | ~(at_least > np.maximum(least, 0))).nonzero()[0]
            step = _CHUNK // len(zone.edges)
            for at in (near[start : start + step] for start in range(0, len(near), step)):
                gaps = _gaps(self.footprint, zone, places[at], headings[at])[0]
                least[at] = np.minimum(least[at], gaps.min(axis=(1, 2)))
        return np.asarray(least - self.margin(constants))


def _gaps(footprint: Footprint, zone: Zone, places: Any, headings: Any) -> tuple[Any, Any, Any]:
    """(poses, edges, corners + 1): gaps, levers and outward ways. The last is the edge's start."""
    local = (zone.edges - places[:, None, None]) * np.conj(headings[:, None, None])
    starts, ends, tips = local[..., :1], local[..., 1:], footprint.corners
    hub, ways = tips.mean(), from_segments(tips, starts, ends)
    # Past the edge is negative, even on the far side of a thin zone.
    past = turn(starts, ends, hub) * turn(starts, ends, tips) < 0
    past &= turn(hub, tips, starts) * turn(hub, tips, ends) <= 0
    distances = np.where(past, -1, 1) * (np.abs(ways) + 1e-300)
    poking, outward = footprint.gaps(starts)
    poking += 0.0 if footprint.polygon else np.inf  # a circle has its gap from the edge already
    gaps = np.concatenate([distances - footprint.radius, poking], axis=2) - zone.radius
    levers = np.concatenate([np.broadcast_to(tips, ways.shape), starts], axis=2)
    outward = np.concatenate([-ways / distances, outward], axis=2)

    astray = (is_inside(places + hub * headings, *zone.edges.T) != zone.keep_in).nonzero()[0]
    ways = from_segments(hub, starts, ends)[astray, :, 0]
    nearest = np.abs(ways).argmin(axis=1)
    way, at = ways[np.arange(len(astray)), nearest], (astray, nearest, 0)
    gaps[astray] = np.inf
    # Lower than any gap with the hub allowed, so that coming back is never a step down.
    gaps[at] = -np.abs(way) - np.abs(tips - hub).max() - footprint.radius
    levers[at], outward[at] = hub, way / (np.abs(way) + 1e-300)
    return gaps, levers, outward


def _sweep_zones(sweep: Sweep, fence: Buffers) -> None:
    radius, kept, places, headings = sweep.begin()
    if not (radius == radius and fence.source):
        return
    least, first = np.full(len(kept), np.inf), 0
    for zone in fence.source:
        gaps, levers, outward = _gaps(sweep.footprint, zone, places, headings)
        sources = first + np.arange(gaps.size).reshape(gaps.shape) % gaps[0].size
        clearances = gaps - sweep.poses.margin[kept, None, None]
        if clearances.min() < (least - sweep.poses.margin[kept]).min():
            sweep.summary.nearest[...] = sources.flat[clearances.argmin()]
        least, first = np.minimum(least, gaps.min(axis=(1, 2))), first + gaps[0].size
        at = (clearances < sweep.poses.lookahead[kept, None, None]).nonzero()
        sweep.add_row(kept[at[0]], gaps[at], levers[at], outward[at], sources[at])
    sweep.finish(kept, least)


class ZoneConstraint(ClearanceConstraint):
    """Keeps the footprint inside the keep-in polygon and outside the other zones."""

    name = "geofence"
    kernel = Kernel(
        "sweep_zones", (SWEEP, _FENCE), (HEADER, Path(__file__).with_name("zones.c")), _sweep_zones
    )

    def __init__(self, spec: Geofence, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        super().__init__(spec, corners, inputs)
        self.data = Buffers(_FENCE, centre=np.zeros(2))
        self._owners: list[tuple[Zone, int]] = []  # of each edge, with its number there

    def configure(self, problem: Problem) -> None:
        super().configure(problem)
        spec = self.spec
        assert isinstance(spec, Geofence)
        zones = spec.zones
        table, edges = zone_tables(zones)
        self.data.replace(zones=table, edges=edges, distances=np.zeros(len(edges)))
        self.data.count[...], vars(self.data)["source"] = len(zones), zones
        self.is_empty = not zones
        self._owners = [(zone, i + 1) for zone in zones for i in range(len(zone.edges))]

    def cause(self, source: int) -> Cause:
        corners = len(self.spec.footprint.corners)
        edge, corner = divmod(source, corners + 1)
        zone, number = self._owners[edge]
        if len(zone.corners) == 1:
            return Cause(zone.name)
        if corner == corners:
            return Cause(f"{zone.name}.vertex_{number}")
        return Cause(f"{zone.name}.edge_{number}" + f".corner_{corner + 1}" * (corners > 1))

    def begin_cycle(self) -> None:
        state, (east, north, _) = self.inputs.state, self.spec.pose
        self.data.centre[:] = state.item(east), state.item(north)
