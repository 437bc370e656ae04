"""Which states a backup may leave free, so that it settles wherever the robot happens to be."""

from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.analysis.batch import Mask
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.design.plant import Plant


@dataclass(frozen=True)
class Freedom:
    """The states that the policy ignores, as masks of (n,). It steers all the others.

    Attributes:
        places: No rate depends on these, as on a position.
        headings: Angles on which only the rates of places depend.
        fenced: The places that the safe set limits. They must come to rest, or go round a circle.
    """

    places: Mask
    headings: Mask
    fenced: Mask

    @property
    def steered(self) -> Mask:
        """The states that are not free."""
        return ~(self.places | self.headings)


def find_freedom(plant: Plant, guess: Array, pinned: Mask) -> Freedom:
    """The most that can be left free, with the `pinned` states steered."""
    limited = plant.limits.any(axis=0)
    places = ~plant.drives.any(axis=0) & ~pinned
    headings = ~plant.drives[~places].any(axis=0) & ~places & ~pinned & ~limited
    return Freedom(places, headings & _is_angle(plant, guess), places & limited)


def with_headings_steered(freedom: Freedom) -> Freedom:
    """As in a lane, where a car can cruise on for ever in one direction only."""
    return Freedom(freedom.places, np.zeros_like(freedom.headings), freedom.fenced)


def _is_angle(plant: Plant, guess: Array) -> Mask:
    """Which states change no rate when they change by a whole turn."""
    problem, rng = plant.problem, np.random.default_rng(0)
    states = guess + rng.uniform(-0.1, 0.1, (8, problem.n))
    commands = rng.uniform(problem.input_min, problem.input_max, (8, problem.m))
    rates = plant.rate(states, commands)
    turned = (plant.rate(states + 2 * np.pi * unit, commands) for unit in np.eye(problem.n))
    return np.array([np.allclose(each, rates, 1e-7, 1e-12, equal_nan=True) for each in turned])
