"""Regulators tried on the nonlinear plant: from how many states each gets home, and how soon."""

import math
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.linear import headroom, steady_errors
from backup_cbf_ros.design.plant import Plant
from backup_cbf_ros.design.regulator import Regulator
from backup_cbf_ros.design.steady import Steady

_STARTS, _CRUISES = 160, 80
_MOST_TICKS, _MOST_PERIODS = 1200, 4000  # of one trial, which bounds the cost of a cycle too
_HOME = 0.25  # of the linear radius, as the terminal set is often smaller
_FEWEST_STEPS, _FEWEST_PERIODS = 40, 10
_COST_OF_DOUBLING = 0.02  # the share of states that a rollout of twice the steps must gain


@dataclass(frozen=True)
class Trial:
    """A `regulator` brought this `share` of the starts home, nearly all within `horizon` s."""

    regulator: Regulator
    share: float
    horizon: float

    def steps(self, horizon: float) -> int:
        """Enough to follow the fastest mode, and to trace a circle."""
        pace = max(self.regulator.pace, 8 * abs(self.regulator.steady.turn_rate))
        return 10 * math.ceil(max(horizon * pace, _FEWEST_STEPS) / 10)

    @property
    def merit(self) -> float:
        """More room is better, but not at any cost in time."""
        return self.share - _COST_OF_DOUBLING * math.log2(self.steps(self.horizon))


def ranked(plant: Plant, candidates: list[Regulator], box: Array) -> list[Trial]:
    """The best first. All are tried from the same starts."""
    steady, rng = candidates[0].steady, np.random.default_rng(0)
    shape = _STARTS, plant.problem.n
    # Few states at a time and at many sizes, as most of a box may be beyond any policy.
    shares = rng.uniform(-1, 1, shape) * (rng.random(shape) < rng.uniform(0.2, 1, (_STARTS, 1)))
    alone = np.flatnonzero(steady.freedom.steered)
    if len(alone):
        shares[range(_STARTS), rng.choice(alone, _STARTS)] = rng.choice([-1, 1], _STARTS)
    shares[:, alone] *= np.geomspace(0.15, 1.0, _STARTS)[:, None]
    starts = steady.state + shares * np.where(shares < 0, box[0], box[1])
    starts = np.vstack([starts, _cruises(plant, steady, box)])
    is_cruise, is_safe = np.arange(len(starts)) >= _STARTS, plant.is_safe(starts)
    starts, is_cruise = starts[is_safe], is_cruise[is_safe]
    trials = []
    with working("trying policies", len(candidates)) as task:
        for each in candidates:
            trials.append(_tried(plant, each, starts, is_cruise, box.max(axis=0)[alone]))
            task.done += 1
    return sorted((each for each in trials if each.share), key=lambda each: -each.merit)


def _cruises(plant: Plant, steady: Steady, box: Array) -> Array:
    """Other steady motions, which the driver may want to keep up."""
    steered = steady.freedom.steered
    if not steered.any():
        return np.zeros((0, len(steered)))
    a, b = plant.linearised(steady.state, steady.command)
    a, b, box = a[np.ix_(steered, steered)], b[steered] * headroom(plant, steady), box[:, steered]
    which, errors, _ = steady_errors(a, b, box.max(axis=0))
    shares = np.geomspace(0.1, 0.9, _CRUISES // max(2 * len(which), 1))
    ends = np.vstack([-(errors * box[0, which]).T, (errors * box[1, which]).T])
    states = np.tile(steady.state, (len(shares) * len(ends), 1))
    states[:, steered] += np.kron(shares[:, None], ends)
    return states


def _tried(
    plant: Plant, regulator: Regulator, starts: Array, is_cruise: Mask, widths: Array
) -> Trial:
    """A start counts if it gets home safely, and a cruise if the filter would let it go on.

    While the robot cruises, its backup trajectory stands still as time passes. The QP's rows then
    hold only if no margin along it grows faster than alpha times itself.
    """
    stride = max(1, int(0.4 / (regulator.pace * plant.period))) if regulator.pace else 1
    tick, home = stride * plant.period, _HOME * regulator.linear_radius(plant, widths)
    # The horizon must also serve those that meet a fence here, and would not from further off.
    is_fence = plant.limits @ regulator.steady.freedom.fenced
    states, before, counts = starts, plant.safe(starts), np.ones(len(starts), dtype=bool)
    times, saved = [], 0
    for count in range(min(_MOST_TICKS, _MOST_PERIODS // stride)):
        margins, is_home = plant.safe(states), regulator.unrest(states) <= home
        is_calm = margins <= before * math.exp(min(plant.settings.alpha * tick, 50.0))
        counts &= np.where(is_cruise[:, None], is_calm | is_fence, margins >= 0).all(axis=1)
        is_going = ((margins >= 0) | is_fence).all(axis=1)
        times += [count * tick] * int((is_going & is_home).sum())
        saved += int((counts & is_going & is_home).sum())
        rest = is_going & ~is_home
        if not rest.any():
            break
        states, before, counts, is_cruise = (
            states[rest],
            margins[rest],
            counts[rest],
            is_cruise[rest],
        )
        commands = regulator.commands(plant, states)
        states = plant.advance(states, commands, tick, regulator.pace, None)
    slow = float(np.quantile(times, 0.98)) if times else 0.0
    horizon = max(1.2 * slow, _FEWEST_PERIODS * plant.period)
    return Trial(regulator, saved / max(len(starts), 1), horizon)
