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


def functions(problem: Problem, body: Body) -> list[ca.Function]:
    """The poses of the rollout and the certificate, their nearest points, and the rows of those."""
    pose, block = ca.SX.sym("pose", 4), ca.SX.sym("block", 2, BLOCK)
    squares = [_square(body.footprint, pose, point) for point in ca.horzsplit(block)]
    near = traced("near", [pose, block], _least(squares))
    return [
        _sweep(problem, body),
        _stride(problem, body),
        near,
        _point_row(problem, body.footprint),
    ]


def _sweep(problem: Problem, body: Body) -> ca.Function:
    """(rollout record, reach, state, frame) -> pose, the same with its tangents, and reach.

    The reach is how far from the robot a point can matter, less the body's size and margin.
    """
    x, origin = ca.SX.sym("x", problem.n), ca.SX.sym("origin", problem.n)
    tangents, reach = ca.SX.sym("V", problem.n, problem.m), ca.SX.sym("reach")
    vector, frame = Frame.symbol(problem.m)
    moves = tangents[list(body.pose), :]
    widest = frame.unit * ca.fmax(frame.upper - frame.anchor, frame.anchor - frame.lower)
    speeds = ca.sqrt(moves[0, :] ** 2 + moves[1, :] ** 2) + _lever(body) * ca.fabs(moves[2, :])
    # Farther than this, alpha h outweighs anything that the input can do to a row.
    lookahead = ca.fmax(speeds @ widest / frame.alpha, 0) + frame.margin
    pose, farthest = _pose(body, x), _farthest(body, reach, x, origin, lookahead)
    given = [ca.vertcat(x, ca.vec(tangents)), reach, origin, vector]
    return traced("sweep", given, pose, ca.vertcat(pose, ca.vec(moves)), farthest)


def _stride(problem: Problem, body: Body) -> ca.Function:
    """(certificate record, [last state, reach], state) -> pose, stride, and the second again.

    The stride is the farthest that the outline has moved since the last state.
    """
    x, last, origin = (ca.SX.sym(name, problem.n) for name in ("x", "last", "origin"))
    record, reach = ca.vertcat(x, ca.SX.sym("rest", 3 * problem.n + problem.m)), ca.SX.sym("reach")
    moved = (x - last)[list(body.pose)]
    stride = (ca.norm_2(moved[:2]) + _lever(body) * ca.fabs(moved[2])) * (reach >= 0)
    carried = ca.vertcat(x, _farthest(body, reach, x, origin, stride))
    given = [record, ca.vertcat(last, reach), origin]
    return traced("stride", given, _pose(body, x), stride, carried)


def _farthest(body: Body, reach: ca.SX, x: ca.SX, origin: ca.SX, beyond: ca.SX) -> ca.SX:
    distance = ca.norm_2((x - origin)[list(body.pose[:2])]) + beyond
    return keep_nan(ca.fmax(reach, distance), reach + distance + x[body.pose[2]])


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


def _pose(body: Body, x: ca.SX) -> ca.SX:
    east, north, yaw = (x[i] for i in body.pose)
    return ca.vertcat(east, north, ca.cos(yaw), ca.sin(yaw))


def _lever(body: Body) -> float:
    """Metres that the outline can move for one radian of turn: none, for a circle."""
    return body.footprint.outer_radius - body.footprint.radius
