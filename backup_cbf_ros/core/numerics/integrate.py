"""One RK4 step, which may hold a switch.

A step that meets a switch is cut there. The time of the cut depends on the state, so
differentiating the step gives the saltation jump with no further work. Where both sides push
toward the surface, the rest of the step slides along it (Filippov's solution).
"""

from collections.abc import Callable
from typing import NamedTuple

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.numerics.switches import Switches, find_switches


class Step(NamedTuple):
    """The end of a step, and what is known of the way there."""

    state: ca.SX
    end_rate: ca.SX
    error: ca.SX  # against the embedded third-order method, so it overestimates


def step(
    field: ca.Function,
    x: ca.SX,
    context: ca.SX,
    dt: Scalar,
    locate: bool = True,
    rate: ca.SX | None = None,
) -> Step:
    """Advance `dx/dt = field(x, context)` by `dt`.

    `locate=False` steps over any switch. `rate` is the field at `x`, where that is known.
    """
    switches = find_switches(field) if locate else None
    if switches is None:
        return _rk4(lambda state: field(state, context), x, dt, rate)
    return _switched_step(switches, x, context, dt)


def _rk4(rate: Callable[[ca.SX], ca.SX], x: ca.SX, dt: Scalar, k1: ca.SX | None = None) -> Step:
    k1 = rate(x) if k1 is None else k1
    k2 = rate(x + dt / 2 * k1)
    k3 = rate(x + dt / 2 * k2)
    k4 = rate(x + dt * k3)
    end = x + dt / 6 * (k1 + 2 * (k2 + k3) + k4)
    k5 = rate(end)
    return Step(end, k5, dt / 6 * (k4 - k5))


def _switched_step(switches: Switches, x: ca.SX, context: ca.SX, dt: Scalar) -> Step:
    old = switches.modes(x, context)

    def before(state: ca.SX) -> ca.SX:
        return switches.frozen(state, context, old)

    trial = _rk4(before, x, dt).state
    new = switches.modes(trial, context)
    start = switches.surfaces(x, context)
    change = switches.surfaces(trial, context) - start
    crossed = ca.vertcat(*(ca.mmax(ca.ne(old[group], new[group])) for group in switches.groups))
    crossing = _ratio(crossed, -start, change, otherwise=1)  # as a fraction of the step
    cut = ca.mmin(crossing)
    first = _rk4(before, x, cut * dt)

    def jump(i: int, state: ca.SX) -> ca.SX:
        modes = ca.SX(old)
        modes[switches.groups[i]] = new[switches.groups[i]]
        return ca.if_else(crossed[i], switches.frozen(state, context, modes) - before(state), 0)

    at = ca.SX.sym("at", x.numel())
    normals = ca.substitute(ca.jacobian(switches.surfaces(at, context), at), at, first.state)
    shares = []  # how much of each jump acts over the rest of the step
    for i in range(len(switches.groups)):
        arriving = normals[i, :] @ first.end_rate
        leaving = arriving + normals[i, :] @ jump(i, first.state)
        slides = ca.logic_and(leaving * change[i] < 0, leaving * arriving <= 0)
        duty = _ratio(slides, arriving, arriving - leaving, otherwise=1)
        shares.append(duty * _ratio(crossing[i] > cut, 1 - crossing[i], 1 - cut, otherwise=1))

    def after(state: ca.SX) -> ca.SX:
        return before(state) + sum(share * jump(i, state) for i, share in enumerate(shares))

    rest = _rk4(after, first.state, (1 - cut) * dt)
    return Step(rest.state, rest.end_rate, first.error + rest.error)


def _ratio(defined: ca.SX, top: ca.SX, bottom: ca.SX, otherwise: float) -> ca.SX:
    """`top / bottom` where `defined`, never dividing elsewhere: NaN would reach the derivative."""
    return ca.if_else(defined, top / ca.if_else(defined, bottom, 1), otherwise)
