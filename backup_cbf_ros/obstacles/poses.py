"""The poses that a footprint passes along a trajectory."""

from typing import TYPE_CHECKING

import casadi as ca

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import traced
from backup_cbf_ros.core.certificate import sample_record
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import keep_nan
from backup_cbf_ros.core.rollout import checkpoint_record
from backup_cbf_ros.core.rows import frame_record, path_row

if TYPE_CHECKING:
    from backup_cbf_ros.obstacles.clearance import Outlined

AT_REST = 0.03  # m/s of the outline, below which a moving thing may reach it
_LONGEST_LOOKAHEAD = 1.0  # m: farther obstacles are left to later cycles, and to the certificate
_CHECKPOINT_SPACING, _SAMPLE_SPACING = 0.04, 0.01  # m
_CREEP_GROWTH = 0.003  # m that is not kept to the end, so that a robot can creep out of its margin
_APART = 0.003  # m from the model's outline, from which a quicker robot's is swept too

# A braking robot's poses bunch up, so one is `kept` only once the outline may have moved by a
# spacing: that distance is its `stride`. An obstacle with a clearance under `lookahead` may make a
# row. `reach` is how far from the start one can matter so far, less the robot's size, and `grown`
# is the most that motion has added to the margin so far. Each chain of poses starts with a blank
# one, whose reach of -1 marks it so. A pose comes `time` seconds after the start, and the robot was
# `moving_until` so many, or 0 if never. A look ahead may start `foresight` seconds from now.
POSE = Record(
    "pose",
    "x y cos_yaw sin_yaw yaw margin grown stride kept lookahead reach time moving_until foresight",
)


def rotated(x: ca.SX, y: ca.SX, cos: ca.SX, sin: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The vector (`x`, `y`), turned by the angle with this `cos` and `sin`."""
    return cos * x - sin * y, sin * x + cos * y


def functions(name: str, corners: DisturbanceCorners, spec: "Outlined") -> list[ca.Function]:
    """The poses of `spec` along a rollout and a certificate, and a row from a clearance.

    Their names start with `name`, and their sizes are those of `corners`.
    """
    problem = corners.problem
    pose, p, size = spec.pose, problem.symbols()[2], ca.SX.sym("size", 2)
    lever, outer_radius = ca.vertsplit(size)
    constants = {key: p[i] for i, key in enumerate(problem.model.constants)}
    vector, frame = frame_record(problem.m).symbol()
    value, slope = ca.SX.sym("value"), ca.SX.sym("slope", problem.m)
    checkpoints, samples = checkpoint_record(problem), sample_record(problem)
    (checkpoint, at), (sample, held) = checkpoints.symbol(), samples.symbol()
    moves = ca.reshape(at.tangents, problem.n, problem.m)[list(pose), :]
    widest = frame.unit * ca.fmax(frame.upper - frame.anchor, frame.anchor - frame.lower)
    speeds = ca.sqrt(moves[0, :] ** 2 + moves[1, :] ** 2) + lever * ca.fabs(moves[2, :])
    # Farther than this, alpha h outweighs anything that the input can do to a row.
    lookahead = ca.fmin(speeds @ widest / frame.alpha, _LONGEST_LOOKAHEAD) + frame.margin

    (last_row, last), origin = POSE.symbol(), ca.SX.sym("origin", problem.n)
    is_end = ca.SX.sym("is_end")

    def following(state: ca.SX, spacing: float, beyond: ca.SX, step: float) -> ca.SX:
        x, y, yaw = (state[i] for i in pose)
        moved, turned = ca.norm_2(ca.vertcat(x - last.x, y - last.y)), ca.fabs(yaw - last.yaw)
        is_later = last.reach >= 0
        pace = is_later * (moved + outer_radius * turned) / (AT_REST * step)
        time = last.time + step * is_later
        # The step in which it comes to rest counts in part, so that no gap jumps with the speed.
        until = ca.if_else(pace >= 1, time, last.moving_until)
        until += ca.logic_and(pace < 1, until > 0) * step * ca.fmin(pace, 1) ** 4
        stride = (ca.if_else(last.kept, 0, last.stride) + moved + lever * turned) * is_later
        growth = spec.growth(ca.vertsplit(state), constants)
        grown = ca.fmax(growth - _CREEP_GROWTH, last.grown)  # slowing undoes no error
        margin = spec.margin(constants) + ca.fmax(growth, grown)
        distance = ca.norm_2((state - origin)[list(pose[:2])]) + stride + margin + beyond
        return POSE.pack(
            **{"x": x, "y": y, "yaw": yaw, "cos_yaw": ca.cos(yaw), "sin_yaw": ca.sin(yaw)},
            **{"time": time, "moving_until": until, "foresight": 0},
            margin=margin,
            grown=grown,
            stride=stride,
            lookahead=beyond,
            kept=ca.logic_or(is_end, stride >= spacing),
            reach=keep_nan(ca.fmax(last.reach, distance), last.reach + distance + yaw),
        )

    def quicker(kind: str, record: Record, spacing: float) -> ca.Function:
        """The next pose of a robot that answers sooner, from a step of the model and its poses."""
        rows, (before, after, start, end) = zip(
            *(each.symbol() for each in (record, record, POSE, POSE)), strict=True
        )
        measured = ca.SX.sym("measured", problem.n)
        x, y, yaw = (
            ca.if_else(last.reach < 0, getattr(start, key), getattr(last, key))
            for key in ("x", "y", "yaw")
        )
        since = ca.if_else(last.reach < 0, measured, before.state)  # the prediction lags too
        lead = spec.lead(ca.vertsplit(since), ca.vertsplit(after.state), constants)
        turned = yaw - start.yaw + lead
        turn = ca.cos(turned), ca.sin(turned)
        east, north = rotated(end.x - start.x, end.y - start.y, *turn)
        found = vars(end) | {"x": x + east, "y": y + north, "yaw": end.yaw + turned}
        found["cos_yaw"], found["sin_yaw"] = rotated(end.cos_yaw, end.sin_yaw, *turn)

        aside = ca.norm_2(ca.vertcat(found["x"] - end.x, found["y"] - end.y))
        moved = ca.norm_2(ca.vertcat(east, north)) + lever * ca.fabs(found["yaw"] - yaw)
        has_begun = ca.logic_or(last.kept, last.stride > 0)
        stride = (ca.if_else(last.kept, 0, last.stride) + moved) * has_begun
        is_apart = aside + lever * ca.fabs(turned) > _APART
        found["kept"] = ca.if_else(has_begun, ca.logic_or(is_end, stride >= spacing), is_apart)
        found |= {"stride": stride, "lookahead": -ca.inf, "reach": end.reach + aside + stride}
        given = [*rows, is_end, last_row, measured, p, size]
        return traced(f"{name}_{kind}_quicker", given, POSE.pack(**found))

    given = [is_end, last_row, origin, vector, p, size]
    step = problem.model.horizon / problem.model.steps
    rolled = following(at.state, _CHECKPOINT_SPACING, lookahead, step)
    certified = following(held.state, _SAMPLE_SPACING, ca.SX(0), corners.period / corners.substeps)
    return [
        traced(f"{name}_checkpoints", [checkpoint, *given], rolled, ca.vec(moves)),
        traced(f"{name}_samples", [sample, *given], certified),
        quicker("checkpoints", checkpoints, _CHECKPOINT_SPACING),
        quicker("samples", samples, _SAMPLE_SPACING),
        traced("clearance_row", [value, slope, vector], *path_row(frame, value, slope)),
    ]
