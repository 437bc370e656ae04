"""The QP, as the generated code assembles it.

The unknown is the change z = scale * (u - u_legacy), with `scale` such that the weighted distance
is |z| and the inputs' spans lie around 1. Each row is `normal . z >= bound` with a unit normal, so
one tolerance serves every system. In the paper's terms a row is

    path:      grad h_C V (u - pi)                   + alpha h_C >= 0
    terminal:  grad h_S V (u - pi) + grad h_S . f_pi + alpha h_S >= 0
"""

from typing import NamedTuple

import casadi as ca

from backup_cbf_ros.core.native import traced
from backup_cbf_ros.core.problem import Problem

_STANDOFF = 1e-5  # of a row's span: less room is none, so h settles clear of rounding errors
_ROUNDING = 1e-14  # safe-set units per second: keeps a slope that is only rounding from binding
_SAME = 1e-7  # inputs or commands this close are one


class Frame(NamedTuple):
    """What one cycle's rows have in common. All but the last three have m entries."""

    limited: ca.SX  # the legacy command inside its limits
    policy: ca.SX  # the backup's command
    lower: ca.SX  # the bounds of z
    upper: ca.SX
    anchor: ca.SX  # the z of the backup's command
    unit: ca.SX  # 1 / scale
    alpha: ca.SX
    margin: ca.SX
    certified: ca.SX  # 1 if a certificate follows the QP

    @classmethod
    def symbol(cls, m: int) -> tuple[ca.SX, "Frame"]:
        """A symbolic frame, as one vector and by its parts."""
        parts = [ca.SX.sym(name, m if i < 6 else 1) for i, name in enumerate(cls._fields)]
        return ca.vertcat(*parts), cls(*parts)


def frame_function(problem: Problem, backup: int) -> ca.Function:
    """(x, p, command, limits, gains) -> a `Frame`. `gains` is the weights, then its last three."""
    x, command, p = problem.symbols()
    m = problem.m
    limits, gains = ca.SX.sym("limits", m, 2), ca.SX.sym("gains", m + 3)
    limited = ca.fmin(ca.fmax(command, limits[:, 0]), limits[:, 1])
    policy = problem.policies[backup](x, p)
    legacy, lower, upper, anchor = (
        problem.to_input(x, value, p) for value in (limited, limits[:, 0], limits[:, 1], policy)
    )
    root = ca.sqrt(gains[:m])
    spans = root * (upper - lower)
    widest = ca.mmax(spans)
    narrowest = ca.mmin(ca.if_else(spans > 0, spans, widest))
    unit = ca.if_else(widest > 0, ca.sqrt(widest * narrowest), 1) / root
    in_z = [(value - legacy) / unit for value in (lower, upper, anchor)]
    frame = ca.vertcat(limited, policy, *in_z, unit, gains[m:])
    return traced(f"frame_{backup}", [x, p, command, limits, gains], frame)


def path_row(frame: Frame, value: ca.SX, slope: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The row for a safe-set value. Under the margin it may hold still, but not fall."""
    room = ca.fmax(value - frame.margin, 0) + ca.fmin(value, 0)
    return _row(frame, slope, frame.alpha * room)


def terminal_row(
    frame: Frame, value: ca.SX, slope: ca.SX, drift: ca.SX
) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The row for a terminal-set value, which moves by `drift` as the horizon rolls on."""
    return _row(frame, slope, drift + frame.alpha * value)


def _row(frame: Frame, slope: ca.SX, slack: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """`slope . (u - pi) + slack >= 0` in z, and whether any input in the limits can break it."""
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


def command_function(problem: Problem) -> ca.Function:
    """(x, p, limits, frame, z) -> the command that makes the change z, inside its limits."""
    x, z, p = problem.symbols()
    limits = ca.SX.sym("limits", problem.m, 2)
    vector, frame = Frame.symbol(problem.m)
    command = problem.to_command(x, problem.to_input(x, frame.limited, p) + z * frame.unit, p)
    if problem.model.servo:
        command = problem.heeded(command, p)
        command = ca.if_else(ca.fabs(command - frame.policy) < _SAME, frame.policy, command)
        # Many commands give a saturated input. Keep the one that was asked for, where it does.
        command = ca.if_else(ca.fabs(z) < _SAME, frame.limited, command)
    inside = ca.fmin(ca.fmax(command, limits[:, 0]), limits[:, 1])
    return traced("command", [x, p, limits, vector, z], inside)


def change_function(problem: Problem) -> ca.Function:
    """(x, p, frame, command) -> the change z that `command` makes."""
    x, command, p = problem.symbols()
    vector, frame = Frame.symbol(problem.m)
    change = problem.to_input(x, command, p) - problem.to_input(x, frame.limited, p)
    return traced("change", [x, p, vector, command], change / frame.unit)
