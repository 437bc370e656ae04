"""What the linearised system `de/dt = a @ e + b @ u` can do."""

import numpy as np
from scipy.linalg import expm, null_space, qr

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.plant import Plant
from backup_cbf_ros.design.steady import Steady

RESPONSE_PERIODS = 2.0 ** np.arange(2, 13)  # the response times to try


def headroom(plant: Plant, steady: Steady) -> Array:
    """(m,): how far each input can go both ways from the steady command."""
    low, high = plant.problem.input_min, plant.problem.input_max
    room = np.minimum(high - steady.command, steady.command - low)
    return np.asarray(np.where(room > 1e-6 * (high - low), room, 0.0))


def reach(a: Array, b: Array, seconds: float) -> Array:
    """How far inputs of size 1 can move each state of a linear system in this time."""
    step, response, total = expm(a * seconds / 32), expm(a * seconds / 64) @ b, np.zeros(len(a))
    for _ in range(32):
        total, response = total + np.abs(response).sum(axis=1) * seconds / 32, step @ response
    return total


def steady_errors(a: Array, b: Array, scale: Array) -> tuple[list[int], Array, Array]:
    """The errors that a constant input keeps up, such as a speed with the tilt that it needs.

    Returns:
        The states that lead them, and in a column for each: all the errors, and the inputs, when
        that state's error is 1 and the other leaders' are 0.
    """
    size = len(a)
    motions = null_space(np.hstack([a * scale, b]) / scale[:, None], 1e-9)
    _, upper, order = qr(motions[:size].T, pivoting=True)
    which = order[: np.count_nonzero(np.abs(np.diag(upper)) > 1e-6)]
    motions = motions @ np.linalg.pinv(motions[which]) / scale[which]
    return which.tolist(), motions[:size] * scale[:, None], motions[size:]


def working_box(plant: Plant, steady: Steady) -> Array:
    """(2, n): how far below and above the steady state the robot is likely to go.

    That is to the end of the range, or else of the safe set. A state with neither goes as far as
    full commands take it while they cross the safe set, with the other states in their bounds.
    """
    ranges = np.abs([steady.state - plant.lower, plant.upper - steady.state])
    room = plant.room(steady.state)
    box = np.where(np.isfinite(ranges), np.minimum(ranges, room), room)
    a, b = plant.linearised(steady.state, steady.command)
    b = b * headroom(plant, steady)
    widest = np.where(np.isfinite(room), room, 0.0).max(axis=0)
    growth = np.linalg.eigvals(a).real.max()
    for seconds in RESPONSE_PERIODS * plant.period:
        moved = reach(a, b, seconds)
        if (
            (moved >= widest)[moved > 0].all()
            and seconds >= 64 * plant.period
            or growth * seconds > 1
        ):
            break
    bounded = np.where(np.isfinite(box).all(axis=0), np.minimum(box.max(axis=0), moved), moved)
    moved = np.minimum(moved, (np.abs(a) @ bounded + np.abs(b).sum(axis=1)) * seconds)
    sizes = np.maximum(moved, widest)
    sizes = np.where(sizes > 0, sizes, np.maximum(np.abs(steady.state), 1.0))
    sizes[steady.freedom.headings] = np.pi
    return np.asarray(np.where(np.isfinite(box), box, sizes))
