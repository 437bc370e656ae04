"""The poses that a footprint passes along a trajectory, and what a kernel finds along them."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import traced
from backup_cbf_ros.core.certificate import sample_record
from backup_cbf_ros.core.problem import Problem, keep_nan
from backup_cbf_ros.core.rollout import checkpoint_record
from backup_cbf_ros.core.rows import frame_record, path_row
from backup_cbf_ros.obstacles.footprint import Footprint, edges

if TYPE_CHECKING:
    from backup_cbf_ros.obstacles.clearance import Outlined

MOST_CORNERS = 256
MOST_ROWS = 4096  # any more are left to the certificate
_LONGEST_LOOKAHEAD = 1.0  # m: farther obstacles are left to later cycles, and to the certificate
_CHECKPOINT_SPACING, _SAMPLE_SPACING = 0.04, 0.01  # m

# A braking robot's poses bunch up, so one is `kept` only once the outline may have moved by a
# spacing: that distance is its `stride`. An obstacle with a clearance under `lookahead` may make a
# row. `reach` is how far from the start one can matter so far, less the robot's size.
POSE = Record("pose", "x y cos_yaw sin_yaw yaw margin stride kept lookahead reach")
OUTLINE = Record(
    "outline", "radius lever outer_radius corners is_box", middle=2, half=2, xy=2 * MOST_CORNERS
)
SWEEP = Bundle(
    "sweep",
    query=Record("query", "poses inputs most_rows cap"),  # a wider clearance is given as `cap`
    outline=OUTLINE,
    poses=POSE,
    moves=None,  # for each pose and input, the change of x, y and yaw
    gaps=None,  # m from each kept pose to the nearest obstacle, less the margin
    values=None,  # for each row of the QP: its clearance, its slope and its obstacle
    slopes=None,
    sources=None,
    # The least gap and its obstacle, a bound between the poses, and the strides' sum. The
    # cap in use is at least a stride, or else open ground would not show the way between clear.
    summary=Record("summary", "least nearest between travel rows cap"),
)
HEADER = Path(__file__).with_name("sweep.h")


def functions(name: str, problem: Problem, spec: "Outlined") -> list[ca.Function]:
    """The poses of `spec` along a rollout and a certificate, and a row from a clearance.

    Their names start with `name`, and their sizes are those of `problem`.
    """
    footprint, pose, p = spec.footprint, spec.pose, problem.symbols()[2]
    constants = {key: p[i] for i, key in enumerate(problem.model.constants)}
    vector, frame = frame_record(problem.m).symbol()
    value, slope = ca.SX.sym("value"), ca.SX.sym("slope", problem.m)
    (checkpoint, at), (sample, held) = (
        record(problem).symbol() for record in (checkpoint_record, sample_record)
    )
    moves = ca.reshape(at.tangents, problem.n, problem.m)[list(pose), :]
    widest = frame.unit * ca.fmax(frame.upper - frame.anchor, frame.anchor - frame.lower)
    speeds = ca.sqrt(moves[0, :] ** 2 + moves[1, :] ** 2) + footprint.lever * ca.fabs(moves[2, :])
    # Farther than this, alpha h outweighs anything that the input can do to a row.
    lookahead = ca.fmin(speeds @ widest / frame.alpha, _LONGEST_LOOKAHEAD) + frame.margin

    (last_row, last), origin = POSE.symbol(), ca.SX.sym("origin", problem.n)
    is_end = ca.SX.sym("is_end")

    def following(state: ca.SX, spacing: float, beyond: ca.SX) -> ca.SX:
        x, y, yaw = (state[i] for i in pose)
        moved = ca.norm_2(ca.vertcat(x - last.x, y - last.y))
        moved += footprint.lever * ca.fabs(yaw - last.yaw)
        stride = (ca.if_else(last.kept, 0, last.stride) + moved) * (last.reach >= 0)
        margin = spec.margin(constants) + spec.growth(ca.vertsplit(state), constants)
        distance = ca.norm_2((state - origin)[list(pose[:2])]) + stride + margin + beyond
        return POSE.pack(
            **{"x": x, "y": y, "yaw": yaw, "cos_yaw": ca.cos(yaw), "sin_yaw": ca.sin(yaw)},
            margin=margin,
            stride=stride,
            lookahead=beyond,
            kept=ca.logic_or(is_end, stride >= spacing),
            reach=keep_nan(ca.fmax(last.reach, distance), last.reach + distance + yaw),
        )

    given = [is_end, last_row, origin, vector, p]
    rolled = following(at.state, _CHECKPOINT_SPACING, lookahead)
    return [
        traced(f"{name}_checkpoints", [checkpoint, *given], rolled, ca.vec(moves)),
        traced(
            f"{name}_samples", [sample, *given], following(held.state, _SAMPLE_SPACING, ca.SX(0))
        ),
        traced("clearance_row", [value, slope, vector], *path_row(frame, value, slope)),
    ]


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
        self.footprint, query, outline, corners = (
            footprint,
            self.query,
            self.outline,
            footprint.corners,
        )
        query.poses[...], query.inputs[...], query.most_rows[...] = count, inputs, rows
        query.cap[...], outline.lever[...] = math.inf, footprint.lever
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
        summary.least[...], summary.travel[...] = gaps.min(), strides.sum()
        summary.between[...] = between[strides > 0].min(initial=np.inf)
