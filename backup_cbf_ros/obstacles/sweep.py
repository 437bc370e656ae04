"""What a kernel finds along the poses of a footprint."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.obstacles.footprint import Footprint, edges
from backup_cbf_ros.obstacles.poses import POSE

MOST_CORNERS = 256
MOST_ROWS = 4096  # any more are left to the certificate

OUTLINE = Record(
    "outline", "radius lever outer_radius corners is_box", middle=2, half=2, xy=2 * MOST_CORNERS
)
SWEEP = Bundle(
    "sweep",
    # A wider clearance is given as `cap`. If the poses are courses of `course` poses each, a kernel
    # may give -1 for the rest of one that has run into something.
    query=Record("query", "poses inputs most_rows cap course"),
    outline=OUTLINE,
    poses=POSE,
    moves=None,  # for each pose and input, the change of x, y and yaw
    gaps=None,  # m from each kept pose to the nearest obstacle, less the margin
    values=None,  # for each row of the QP: its clearance, its slope and its obstacle
    slopes=None,
    sources=None,
    # The least gap and its obstacle, and a bound between the poses. The cap in use is at
    # least a stride, or else open ground would not show the way between clear.
    summary=Record("summary", "least nearest between rows cap"),
)
HEADER = Path(__file__).with_name("sweep.h")


class Sweep(Buffers):
    """A kernel's argument. Its methods serve the kernels' NumPy twins, and mirror sweep.h.

    Args:
        footprint: The outline to move.
        poses: (k, POSE.size), where to.
        inputs: The number of the QP's inputs, or 0 if no rows are wanted.
    """

    def __init__(self, footprint: Footprint, poses: Any, inputs: int = 0) -> None:
        count, rows = len(poses), MOST_ROWS if inputs else 0
        tables = {"moves": (count, inputs, 3), "gaps": count, "slopes": (rows, inputs)}
        tables |= {"values": rows, "sources": rows}
        super().__init__(SWEEP, poses=poses, **{k: np.zeros(shape) for k, shape in tables.items()})
        query = self.query
        query.poses[...], query.inputs[...], query.most_rows[...] = count, inputs, rows
        query.cap[...] = math.inf
        self.reshape(footprint)

    def reshape(self, footprint: Footprint) -> None:
        """Move this `footprint` from now on."""
        self.footprint, outline, corners = footprint, self.outline, footprint.corners
        outline.lever[...] = footprint.lever
        outline.radius[...], outline.outer_radius[...] = footprint.radius, footprint.outer_radius
        outline.corners[...], outline.xy[: 2 * len(corners)] = len(corners), corners.view(float)
        sides = edges(footprint.polygon) if len(corners) == 4 else []
        is_box = bool(sides) and all(a[0] == b[0] or a[1] == b[1] for a, b in sides)
        outline.is_box[...], xy = is_box or len(corners) == 1, corners.view(float).reshape(-1, 2)
        outline.middle[:], outline.half[:] = (xy.max(0) + xy.min(0)) / 2, np.ptp(xy, axis=0) / 2

    def begin(self) -> tuple[float, Any, Any, Any]:
        """The reach or NaN, and the kept poses' indices, positions and complex headings."""
        poses, count = self.poses, int(self.query.poses)
        reach, kept = float(poses.reach[:count].max()), poses.kept[:count].nonzero()[0]
        self.summary.rows[...], strides = 0, poses.stride[:count]
        self.summary.cap[...] = strides[strides > 0].max(initial=float(self.query.cap))
        self.summary.least[...] = self.summary.between[...] = reach * 0 + math.inf
        headings = poses.cos_yaw[kept] + 1j * poses.sin_yaw[kept]
        radius = reach * 0 + reach + self.footprint.outer_radius
        return radius, kept, poses.x[kept] + 1j * poses.y[kept], headings

    def add_row(self, at: Any, gaps: Any, levers: Any, outward: Any, sources: Any) -> None:
        """Add rows. All arguments are (k,).

        Args:
            at: The index of each one's pose.
            gaps: Metres to the obstacle.
            levers: Where the outline meets it, in the base frame.
            outward: The way from there in which the gap grows as the obstacle moves.
            sources: The kernel's number for the obstacle.
        """
        way = outward * (self.poses.cos_yaw[at] + 1j * self.poses.sin_yaw[at])
        gradients = np.column_stack([way.real, way.imag, (np.conj(levers) * outward).imag])
        first = int(self.summary.rows)
        count = min(len(at), int(self.query.most_rows) - first)
        rows = slice(first, first + count)
        self.slopes[rows] = -np.einsum("kij,kj->ki", self.moves[at], gradients)[:count]
        self.values[rows], self.sources[rows] = (
            (gaps - self.poses.margin[at])[:count],
            sources[:count],
        )
        self.summary.rows[...] = rows.stop

    def finish(self, kept: Any, gaps: Any) -> None:
        """Summarise the `gaps`, (k,) in metres, of the poses with the indices `kept`.

        Between two poses a gap falls no faster than the outline moves. Each point of that also
        stays near a chord, so the worst is to pass a corner half way.
        """
        poses, summary = self.poses, self.summary
        self.gaps[kept] = gaps = np.minimum(gaps - poses.margin[kept], summary.cap)
        strides, size = poses.stride[kept[1:]], self.footprint.radius + poses.margin[kept[1:]]
        near = np.maximum(np.minimum(gaps[:-1], gaps[1:]) + size, 0)
        squares = near**2 - strides**2 / 4  # negative if the chord may run through an obstacle
        chord = np.where(squares > 0, np.sqrt(np.abs(squares)) - size, -np.inf)
        chord -= strides * np.abs(np.diff(poses.yaw[kept])) / 4
        between = np.maximum((gaps[:-1] + gaps[1:] - strides) / 2, chord)
        summary.least[...] = gaps.min()
        summary.between[...] = between[strides > 0].min(initial=np.inf)
