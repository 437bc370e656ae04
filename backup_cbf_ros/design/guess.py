"""Where to start looking for a steady state: near the user's own figures, and with room around."""

from collections.abc import Mapping

import numpy as np

from backup_cbf_ros.analysis.anchor import extents, find_anchor
from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.plant import DesignError, Plant

_CRAMPED = 0.15  # of the way from edge to edge, or of a single edge's distance from zero


def roomy_guess(plant: Plant, pinned: Mapping[int, float]) -> Array:
    """The `pinned` values, and for the rest the initial state or zero, moved off any edge.

    The plant's own terminal set must hold every state.
    """
    problem = plant.problem
    state = find_anchor(BackupLoop(problem, plant.settings))
    if state is None:
        raise DesignError(
            "a search found no safe state at which the dynamics are finite. Check the signs in "
            "safe_set (safe is >= 0), and set system.initial_state to a safe state"
        )
    given = problem.model.initial_state
    wanted = np.zeros(problem.n) if given is None else np.array(given, dtype=float)
    state[list(pinned)] = list(pinned.values())
    if not plant.is_safe(state[None])[0]:
        return state

    def is_usable(states: Array) -> Mask:
        commands = np.tile((problem.input_min + problem.input_max) / 2, (len(states), 1))
        return plant.is_safe(states) & np.isfinite(plant.rate(states, commands)).all(axis=1)

    for axis in sorted({*range(problem.n)} - {*pinned}):
        below, above = extents(is_usable, state, [axis])
        low, high = state[axis] - below[0], state[axis] + above[0]
        if max(low, plant.lower[axis]) < min(high, plant.upper[axis]):
            low, high = max(low, plant.lower[axis]), min(high, plant.upper[axis])
        moved = state.copy()
        moved[axis] = _off_the_edges(wanted[axis], low, high)
        state = moved if is_usable(moved[None])[0] else state
    return state


def _off_the_edges(wanted: float, low: float, high: float) -> float:
    if np.isfinite(high - low):
        is_roomy = min(wanted - low, high - wanted) > _CRAMPED * (high - low)
        return wanted if is_roomy else float(f"{(low + high) / 2:.12g}")
    edge, inward = (low, 1.0) if np.isfinite(low) else (high, -1.0)
    if np.isinf(edge) or inward * (wanted - edge) > max(_CRAMPED * abs(edge), 1e-9):
        return wanted
    return float(f"{edge + inward * (abs(edge) / 2 if abs(edge) > 1e-9 else 1.0):.3g}")
