"""CasADi functions applied to many states at once."""

from collections.abc import Callable
from typing import TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from backup_cbf_ros.core.arrays import Array

Mask: TypeAlias = NDArray[np.bool_]
Membership: TypeAlias = Callable[[Array], Mask]  # which rows of a (k, n) array are in a set


class Batch:
    """A function with one dense output, applied to each row of its arguments."""

    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._width = function.nnz_out(0)
        self._rows = 0

    def __call__(self, *arguments: Array) -> Array:
        rows = len(arguments[0])
        result = np.empty((rows, self._width))
        if result.size == 0:
            return result
        if rows != self._rows:
            # Buffers, as converting to CasADi's matrices costs more than most models do.
            self._buffer, self._evaluate = self._function.map(rows).buffer()
            self._rows = rows
        inputs = [np.array(argument, dtype=float, order="C") for argument in arguments]
        for i, values in enumerate(inputs):
            self._buffer.set_arg(i, values.data)
        self._buffer.set_res(0, result.data)
        self._evaluate()
        return result


def batched(arguments: list[ca.SX], value: ca.SX) -> Batch:
    """An expression as a `Batch`. A matrix comes back flat, row by row."""
    return Batch(ca.Function("batched", arguments, [ca.densify(value.T)]))


def least(values: Array) -> Array:
    """The smallest of each row's constraint values. NaN counts as violated."""
    smallest = np.min(values, axis=-1, initial=np.inf)
    return np.asarray(np.where(np.isnan(smallest), -np.inf, smallest))


def last_inside(contains: Membership, inner: Array, outer: Array, halvings: int) -> Array:
    """On each segment from `inner` to `outer`, a member of the set next to its boundary."""
    inner = np.where(contains(outer)[:, None], outer, inner)
    for _ in range(halvings):
        middle = (inner + outer) / 2
        inside = contains(middle)[:, None]
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    return inner
