"""From a point where some equations nearly hold, to one where they do. Unknowns are near 1."""

from collections.abc import Callable

import numpy as np

from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.core.arrays import Array

_Equations = Callable[[Array], Array]
_NEARLY_ZERO = 0.02
_STEP, _MOST_STEPS = 1e-6, 40


def slopes(equations: _Equations, z: Array) -> Array:
    """The Jacobian, by central differences."""
    changes = [equations(z + step) - equations(z - step) for step in _STEP * np.eye(len(z))]
    return np.column_stack(changes) / (2 * _STEP)


def exact_root(equations: _Equations, z: Array, tolerance: float) -> Array:
    """Unknowns near zero become zero where they can, so that a speed of 20 is not 19.9998."""
    moves = np.ones(len(z), dtype=bool)
    z = _newton(equations, z, moves, tolerance)
    for i in np.flatnonzero(np.abs(z) < _NEARLY_ZERO):
        others = moves & (np.arange(len(z)) != i)
        tidy = _newton(equations, np.where(others, z, 0.0), others, tolerance)
        is_near = np.abs(tidy - z).max() < 5 * _NEARLY_ZERO
        if is_near and np.abs(equations(tidy)).max(initial=0.0) < tolerance / 100:
            z, moves = tidy, others
    return z


def _newton(equations: _Equations, z: Array, moves: Mask, tolerance: float) -> Array:
    for _ in range(_MOST_STEPS):
        misses = equations(z)
        if not tolerance / 1e4 < np.abs(misses).max(initial=0.0) < 1 / tolerance:
            break
        step = np.linalg.lstsq(slopes(equations, z) * moves, misses, rcond=1e-9)[0] * moves
        z = z - step
        if np.abs(step).max() < tolerance / 1e4:
            break
    return z
