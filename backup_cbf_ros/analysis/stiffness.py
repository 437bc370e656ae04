"""Is the backup loop too fast for the rollout's step, or for the control rate?"""

import math

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from backup_cbf_ros.analysis.batch import batched
from backup_cbf_ros.analysis.findings import Defect, Finding
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.analysis.region import Region
from backup_cbf_ros.core.arrays import Array

_Modes = NDArray[np.complex128]  # each state's eigenvalues, 1/s

_RK4_LIMIT = 2.2  # of |eigenvalue| * step: RK4 is far off here, and unstable from 2.6 to 2.9
_GROWTH_LIMIT = 1.02  # per period, beyond what the continuous loop does
_RINGING_LIMIT = -0.99  # an error that comes back with the other sign and hardly smaller


def check_stiffness(region: Region, budget: float, rng: np.random.Generator) -> list[Finding]:
    """Linearise the loop at states along its way home."""
    loop, n = region.loop, region.loop.problem.n
    if loop.problem.flows:  # nothing is integrated, and the flow is that of the sampled loop
        return []
    states = _visited(region, budget, rng)
    slopes = _slopes(loop, states)
    finite = np.isfinite(slopes).all(axis=(1, 2))
    if not finite.any():
        return []
    states, slopes = states[finite], slopes[finite]
    plant, gain = slopes[:, :, :n], slopes[:, :, n:]
    modes = np.linalg.eigvals(plant + gain).astype(complex)
    found = _for_step(loop, states, modes), _for_rate(loop, states, modes, plant, gain)
    return [finding for finding in found if finding]


def _visited(region: Region, budget: float, rng: np.random.Generator) -> Array:
    """Points between successive ticks too: a chattering loop jumps over its steep band."""
    loop = region.loop
    ticks = min(loop.horizon_ticks, 50)
    states, _ = region.home_samples(loop.affordable(budget / 4, ticks, 64), rng)
    path = np.array([states, *loop.run(states, ticks)])
    between = path[:-1] + rng.random((ticks, len(states), 1)) * np.diff(path, axis=0)
    between = between[loop.is_safe(between.reshape(-1, len(region.anchor))).reshape(ticks, -1)]
    count = int(np.clip(budget / (2e4 + 400 * loop.problem.n**2), 32, 1000))
    return np.vstack([region.anchor, rng.permutation(between)[:count]])


def _slopes(loop: BackupLoop, states: Array) -> Array:
    """[A, B K] at each state: the plant's own slope, and the slope through the policy."""
    problem = loop.problem
    x, _, _ = problem.symbols()
    seen = ca.SX.sym("seen", problem.n)
    command = problem.policies[loop.backup](seen, problem.parameters)
    rate = problem.held(x, command, problem.parameters)
    slopes = batched([x, seen], ca.jacobian(rate, ca.vertcat(x, seen)))
    return slopes(states, states).reshape(len(states), problem.n, -1)


def _for_step(loop: BackupLoop, states: Array, modes: _Modes) -> Finding | None:
    model = loop.problem.model
    step = model.horizon / model.steps
    speeds = np.abs(modes).max(axis=1)
    fastest = float(speeds.max())
    if fastest * step <= _RK4_LIMIT:
        return None
    return Finding(
        Defect.STIFF,
        f"it has a mode of {fastest:.3g} 1/s, which the rollout's step of {step:.3g} s "
        "(horizon / steps) cannot follow",
        loop.named(states[speeds.argmax()]),
        f"Raise backup.steps to {math.ceil(fastest * model.horizon)}, or lower the policy's gains",
    )


def _for_rate(
    loop: BackupLoop, states: Array, modes: _Modes, plant: Array, gain: Array
) -> Finding | None:
    n, period = loop.problem.n, loop.settings.period
    # Over a period with the command held, an error is multiplied by e^(A t) + int e^(A s) ds B K.
    blocks = np.zeros((len(states), 2 * n, 2 * n))
    blocks[:, :n, :n], blocks[:, :n, n:] = plant * period, gain * period
    held = np.array([expm(block)[:n] for block in blocks])
    factors = np.linalg.eigvals(np.nan_to_num(held[:, :, :n] + held[:, :, n:], posinf=0, neginf=0))
    continuous = np.exp(np.maximum(modes.real.max(axis=1), 0.0) * period)
    growth = np.abs(factors).max(axis=1) / continuous
    rings = (factors.real.min(axis=1) < _RINGING_LIMIT) & (modes.real.max(axis=1) <= 0)
    rings &= np.abs(modes.imag).max(axis=1) * period < 1  # not an oscillation of its own
    unstable = (growth > _GROWTH_LIMIT) | rings
    if not unstable.any():
        return None
    worst = int(np.where(unstable, growth, 0.0).argmax())
    enough = max(float(np.abs(modes[worst]).max()), 2 * loop.settings.rate)
    return Finding(
        Defect.STIFF,
        f"holding its command at the rate of {loop.settings.rate:g} Hz makes it unstable: an "
        f"error grows {np.abs(factors[worst]).max():.3g} times in each period",
        loop.named(states[worst]),
        f"Raise rate to {enough:.3g} Hz or more, or lower the policy's gains",
    )
