"""The QP solvers, behind one interface, with every answer checked."""

from collections.abc import Callable
from typing import TypeAlias

import daqp
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError

TOLERANCE = 1e-7  # how far an answer may miss a row with a unit normal, or a limit
_UNBOUNDED = 1e30

Backend: TypeAlias = Callable[[Array, Array, Array], Array | None]


class Solver:
    """Finds the shortest z with `normals @ z >= bounds` and `lower <= z <= upper`."""

    def __init__(self, name: str, size: int) -> None:
        if name not in BACKENDS:
            raise ConfigError(f"unknown solver '{name}': choose from {', '.join(BACKENDS)}")
        self._backend = BACKENDS[name](size)

    def solve(self, normals: Array, bounds: Array, lower: Array, upper: Array) -> Array | None:
        """The answer, or None if there is none that passes the check."""
        try:
            z = self._backend(normals, np.concatenate((lower, bounds)), upper)
        except Exception:  # whatever went wrong in there, the caller has a backup policy
            return None
        return z if z is not None and satisfies(z, normals, bounds, lower, upper) else None


def satisfies(z: Array, normals: Array, bounds: Array, lower: Array, upper: Array) -> bool:
    """Whether z meets every row and limit. Each test is written so that NaN fails it."""
    for low, value, high in zip(lower.tolist(), z.tolist(), upper.tolist(), strict=True):
        if not low - TOLERANCE <= value <= high + TOLERANCE:
            return False
    spare = normals.dot(z) - bounds
    return not len(spare) or bool(spare[spare.argmin()] >= -TOLERANCE)  # argmin finds a NaN first


def _daqp(size: int) -> Backend:
    identity, zero = np.eye(size), np.zeros(size)

    def solve(normals: Array, floors: Array, upper: Array) -> Array | None:
        ceilings = np.empty(len(floors))
        ceilings.fill(_UNBOUNDED)
        ceilings[:size] = upper
        sense = np.zeros(len(floors), dtype=np.intc)
        z: Array
        z, _, flag, _ = daqp.solve(
            identity, zero, normals, ceilings, floors, sense, primal_tol=TOLERANCE / 100
        )
        return z if flag > 0 else None

    return solve


def _osqp(size: int) -> Backend:
    import osqp  # with SciPy, this doubles the start-up time, so only its users pay
    from scipy import sparse

    identity = sparse.identity(size, format="csc")
    accuracy = TOLERANCE / 100  # at its default, "solved" is off by 1e-3

    def solve_rows(normals: Array, floors: Array, upper: Array) -> Array | None:
        solver = osqp.OSQP()
        solver.setup(
            identity,
            np.zeros(size),
            sparse.csc_matrix(np.vstack([np.eye(size), normals])),
            floors,
            np.concatenate([upper, np.full(len(normals), np.inf)]),
            verbose=False,
            eps_abs=accuracy,
            eps_rel=accuracy,
            max_iter=20000,
            adaptive_rho_interval=25,  # by iterations, not by the clock, so runs repeat
        )
        z: Array = solver.solve(raise_error=False).x
        return z if np.isfinite(z).all() else None

    def solve(normals: Array, floors: Array, upper: Array) -> Array | None:
        # ADMM crawls on hundreds of near-parallel rows, so it gets only those found to matter.
        lower, bounds = floors[:size], floors[size:]
        z: Array | None = np.clip(0.0, lower, upper)
        chosen: list[int] = []
        while z is not None and len(bounds):
            spare = normals @ z - bounds
            worst = int(spare.argmin())
            if spare[worst] >= -TOLERANCE / 2 or worst in chosen:
                break
            chosen.append(worst)
            z = solve_rows(normals[chosen], np.concatenate([lower, bounds[chosen]]), upper)
        return z

    return solve


BACKENDS: dict[str, Callable[[int], Backend]] = {"daqp": _daqp, "osqp": _osqp}
