"""Does a state that the filter accepts leave the safe set once the horizon is over?"""

import numpy as np

from backup_cbf_ros.analysis.batch import Mask, Membership, last_inside, least
from backup_cbf_ros.analysis.findings import Defect, Finding, under
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.analysis.region import Region
from backup_cbf_ros.core.arrays import Array

# Of a constraint's typical value. A terminal set such as "almost stopped" must have some width,
# and so always leaves a little travel beyond the horizon.
_TOLERANCE = 1e-3
_HORIZONS = 8  # how long to watch afterwards
_HALVINGS = 10


def check_aftermath(
    region: Region, accepts: Membership, budget: float, rng: np.random.Generator
) -> list[Finding]:
    """Follow states on the edge of the filter's set. `accepts` tells where h >= 0."""
    loop = region.loop
    if not loop.problem.safe_names:
        return []
    count = loop.affordable(budget, (_HALVINGS + _HORIZONS + 3) * loop.horizon_ticks, 1000)
    pushes = loop.random_pushes(count, rng)

    def has_backup(states: Array) -> Mask:
        return accepts(states) & _gets_home(loop, states, pushes)

    inner, _ = region.home_samples(count, rng)
    typical = np.nanmedian(np.abs(loop.safe(region.uniform(200, rng))), axis=0) + 1e-300
    # With many states, a move along all of them at once only ever meets the tightest constraint.
    moves = rng.random(inner.shape) < rng.random((count, 1))
    outer = np.where(moves, region.uniform(count, rng, overhang=0.25), inner)
    inner = np.where(has_backup(inner)[:, None], inner, region.start)
    starts = last_inside(has_backup, inner, outer, _HALVINGS)
    valid = has_backup(starts)
    starts, pushes = starts[valid], pushes[valid]

    for tick, states in enumerate(loop.run(starts, (1 + _HORIZONS) * loop.horizon_ticks, pushes)):
        shares = loop.safe(states) / typical
        if (least(shares) < -_TOLERANCE).any():
            worst = int(least(shares).argmin())
            return [_finding(loop, starts[worst], pushes[worst], int(shares[worst].argmin()), tick)]
    return []


def _gets_home(loop: BackupLoop, states: Array, pushes: Array) -> Mask:
    safe = loop.is_safe(states)
    for later in loop.run(states, loop.horizon_ticks, pushes):
        safe &= loop.is_safe(later)
    return safe & loop.is_home(later)


def _finding(loop: BackupLoop, start: Array, push: Array, constraint: int, tick: int) -> Finding:
    path = np.vstack(list(loop.run(start[None], tick + loop.horizon_ticks, push[None])))
    values = np.nan_to_num(loop.safe(path)[:, constraint], nan=-np.inf, neginf=-np.inf)
    return Finding(
        Defect.LEAVES_SAFE_SET,
        f"where h >= 0, the backup policy takes '{loop.problem.safe_names[constraint]}' to "
        f"{values.min():.3g} after {(values.argmin() + 1) * loop.tick:.3g} s"
        f"{under(loop.named(push))}",
        loop.named(start),
        "Tighten the terminal set to states from which the policy stays safe for ever, such as "
        "those at rest, or add to it the room that the robot still needs",
    )
