"""Generated code for the distance between a body and obstacle points.

The points are data. They come in blocks of neighbours, one block to a call, so the
cost follows the number of points in reach and nothing is compiled for them.
"""

import casadi as ca

from backup_cbf_ros.core.footprint import Footprint, signed_root
from backup_cbf_ros.core.model import Body
from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.problem import Problem, keep_nan
from backup_cbf_ros.core.rows import Frame, path_row

BLOCK = 16  # points
_BOW = 0.25
_SPACING = {"checkpoints": 0.04, "samples": 0.01}  # m
_LONGEST_LOOKAHEAD = 1.0  # m: farther points are left to later cycles, and to the certificate


def functions(problem: Problem, body: Body) -> list[ca.Function]:
    """The poses of the rollout and the certificate, their nearest points, and the rows of those."""
    pose, block = ca.SX.sym("pose", 4), ca.SX.sym("block", 2, BLOCK)
    squares = [_square(body.footprint, pose, point) for point in ca.horzsplit(block)]
    near = traced("near", [pose, block], _least(squares))

    x, tangents = ca.SX.sym("x", problem.n), ca.SX.sym("V", problem.n, problem.m)
    vector, frame = Frame.symbol(problem.m)
    moves = tangents[list(body.pose), :]
    widest = frame.unit * ca.fmax(frame.upper - frame.anchor, frame.anchor - frame.lower)
    speeds = ca.sqrt(moves[0, :] ** 2 + moves[1, :] ** 2) + _lever(body) * ca.fabs(moves[2, :])
    # Farther than this, alpha h outweighs anything that the input can do to a row.
    lookahead = ca.fmin(speeds @ widest / frame.alpha, _LONGEST_LOOKAHEAD) + frame.margin
    checkpoint = ca.vertcat(x, ca.vec(tangents))
    sample = ca.vertcat(x, ca.SX.sym("rest", 3 * problem.n + problem.m))
    return [
        near,
        _trail("checkpoints", body, [checkpoint, vector], x, ca.vec(moves), lookahead),
        _trail("samples", body, [sample, vector], x, ca.SX(0, 1), 0),
        _point_row(problem, body.footprint),
    ]


def _trail(
    name: str, body: Body, given: list[ca.SX], x: ca.SX, extra: ca.SX, lookahead: ca.SX
) -> ca.Function:
    """(record, frame, is an end, carried, state) -> pose and `extra`, stride, is kept, carried.

    A braking robot's poses bunch up, so one is kept only once the outline may have moved by a
    spacing: that distance is its stride. Carried along are the last pose, the distance since a
    kept one, and the reach: how far from the robot a point can matter, less its size and margin.
    """
    is_end, origin = ca.SX.sym("is_end"), ca.SX.sym("origin", x.numel())
    last, since, reach = ca.SX.sym("last", 3), ca.SX.sym("since"), ca.SX.sym("reach")
    here = x[list(body.pose)]
    moved = ca.norm_2((here - last)[:2]) + _lever(body) * ca.fabs(here[2] - last[2])
    stride = (since + moved) * (reach >= 0)  # the first has no reach yet
    is_kept = ca.logic_or(is_end, stride >= _SPACING[name])
    distance = ca.norm_2((x - origin)[list(body.pose[:2])]) + stride + lookahead
    farthest = keep_nan(ca.fmax(reach, distance), reach + distance + here[2])
    pose = ca.vertcat(here[:2], ca.cos(here[2]), ca.sin(here[2]), extra)
    carried = ca.vertcat(here, ca.if_else(is_kept, 0, stride), farthest)
    arguments = [*given, is_end, ca.vertcat(last, since, reach), origin]
    return traced(name, arguments, pose, stride, is_kept, carried)


def _point_row(problem: Problem, footprint: Footprint) -> ca.Function:
    """(pose with tangents, block, frame, p) -> the nearest point's row, and two notes on it.

    They are whether it is abeam a side rather than off a corner, and its place in the block.
    """
    pose, moves = ca.SX.sym("pose", 4), ca.SX.sym("moves", 3, problem.m)
    block, p = ca.SX.sym("block", 2, BLOCK), problem.symbols()[2]
    vector, frame = Frame.symbol(problem.m)
    least, nearest = ca.SX(ca.inf), ca.SX.zeros(3)
    for i, point in enumerate(ca.horzsplit(block)):
        square = _square(footprint, pose, point)
        nearest = ca.if_else(square < least, ca.vertcat(point, i), nearest)
        least = ca.fmin(square, least)

    point = ca.SX.sym("point", 2)
    gap = signed_root(_square(footprint, pose, point))
    turning = ca.vertcat(moves[:2, :], -pose[3] * moves[2, :], pose[2] * moves[2, :])
    value = gap - footprint.radius - problem.body_margin(p)
    x, y = _seen_from(footprint, pose, point)
    corners = [(x - a) ** 2 + (y - b) ** 2 for a, b in footprint.polygon]
    abeam = footprint.signed_square(x, y) < 0.999 * _least(corners) if corners else 0
    # A flat side hides a shallow approach to a wall, so its normal leans toward the nearer end.
    bowed = gap + _BOW * abeam * (value > 0) * ca.norm_2(point - pose[:2])
    row = ca.vertcat(*path_row(frame, value, ca.jtimes(bowed, pose, turning).T), abeam)
    given = [ca.vertcat(pose, ca.vec(moves)), block, vector, p]
    return traced(
        "point_row", given, ca.vertcat(ca.substitute(row, point, nearest[:2]), nearest[2])
    )


def _least(values: list[ca.SX]) -> ca.SX:
    """By halves, so that the comparisons do not wait on each other."""
    half = len(values) // 2
    return ca.fmin(_least(values[:half]), _least(values[half:])) if half else values[0]


def _square(footprint: Footprint, pose: ca.SX, point: ca.SX) -> ca.SX:
    return footprint.signed_square(*_seen_from(footprint, pose, point))


def _seen_from(footprint: Footprint, pose: ca.SX, point: ca.SX) -> tuple[ca.SX, ca.SX]:
    x, y, cos, sin = point[0] - pose[0], point[1] - pose[1], pose[2], pose[3]
    return (cos * x + sin * y, cos * y - sin * x) if footprint.polygon else (x, y)


def _lever(body: Body) -> float:
    """Metres that the outline can move for one radian of turn: none, for a circle."""
    return body.footprint.outer_radius - body.footprint.radius
