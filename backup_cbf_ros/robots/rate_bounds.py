"""The lowest and the highest dx/dt that a model allows between two measured states."""

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.numerics.corners import finite_slopes
from backup_cbf_ros.core.problem import Problem


class RateBounds:
    """For up to `count` steps in one call, on arrays that are made once."""

    def __init__(self, problem: Problem, count: int) -> None:
        x, u, p = problem.symbols()
        after, errors = ca.SX.sym("after", problem.n), ca.SX.sym("errors", problem.n)
        low, high = ca.SX.sym("low", problem.m), ca.SX.sym("high", problem.m)
        rate = problem.held(x, u, p)
        spread = ca.fabs(finite_slopes(rate, u)) @ (high - low) / 2
        spread += ca.fabs(finite_slopes(rate, x)) @ errors
        box = ca.substitute(ca.horzcat(rate - spread, rate + spread), u, (low + high) / 2)
        other = ca.substitute(box, x, after)
        bounds = [ca.fmin(box, other)[:, 0], ca.fmax(box, other)[:, 1]]
        given = [x, after, low, high, errors, p]
        self._function = ca.Function("bounds", given, [*map(ca.densify, bounds)]).map(count)
        self._buffer, self._run = self._function.buffer()
        self._given = [np.zeros((count, each.numel())) for each in given]
        self._found = np.zeros((2, count, problem.n))
        for tie, tables in (self._buffer.set_arg, self._given), (self._buffer.set_res, self._found):
            for i, table in enumerate(tables):
                tie(i, table.data)

    def __call__(self, *given: Array) -> Array:
        """(2, k, n): the lowest and the highest rates, with no disturbance.

        Args:
            given: For each of k steps the state before and after it, and the lowest and highest
                command; then the errors of a state, and the problem's parameters.
        """
        for table, values in zip(self._given, given, strict=True):
            table[: len(given[0])] = values
        self._run()
        return self._found[:, : len(given[0])]
