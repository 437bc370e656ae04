"""The QP, as the generated code assembles it.

The unknown is the change z = scale * (u - u_legacy), with `scale` such that the weighted distance
is |z| and the inputs' spans lie around 1. Each row is `normal . z >= bound` with a unit normal, so
one tolerance serves every system. In the paper's terms a row is

    path:      grad h_C V (u - pi)                   + alpha h_C >= 0
    terminal:  grad h_S V (u - pi) + grad h_S . f_pi + alpha h_S >= 0
"""

from types import SimpleNamespace

import casadi as ca

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import traced
from backup_cbf_ros.core.inputs import tuning_record
from backup_cbf_ros.core.problem import Problem

_STANDOFF = 1e-5  # of a row's span: less room is none, so h settles clear of rounding errors
_ROUNDING = 1e-14  # safe-set units per second: keeps a slope that is only rounding from binding
_SAME = 1e-7  # inputs or commands this close are one


def frame_record(m: int) -> Record:
    """What the rows of one backup policy have in common in one cycle, for m inputs."""
    return Record(
        "frame",
        "alpha margin certified",  # `certified` is 1 if a certificate follows the QP
        limited=m,  # the legacy command inside its limits
        legacy=m,  # the input that this gives
        policy=m,  # the backup's command
        lower=m,  # the bounds of z
        upper=m,
        anchor=m,  # the z of the backup's command
        unit=m,  # 1 / scale
    )


def functions(problem: Problem) -> list[ca.Function]:
    """The frame of each backup policy, and the maps between a command and its z."""
    x, command, p = problem.symbols()
    record, z = frame_record(problem.m), ca.SX.sym("z", problem.m)
    (vector, frame), (numbers, tuning) = record.symbol(), tuning_record(problem.m).symbol()

    def inside(value: ca.SX) -> ca.SX:
        return ca.fmin(ca.fmax(value, tuning.lowest), tuning.highest)

    legacy = problem.to_input(x, frame.limited, p)
    made = problem.to_command(x, legacy + z * frame.unit, p)
    if not problem.actuator.is_exact:
        made = problem.after_deadband(made, p)
        made = ca.if_else(ca.fabs(made - frame.policy) < _SAME, frame.policy, made)
        # Many commands give a saturated input. Keep the one that was asked for, where it does.
        made = ca.if_else(ca.fabs(z) < _SAME, frame.limited, made)
    change = (problem.to_input(x, command, p) - legacy) / frame.unit
    found = [
        traced("command", [x, p, numbers, vector, z], inside(made)),
        traced("change", [x, p, vector, command], change),
    ]

    legacy, lower, upper = (
        problem.to_input(x, value, p) for value in (inside(command), tuning.lowest, tuning.highest)
    )
    root = ca.sqrt(tuning.weights)
    spans = root * (upper - lower)
    widest = ca.mmax(spans)
    narrowest = ca.mmin(ca.if_else(spans > 0, spans, widest))
    unit = ca.if_else(widest > 0, ca.sqrt(widest * narrowest), 1) / root
    for i, policy in enumerate(problem.policies):
        ends = {"lower": lower, "upper": upper, "anchor": problem.to_input(x, policy(x, p), p)}
        in_z = {name: (value - legacy) / unit for name, value in ends.items()}
        packed = record.pack(
            **vars(tuning),
            **in_z,
            limited=inside(command),
            legacy=legacy,
            policy=policy(x, p),
            unit=unit,
        )
        found.append(traced(f"frame_{i}", [x, p, command, numbers], packed))
    return found


def path_row(frame: SimpleNamespace, value: ca.SX, slope: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The row for a value along the path. Under the margin it may hold still, but not fall.

    Args:
        frame: The fields of a `frame_record`.
        value: The constraint at a checkpoint; safe where it is at least 0.
        slope: Its derivative along each of the m tangents, `grad h V`.

    Returns:
        The unit normal, the bound, and 1 if an input within the limits could break the row.
    """
    room = ca.fmax(value - frame.margin, 0) + ca.fmin(value, 0)
    return _row(frame, slope, frame.alpha * room)


def terminal_row(
    frame: SimpleNamespace, value: ca.SX, slope: ca.SX, drift: ca.SX
) -> tuple[ca.SX, ca.SX, ca.SX]:
    """As `path_row`, for a terminal-set value, which moves by `drift` as the horizon rolls on."""
    return _row(frame, slope, drift + frame.alpha * value)


def _row(frame: SimpleNamespace, slope: ca.SX, slack: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """`slope . (u - pi) + slack >= 0` in z."""
    normal = slope * frame.unit
    inverse = 1 / ca.sqrt(ca.sumsqr(normal) + 1e-200)
    normal, room = normal * inverse, slack * inverse
    span = ca.dot(ca.fabs(normal), frame.upper - frame.lower)
    # With a certificate, no row asks for more than the backup gives, so the QP is always feasible.
    room = ca.if_else(ca.logic_and(frame.certified, room < _STANDOFF * span), 0, room)
    bound = ca.dot(normal, frame.anchor) - room - _ROUNDING * inverse
    # A root has no slope at zero. The certificate needs none; without it, NaN fails the cycle.
    bound = ca.if_else(frame.certified, ca.fmax(bound, -1e100), bound)
    least = ca.sum1(ca.fmin(normal * frame.lower, normal * frame.upper))
    return normal, bound, least < bound
