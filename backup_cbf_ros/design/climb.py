"""The worst point of a regulator's ellipsoid, by climbing: samples alone miss it in 10-D."""

from collections.abc import Callable

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.regulator import Regulator

_SAMPLES, _ELITE, _CHILDREN = 1500, 8, 30
_SPREADS = np.geomspace(0.5, 0.01, 20)  # in radii
_CORE = 0.02  # in radii; nearer the centre, rounding would decide


def highest(
    value: Callable[[Array, Array], Array], regulator: Regulator, bases: Array, radius: float
) -> float:
    """The most that was found of `value(states, signs)`, where a NaN counts as infinite.

    The states have an unrest up to `radius`, and the free states of one of `bases`, (k, n).
    `signs`, (k, 2, n), are corners of two boxes, for the disturbance and the state's error.
    """
    steered = regulator.steady.freedom.steered
    rng, h = np.random.default_rng(0), int(steered.sum())
    to_errors = radius * np.linalg.inv(regulator.root).T
    points = rng.normal(size=(_SAMPLES, h))
    points *= rng.uniform(0, 1.5, (_SAMPLES, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    signs = rng.choice([-1.0, 1.0], (len(bases), 2, bases.shape[1]))
    picks = np.arange(_SAMPLES) % len(bases)
    for spread in _SPREADS:
        sizes = np.linalg.norm(points, axis=1, keepdims=True)
        points *= np.clip(sizes, _CORE, 1) / sizes
        states = bases[picks]
        states[:, steered] += points @ to_errors
        values = np.nan_to_num(value(states, signs[picks]), nan=np.inf, posinf=np.inf)
        best = np.argsort(-values)[:_ELITE]
        parents = np.repeat(best, _CHILDREN)
        children = points[parents] + spread * rng.normal(size=(len(parents), h)) / max(h, 1) ** 0.5
        others = rng.integers(len(bases), size=len(parents))
        moved = np.where(rng.random(len(parents)) < 0.3, others, picks[parents])
        points, picks = np.vstack([points[best], children]), np.append(picks[best], moved)
    return float(values.max())
