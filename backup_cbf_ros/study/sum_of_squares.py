"""The paper's sum-of-squares barrier for lane keeping, under the backup policy.

With z = (Y / Y_max, (v - v_des) / v_des, psi / psi_max) and Q = |z|^2, find the largest R for
which some quartic h and sums of squares s1..s5 make each of these a sum of squares:

    h - s1 (R^2 - Q)                    h >= 0 on the ball of radius R
    -h - s2 (z_Y^2 - 1)                 h <= 0 outside the lane
    dh/dt + alpha h - s3 (R0^2 - Q)     h is a barrier within R0
    -h - s4 (z_psi^2 - 1)               h <= 0 past the heading limit
    -h - s5 (Q - R0^2)                  h <= 0 beyond R0, where nothing is proved

The paper prints the first three brackets with the opposite sign, and lacks the last two lines and
h(0) = 1, without which h = 0 is an answer.

The paper lifts the policy's saturation, so its h may count on more input than the car has.
`within_limits` adds a line for each input that makes h <= 0 wherever the policy would saturate.
"""

import math
import time
import warnings
from dataclasses import dataclass
from typing import Any

import casadi as ca
import cvxpy as cp
import numpy as np

from backup_cbf_ros.analysis.batch import Batch
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.study.polynomials import Polynomials
from backup_cbf_ros.study.progress import progress_bar

HEADING_LIMIT = math.pi / 3
OUTER_RADIUS = math.sqrt(3.0)  # R0: the ball that holds the box |z| <= 1
_DEGREE = 4
_RATE_DEGREE = 8  # the dynamics are quartic, so dh/dt is of degree 7
_BISECTIONS = 7


@dataclass(frozen=True)
class Certificate:
    """What the program claims. `sos_check` samples whether it is true."""

    function: ca.Function  # x -> h
    radius: float  # R
    centre: Array  # z = (x - centre) / scale
    scale: Array
    alpha: float  # 1/s
    seconds: float  # to compute

    def values(self, states: Array) -> Array:
        """h of each row."""
        return Batch(self.function)(states)[:, 0]


def solve(lane: Problem, alpha: float, *, within_limits: bool = False) -> Certificate:
    """Search for R by bisection. `lane` is the shipped lane keeping, with any constants."""
    start = time.perf_counter()
    c = lane.model.constants
    centre = np.array([0.0, c["v_des"], 0.0])
    scale = np.array([c["Y_max"], c["v_des"], HEADING_LIMIT])
    space = Polynomials(3, _RATE_DEGREE)
    policy = [
        space.times({(0, 1, 0): -c["k_v"] * scale[1]}),
        space.times({(1, 0, 0): -c["k_Y"] * scale[0], (0, 0, 1): -c["k_psi"] * scale[2]}),
    ]
    bounded = [space.times({(1, 0, 0): 1.0}), space.times({(0, 0, 1): 1.0})]
    if within_limits:
        bounded += [value / limit for value, limit in zip(policy, lane.input_max, strict=True)]
    rate_of_change = _rate_of_change(space, policy, scale)
    program, h, squared_radius = _program(space, rate_of_change, bounded, alpha)

    low, high, coefficients = 0.0, 1.0, None  # a ball past 1 would leave the lane
    with progress_bar("sum of squares", _BISECTIONS) as bar:
        for _ in range(_BISECTIONS):
            radius = (low + high) / 2
            squared_radius.value = radius**2
            if _is_feasible(program):
                low, coefficients = radius, h.value
            else:
                high = radius
            bar.update()
    if coefficients is None:
        raise BackupCbfError(f"the sum-of-squares program has no solution for alpha = {alpha}")

    x = ca.SX.sym("x", 3)
    z = ca.vertsplit((x - centre) / scale)
    value = sum(
        float(weight) * math.prod(base**k for base, k in zip(z, powers, strict=True))
        for weight, powers in zip(coefficients, space.monomials(_DEGREE), strict=False)
    )
    function = ca.Function("sos", [x], [value])
    return Certificate(function, low, centre, scale, alpha, time.perf_counter() - start)


def _rate_of_change(space: Polynomials, policy: list[Any], scale: Array) -> Any:
    """The matrix that takes h to dh/dt under the policy, with sin(psi) = psi - psi^3 / 6."""
    _, speed, heading = scale
    sine = space.times({(0, 0, 1): heading, (0, 0, 3): -(heading**3) / 6})
    rates = [space.times({(0, 0, 0): speed, (0, 1, 0): speed}) @ sine, *policy]
    return sum(rate @ space.derivative(i) / scale[i] for i, rate in enumerate(rates))


def _program(
    space: Polynomials, rate_of_change: Any, bounded: list[Any], alpha: float
) -> tuple[Any, Any, Any]:
    """The feasibility problem, its h, and its parameter R^2. Each of `bounded` must stay in +-1."""
    one = space.times({(0, 0, 0): 1.0})
    ball = space.times({(2, 0, 0): 1.0, (0, 2, 0): 1.0, (0, 0, 2): 1.0})
    beyond = ball - OUTER_RADIUS**2 * one
    h, squared_radius = space.unknown(_DEGREE), cp.Parameter(nonneg=True)
    s1, s3 = space.unknown_square(_DEGREE - 2), space.unknown_square(_RATE_DEGREE - 2)
    constraints = [
        h[0] == 1,
        space.is_square(h - squared_radius * s1 + ball @ s1, _DEGREE),
        space.is_square(rate_of_change @ h + alpha * h + beyond @ s3, _RATE_DEGREE),
    ]
    for excess in [*(value @ value - one for value in bounded), beyond]:
        constraints.append(
            space.is_square(-h - excess @ space.unknown_square(_DEGREE - 2), _DEGREE)
        )
    return cp.Problem(cp.Minimize(0), constraints), h, squared_radius


def _is_feasible(program: Any) -> bool:
    """Near the largest R the solver may fail or be unsure. Both count as no."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            program.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return False
    return bool(program.status == cp.OPTIMAL)
