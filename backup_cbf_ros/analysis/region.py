"""The box of states worth sampling, and samples of the terminal set inside it."""

from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.analysis.anchor import extents, find_anchor
from backup_cbf_ros.analysis.batch import last_inside, least
from backup_cbf_ros.analysis.loop import BackupLoop, corners
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings

NO_ANCHOR_ADVICE = (
    "Check that the terminal set overlaps the safe set, and set system.initial_state to a state "
    "in both"
)


@dataclass(frozen=True)
class Region:
    """A box around `anchor`, a state in both the safe set and the terminal set of `loop`."""

    loop: BackupLoop
    anchor: Array
    lower: Array
    upper: Array

    @property
    def start(self) -> Array:
        """The initial state, or else a state at home with room around it."""
        if (given := self.loop.problem.model.initial_state) is not None:
            return np.array(given, dtype=float)
        both = np.array([self.anchor, (self.lower + self.upper) / 2])
        at_anchor, at_middle = least(self.loop.safe(both))
        cramped = at_anchor < 0.1 * at_middle and self.loop.is_home(both)[1]
        return np.asarray(both[int(cramped)])

    def uniform(self, count: int, rng: np.random.Generator, overhang: float = 0.0) -> Array:
        """Samples of the box, grown on each side by `overhang` of its width."""
        shares = rng.uniform(-overhang, 1 + overhang, (count, len(self.anchor)))
        return self.lower + shares * (self.upper - self.lower)

    def home_samples(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Samples inside the safe part of the terminal set, and samples on its boundary.

        This is hit-and-run, as a terminal set may fill too little of the box ever to be hit.
        """
        everywhere = list(range(len(self.anchor)))
        widths = np.minimum(
            np.add(*extents(self.loop.is_home, self.anchor, everywhere)), self.upper - self.lower
        )
        inner = edge = np.tile(self.anchor, (count, 1))
        for _ in range(4):
            directions = rng.normal(size=inner.shape) * (rng.random(inner.shape) < 0.7)
            directions /= np.abs(directions).max(axis=1, keepdims=True) + 1e-12
            edge = self.home_edge(inner, inner + 2 * widths * directions)
            moved = inner + rng.random((count, 1)) * (edge - inner)
            inner = np.where(self.loop.is_home(moved)[:, None], moved, inner)
        return inner, edge

    def home_edge(self, inner: Array, outer: Array) -> Array:
        """Where each segment leaves the terminal set, the safe set or the box."""
        lower, upper = np.minimum(self.lower, self.anchor), np.maximum(self.upper, self.anchor)
        return last_inside(self.loop.is_home, inner, np.clip(outer, lower, upper), 16)


def sampling_box(problem: Problem, settings: Settings) -> tuple[Array, Array]:
    """Lower and upper ends for each state: its range where one is given, and else a found one."""
    if set(problem.model.ranges) >= set(problem.states):
        return given_ranges(problem)
    region = required_region(problem, settings)
    return region.lower, region.upper


def required_region(problem: Problem, settings: Settings) -> Region:
    """The region of the first backup policy, or a `ConfigError`."""
    region = find_region(BackupLoop(problem, settings, with_data=True))
    if region is None:
        raise ConfigError(f"found no safe state in the terminal set. {NO_ANCHOR_ADVICE}")
    return region


@np.errstate(all="ignore")
def find_region(loop: BackupLoop) -> Region | None:
    """Each side ends where the safe set does, or else as far as a horizon's driving goes."""
    anchor = find_anchor(loop)
    if anchor is None:
        return None
    lower, upper = given_ranges(loop.problem)
    if np.isfinite(lower).all():
        return Region(loop, anchor, lower, upper)

    everywhere = list(range(len(anchor)))
    walls = np.array(extents(loop.is_safe, anchor, everywhere))
    home = np.array(extents(loop.is_home, anchor, everywhere))
    driven = _reach(loop, anchor)
    known = np.vstack([driven, walls, 2 * np.where(home < walls, home, 0.0)])
    scale = np.where(np.isfinite(known), known, 0.0).max(axis=0)
    scale = np.where(scale > 0, scale, np.maximum(np.abs(anchor), 1.0))
    scale = np.where(_is_angle(loop, anchor, scale), np.pi, scale)
    below, above = np.where(np.isfinite(walls), np.maximum(walls, driven), scale)
    lower = np.where(np.isfinite(lower), lower, anchor - below)
    return Region(loop, anchor, lower, np.where(np.isfinite(upper), upper, anchor + above))


def given_ranges(problem: Problem) -> tuple[Array, Array]:
    """The model's ranges, infinite for a state that has none."""
    ends = [problem.model.ranges.get(name, (-np.inf, np.inf)) for name in problem.states]
    lower, upper = np.array(ends, dtype=float).T
    return lower, upper


def _reach(loop: BackupLoop, anchor: Array) -> Array:
    """How far below and above the anchor held commands take each state while it is safe."""
    problem = loop.problem
    limits = problem.input_min, problem.input_max
    alone = [np.where(np.eye(problem.m, dtype=bool), limit, np.nan) for limit in limits]
    full, neutral = np.vstack([corners(*limits), *alone]), loop.policy(anchor[None])
    # Gentle commands stay safe for longer, and so move a state at the end of a chain further.
    commands = np.vstack([neutral + share * (full - neutral) for share in (1.0, 0.25, 0.05)])
    states = np.tile(anchor, (len(commands), 1))
    lowest = highest = anchor
    for _ in range(loop.horizon_ticks):
        states = loop.advance(states, commands=commands)
        safe = loop.is_safe(states) & np.isfinite(states).all(axis=1)
        states, commands = states[safe], commands[safe]
        if not safe.any():
            break
        lowest = np.minimum(lowest, states.min(axis=0))
        highest = np.maximum(highest, states.max(axis=0))
    return np.array([anchor - lowest, highest - anchor])


def _is_angle(loop: BackupLoop, anchor: Array, scale: Array) -> list[bool]:
    """Which states matter to the model, yet not when they change by a whole turn."""
    states = anchor + scale * np.random.default_rng(0).uniform(-0.5, 0.5, (8, len(anchor)))

    def unchanged(shift: Array) -> bool:
        functions = loop.rate, loop.safe, loop.terminal
        return all(np.allclose(f(states + shift), f(states), 1e-7, 0.0, True) for f in functions)

    return [unchanged(2 * np.pi * unit) and not unchanged(unit) for unit in np.eye(len(anchor))]
