"""Array types, and the one place where callers' numbers become arrays."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Vector: TypeAlias = Sequence[float] | Array
Scalar: TypeAlias = Any  # a CasADi expression or a plain number


def read_into(target: Array, values: Vector | None) -> str | None:
    """Copy `values` into `target`, or say what is wrong with them and leave it undefined."""
    if values is None:
        return "is missing"
    try:
        if len(values) != len(target):
            return f"has {len(values)} values, not {len(target)}"
        target[...] = values
    except (TypeError, ValueError, OverflowError):
        return "is not a list of numbers"
    # Quicker than NumPy at these sizes.
    return None if all(map(math.isfinite, target.tolist())) else "is not finite"
