"""A state in the middle of the terminal set, found with no hint of scale or offset."""

import numpy as np

from backup_cbf_ros.analysis.batch import Membership, last_inside
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem

_LADDER = 2.0 ** np.arange(-44, 45)  # distances to try: 6e-14 to 2e13
_MOST_SWEEPS = 30


def first_guess(problem: Problem) -> Array:
    """The initial state, or else the middle of each range and zero where there is none."""
    model = problem.model
    if model.initial_state is not None:
        return np.array(model.initial_state, dtype=float)
    return np.array([sum(model.ranges.get(name, (0.0, 0.0))) / 2 for name in problem.states])


def find_anchor(loop: BackupLoop) -> Array | None:
    """A state well inside both the safe set and the terminal set, if one can be found."""
    guess = first_guess(loop.problem)
    for start in (guess, guess + 1.0):  # zero is often singular
        state = _descend(loop, start)
        if _violation(loop, state[None])[0] > 0:
            state = _descend(loop, _settle(loop, state))
        if _violation(loop, state[None])[0] == 0:
            state = _centre(loop, state)
            loop.resolve(state)
            return state
    return None


def extents(contains: Membership, state: Array, axes: list[int]) -> tuple[Array, Array]:
    """How far a set reaches below and above `state` along each axis: inf if it never ends."""
    units = np.eye(len(state))[axes]
    directions = np.vstack([-units, units])
    probes = state + directions[:, None, :] * _LADDER[:, None]
    outside = ~contains(probes.reshape(-1, len(state))).reshape(len(directions), -1)
    first = outside.argmax(axis=1)
    inner = state + directions * np.where(first > 0, _LADDER[first - 1], 0.0)[:, None]
    edge = last_inside(contains, inner, state + directions * _LADDER[first, None], 24)
    distance = np.where(outside.any(axis=1), np.abs(edge - state).max(axis=1), np.inf)
    return distance[: len(axes)], distance[len(axes) :]


def _violation(loop: BackupLoop, states: Array) -> Array:
    values = np.hstack([loop.safe(states), loop.terminal(states)])
    total = np.sum(np.minimum(values, 0.0) ** 2, axis=1)
    defined = np.isfinite(total) & np.isfinite(loop.rate(states)).all(axis=1)
    return np.where(defined, total, np.inf)


def _descend(loop: BackupLoop, state: Array) -> Array:
    """Coordinate descent over steps of every size, which needs no scale and no derivative."""
    steps = np.concatenate([[0.0], np.column_stack([_LADDER, -_LADDER]).ravel()])
    best = _violation(loop, state[None])[0]
    for _ in range(_MOST_SWEEPS):
        before = best
        for unit in np.eye(len(state)):
            if best == 0:
                return state
            trials = state + steps[:, None] * unit
            violations = _violation(loop, trials)
            state, best = trials[violations.argmin()], violations.min()
        if best >= before:
            break
    return state


def _settle(loop: BackupLoop, state: Array) -> Array:
    """Where the policy takes a state: it follows narrow valleys in which descent stalls."""
    *_, end = loop.run(state[None], 4 * loop.horizon_ticks)
    return np.asarray(end[0]) if np.isfinite(end).all() else state


def _centre(loop: BackupLoop, state: Array) -> Array:
    """Move to the middle of one chord after another. A state that is central stays as it is."""
    for _ in range(_MOST_SWEEPS):
        below, above = extents(loop.is_home, state, list(range(len(state))))
        lopsided = np.abs(above - below) > 1e-3 * (above + below)
        if not lopsided.any():
            break
        axis = int(np.where(lopsided, np.abs(above - below) / (above + below), 0.0).argmax())
        moved = state + (above[axis] - below[axis]) / 2 * np.eye(len(state))[axis]
        if _violation(loop, moved[None])[0] > 0:
            break
        state = moved
    return state
