"""Generated code for the distance between a body and obstacle points.

The points are data. They come in blocks of neighbours, and one call takes several blocks, so the
cost follows the number of points in reach and nothing is compiled for them.
"""

import casadi as ca

from backup_cbf_ros.core.footprint import Footprint, signed_root
from backup_cbf_ros.core.model import Body
from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rows import Frame, path_row
from backup_cbf_ros.core.scenarios import Scenarios

BLOCK = 16  # points
BLOCKS_IN_A_CALL = 4
ROWS_IN_A_CALL = 16


def functions(scenarios: Scenarios, body: Body) -> list[ca.Function]:
    """`near_checkpoints` and `near_samples` find the nearest points; `point_rows` makes rows."""
    problem, count = scenarios.problem, scenarios.count
    pose, points = ca.SX.sym("pose", 4), ca.SX.sym("points", 2, BLOCK * BLOCKS_IN_A_CALL)
    squares = [_least_square(body.footprint, pose, block) for block in ca.horzsplit(points, BLOCK)]
    by_block = traced("by_block", [pose, points], ca.vertcat(*squares))
    overall = traced("overall", [pose, points], ca.mmin(ca.vertcat(*squares)))

    def over_poses(name: str, function: ca.Function, poses: int) -> ca.Function:
        given = [ca.MX.sym("poses", 4, poses), ca.MX.sym("points", *points.shape)]
        shared = function.map(name + "_map", "serial", poses, [1], [])
        return traced(name, given, shared(*given).T)

    return [
        over_poses("near_checkpoints", by_block, count * (problem.model.steps + 1)),
        over_poses("near_samples", overall, count * (scenarios.periods + 2)),
        _point_rows(problem, body.footprint),
    ]


def sweep(problem: Problem, states: ca.MX, tangents: ca.MX, frame: ca.MX) -> list[ca.MX]:
    """The checkpoints' poses, the same with their tangents, and how far a point can matter.

    The last is from the first pose, and leaves out the body's own size and margin.
    """
    body = problem.model.body
    assert body is not None
    x, origin = ca.SX.sym("x", problem.n), ca.SX.sym("origin", problem.n)
    all_tangents = ca.SX.sym("V", problem.n, problem.m)
    vector, parts = Frame.symbol(problem.m)
    moves = all_tangents[list(body.pose), :]
    widest = parts.unit * ca.fmax(parts.upper - parts.anchor, parts.anchor - parts.lower)
    speeds = ca.sqrt(moves[0, :] ** 2 + moves[1, :] ** 2) + _lever(body) * ca.fabs(moves[2, :])
    # Farther than this, alpha h outweighs anything that the input can do to a row.
    lookahead = ca.fmax(speeds @ widest / parts.alpha, 0) + parts.margin
    pose = _pose(body, x)
    reach = ca.norm_2(pose[:2] - _pose(body, origin)[:2]) + lookahead
    given = [x, ca.vec(all_tangents), origin, vector]
    checkpoint = traced("checkpoint", given, pose, ca.vertcat(pose, ca.vec(moves)), reach)
    poses, moving, reaches = checkpoint.map(states.size2())(states, tangents, states[:, 0], frame)
    return [poses, moving, ca.mmax(reaches)]


def samples(problem: Problem, states: ca.MX, scenarios: int) -> list[ca.MX]:
    """The certificate's poses, how far the outline moves from each to the next, and their reach."""
    body = problem.model.body
    assert body is not None
    x, following, origin = (ca.SX.sym(name, problem.n) for name in ("x", "following", "origin"))
    place, yaw = list(body.pose[:2]), body.pose[2]
    stride = ca.norm_2((following - x)[place]) + _lever(body) * ca.fabs((following - x)[yaw])
    reach = ca.norm_2((x - origin)[place]) + stride
    sample = traced("sample", [x, following, origin], _pose(body, x), stride, reach)
    runs = ca.horzsplit(states, states.size2() // scenarios)
    shifted = ca.horzcat(*(ca.horzcat(run[:, 1:], run[:, -1]) for run in runs))
    poses, strides, reaches = sample.map(states.size2())(states, shifted, states[:, 0])
    return [poses, strides.T, ca.mmax(reaches)]


def _point_rows(problem: Problem, footprint: Footprint) -> ca.Function:
    """(poses with tangents, blocks, frame, p) -> the row and the place of each nearest point."""
    pose, moves = ca.SX.sym("pose", 4), ca.SX.sym("moves", 3, problem.m)
    block, p = ca.SX.sym("block", 2, BLOCK), problem.symbols()[2]
    vector, frame = Frame.symbol(problem.m)
    least, nearest = ca.SX(ca.inf), ca.SX.zeros(3)
    for i, point in enumerate(ca.horzsplit(block)):
        square = footprint.signed_square(*_seen_from(footprint, pose, point))
        nearest = ca.if_else(square < least, ca.vertcat(point, i), nearest)
        least = ca.fmin(square, least)

    point = ca.SX.sym("point", 2)
    gap = signed_root(footprint.signed_square(*_seen_from(footprint, pose, point)))
    turning = ca.vertcat(moves[:2, :], -pose[3] * moves[2, :], pose[2] * moves[2, :])
    value = gap - footprint.radius - problem.body_margin(p)
    row = ca.vertcat(*path_row(frame, value, ca.jtimes(gap, pose, turning).T))
    given = [ca.vertcat(pose, ca.vec(moves)), block, vector, p]
    one = traced("point_row", given, ca.vertcat(ca.substitute(row, point, nearest[:2]), nearest[2]))
    many = one.map("point_row_map", "serial", ROWS_IN_A_CALL, [2, 3], [])
    return traced("point_rows", arguments := many.mx_in(), many(*arguments))


def _least_square(footprint: Footprint, pose: ca.SX, block: ca.SX) -> ca.SX:
    squares = [
        footprint.signed_square(*_seen_from(footprint, pose, p)) for p in ca.horzsplit(block)
    ]
    return ca.mmin(ca.vertcat(*squares))


def _seen_from(footprint: Footprint, pose: ca.SX, point: ca.SX) -> tuple[ca.SX, ca.SX]:
    x, y, cos, sin = point[0] - pose[0], point[1] - pose[1], pose[2], pose[3]
    return (cos * x + sin * y, cos * y - sin * x) if footprint.polygon else (x, y)


def _pose(body: Body, x: ca.SX) -> ca.SX:
    east, north, yaw = (x[i] for i in body.pose)
    return ca.vertcat(east, north, ca.cos(yaw), ca.sin(yaw))


def _lever(body: Body) -> float:
    """Metres that the outline can move for one radian of turn: none, for a circle."""
    return body.footprint.outer_radius - body.footprint.radius
