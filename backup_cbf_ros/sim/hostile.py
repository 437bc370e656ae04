"""The constant command and disturbance that make the hardest test of a filter."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from backup_cbf_ros.analysis.loop import BackupLoop, corners
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.sim.site import Site

_HORIZONS = 16  # how long to wait for a run to turn unsafe
_LONGEST_DRIVE = 120.0  # s to wait for a vehicle to meet a wall
_OPEN_DRIVE = 10.0  # s for one that meets none


@dataclass(frozen=True)
class Attack:
    """A command and a disturbance to hold, and how long it takes to see the outcome."""

    command: Array
    push: Array
    duration: float
    turns_unsafe: bool = True


def attack_on(site: Site, settings: Settings, start: Array, command: Array | None) -> Attack:
    """A vehicle goes straight ahead, unless only another command would meet something."""
    if not site.can_be_fenced:
        return find_attack(site.world, settings, start, command)
    ahead = site.world.input_max * np.eye(site.world.m)[0]
    patience = min(site.width / ahead[0], _LONGEST_DRIVE)
    first = find_attack(
        site.world, settings, start, ahead if command is None else command, patience
    )
    if not first.turns_unsafe:
        first = replace(first, duration=max(first.duration, _OPEN_DRIVE))
    if first.turns_unsafe or command is not None:
        return first
    other = find_attack(site.world, settings, start)
    return other if other.turns_unsafe else first


def find_attack(
    problem: Problem,
    settings: Settings,
    start: Array,
    command: Array | None = None,
    patience: float = 0.0,
) -> Attack:
    """Of the extreme commands (or the one given) and disturbances, the first to turn unsafe.

    It waits for 16 horizons, or for `patience` seconds if that is longer.
    """
    loop = BackupLoop(problem, settings, with_data=True)
    loop.resolve(start)
    lower, upper = problem.input_min, problem.input_max
    if command is None:
        alone = [
            np.where(np.eye(problem.m), limit, (lower + upper) / 2) for limit in (upper, lower)
        ]
        choices = np.vstack([corners(lower, upper), *alone])
    else:
        choices = command[None]
    pairs = itertools.product(choices, corners(-loop.bound, loop.bound))
    commands, pushes = map(np.array, zip(*pairs, strict=True))

    starts = np.tile(start, (len(commands), 1))
    limited = np.clip(commands, lower, upper)
    best, waited = 0, 0.0
    ticks = max(_HORIZONS * loop.horizon_ticks, round(patience / loop.tick))
    for tick, states in enumerate(loop.run(starts, ticks, pushes, limited)):
        if not (safe := loop.is_safe(states)).all():
            best, waited = int(safe.argmin()), (tick + 1) * loop.tick
            break
    duration = 2 * waited + 2 * problem.model.horizon + settings.delay
    return Attack(commands[best], pushes[best], float(f"{duration:.2g}"), waited > 0)
