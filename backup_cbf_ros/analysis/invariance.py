"""Does the sampled, disturbed backup loop ever leave the terminal set?"""

import numpy as np

from backup_cbf_ros.analysis.findings import Defect, Finding, under
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.analysis.region import Region
from backup_cbf_ros.core.arrays import Array

_TOLERANCE = 1e-4  # of a constraint's largest value in the set: room for integration error
_ROUNDS = 8
_MOST_TICKS = 25  # a run from the boundary that leaves at all leaves at once


def check_invariance(region: Region, budget: float, rng: np.random.Generator) -> list[Finding]:
    """Start on the boundary, then search around the starts that came nearest to leaving."""
    loop = region.loop
    ticks = min(loop.horizon_ticks, _MOST_TICKS)
    count = loop.affordable(budget / _ROUNDS, 2, int(np.clip(budget / 1e5, 200, 2000)))
    inner, edge = region.home_samples(count, rng)
    depth = np.maximum(loop.terminal(np.vstack([inner, region.anchor])).max(axis=0), 1e-300)
    pushes = loop.random_pushes(count, rng)

    elite = count // 8
    for _ in range(_ROUNDS):
        order = np.argsort(_lowest(loop, edge, pushes, depth, 1))
        parents = order[np.arange(count) % elite]
        spread = edge[rng.choice(order[: 4 * elite], count)] - edge[parents]
        targets = edge[parents] + spread * rng.uniform(-0.5, 0.5, (count, 1))
        children = region.home_edge(inner, inner + 1.5 * (targets - inner))
        children[:elite] = edge[parents[:elite]]
        edge, pushes = children, pushes[parents]

    few = loop.affordable(budget / 4, 2 * ticks, count)
    best = np.argsort(_lowest(loop, edge, pushes, depth, 1))[:few]
    starts = np.vstack([edge[best], inner[:few]])
    pushes = np.vstack([pushes[best], loop.random_pushes(few, rng)])
    lowest = _lowest(loop, starts, pushes, depth, ticks)
    worst = int(lowest.argmin())
    if lowest[worst] >= -_TOLERANCE:
        return []
    return [_finding(loop, starts[worst], pushes[worst], depth, ticks)]


def _lowest(loop: BackupLoop, states: Array, pushes: Array, depth: Array, ticks: int) -> Array:
    """The lowest terminal value of each run, as a share of the set's depth. NaN counts as -inf."""
    values = np.array([loop.terminal(later) for later in loop.run(states, ticks, pushes)])
    return np.asarray(np.where(np.isnan(values), -np.inf, values / depth).min(axis=(0, 2)))


def _finding(loop: BackupLoop, start: Array, push: Array, depth: Array, ticks: int) -> Finding:
    values = loop.terminal(np.vstack(list(loop.run(start[None], ticks, push[None]))))
    tick, constraint = np.unravel_index(np.argmin(values / depth), values.shape)
    name = loop.problem.terminal_names[loop.backup][constraint]
    undisturbed = _lowest(loop, start[None], 0 * push[None], depth, ticks)[0]
    advice = (
        "Use a level set of a Lyapunov function of the backup loop, small enough that the policy "
        "does not saturate in it, and wider than the loop's chatter at this rate"
        if undisturbed < -_TOLERANCE
        else "The disturbance does this: widen the terminal set, or raise the policy's gains"
    )
    return Finding(
        Defect.NOT_INVARIANT,
        f"the backup policy takes '{name}' to {values[tick, constraint]:.3g} after "
        f"{(tick + 1) * loop.tick:.3g} s{under(loop.named(push))}",
        loop.named(start),
        advice,
    )
