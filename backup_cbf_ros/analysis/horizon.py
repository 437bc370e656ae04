"""Is it the horizon, rather than the safe set, that holds the robot back?"""

import numpy as np

from backup_cbf_ros.analysis.findings import Defect, Finding
from backup_cbf_ros.analysis.loop import BackupLoop, corners
from backup_cbf_ros.analysis.region import Region, given_ranges
from backup_cbf_ros.core.arrays import Array

# Some states are always late: the way home from the edge of a region of attraction is endless.
_LATE_SHARE = 0.25
_STATES_PER_DRIVE = 16
_FEWEST_STATES = 8


def check_horizon(region: Region, budget: float, rng: np.random.Generator) -> list[Finding]:
    """Time the way home from states that full commands reach, and from the given ranges."""
    loop, problem = region.loop, region.loop.problem
    groups = [
        _driven(loop, region.start, command)
        for command in corners(problem.input_min, problem.input_max)
    ]
    if problem.model.ranges:
        states = region.uniform(loop.affordable(budget, 4 * loop.horizon_ticks, 400), rng)
        groups.append((states, _ticks_home(loop, states)))

    worst: tuple[float, Array] | None = None
    for states, ticks in groups:
        states, ticks = states[np.isfinite(ticks)], ticks[np.isfinite(ticks)]
        if len(ticks) >= _FEWEST_STATES and np.mean(ticks > loop.horizon_ticks) > _LATE_SHARE:
            slow = np.argsort(ticks)[int(0.95 * len(ticks))]
            if worst is None or ticks[slow] > worst[0]:
                worst = float(ticks[slow]), states[slow]
    if worst is None:
        return []
    needed = worst[0] * loop.tick
    return [
        Finding(
            Defect.SHORT_HORIZON,
            f"the backup policy stays safe but needs {needed:.3g} s to stop in the terminal set, "
            f"so a horizon of {problem.model.horizon:g} s keeps the robot from such states",
            loop.named(worst[1]),
            f"Raise backup.horizon to {1.2 * needed:.2g} s, and backup.steps with it. If the robot "
            "need not go there, say so in system.ranges",
        )
    ]


def _patience(loop: BackupLoop) -> int:
    return max(16 * loop.horizon_ticks, 1000)


def _driven(loop: BackupLoop, start: Array, command: Array) -> tuple[Array, Array]:
    """States along a held command for as long as they can be saved, and their ticks to home."""
    lower, upper = given_ranges(loop.problem)
    path = np.vstack([start, *_until_unsafe(loop, start, command)])
    allowed = ((path >= lower) & (path <= upper)).all(axis=1)
    if not allowed.all():
        path = path[: max(int(allowed.argmin()), 1)]
    endless = len(path) > _patience(loop)

    for _ in range(2):  # the second pass looks only at the stretch that can be saved
        picks = np.unique(np.linspace(0, len(path) - 1, _STATES_PER_DRIVE).astype(int))
        states = path[picks]
        ticks = _ticks_home(loop, states)
        if endless or np.isfinite(ticks).all():
            break
        path = path[: picks[np.isfinite(ticks).argmin()] + 1]
    half = len(ticks) // 2
    if endless and not ticks[half:].max() <= 1.1 * ticks[:half].max() < np.inf:
        return states[:0], ticks[:0]  # it speeds up for ever, so no horizon would be enough
    return states, ticks


def _until_unsafe(loop: BackupLoop, start: Array, command: Array) -> list[Array]:
    path = []
    for state in loop.run(start[None], _patience(loop), commands=command[None]):
        if not loop.is_safe(state)[0]:
            break
        path.append(state)
    return path


def _ticks_home(loop: BackupLoop, states: Array) -> Array:
    """When each state reaches the terminal set: inf if it turns unsafe first, or never does."""
    ticks = np.full(len(states), np.inf)
    pending = np.arange(len(states))
    for tick in range(_patience(loop)):
        home = loop.is_home(states)
        ticks[pending[home]] = tick
        going = loop.is_safe(states) & ~home
        if not going.any():
            break
        states, pending = loop.advance(states[going]), pending[going]
    return ticks
