"""The steady motions that a backup could end in, in the order of preference."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

import numpy as np

from backup_cbf_ros.design.freedom import find_freedom, with_headings_steered
from backup_cbf_ros.design.guess import roomy_guess
from backup_cbf_ros.design.plant import DesignError, Plant
from backup_cbf_ros.design.steady import Steady, SteadySearch

_NEAR = 0.05  # in the states' scales: the guess itself is as good as steady


def motions(
    plant: Plant, pinned: Mapping[int, float]
) -> Iterator[tuple[str, Callable[[], Steady]]]:
    """What each would do, in words, and a search for it that may raise `DesignError`."""
    guess, is_pinned = roomy_guess(plant, pinned), np.isin(range(plant.problem.n), list(pinned))
    search, freedom = SteadySearch(plant, guess, is_pinned), find_freedom(plant, guess, is_pinned)
    # Nothing brings a free place back, so any lasting error would carry it out of the safe set.
    drifts = freedom.fenced.any() and (plant.pushes + plant.errors).any()
    if not drifts:
        anywhere = cache(partial(search.straight, freedom))
        options = [("settle wherever it is" if freedom.places.any() else "settle", anywhere)]
        if plant.drives[np.ix_(freedom.fenced, freedom.headings)].any():
            aligned = cache(partial(search.straight, with_headings_steered(freedom)))
            if freedom.headings.sum() == 1:
                options.append(("circle", cache(partial(search.circling, freedom))))
            is_cruising = _distance(aligned) < _NEAR < _distance(anywhere)
            options.insert(0 if is_cruising else len(options), ("keep one heading", aligned))
        yield from options
    if freedom.fenced.any():
        tethered = find_freedom(plant, guess, is_pinned | freedom.fenced)
        aim = f"return to one {plant.names(freedom.fenced)}"
        aim += ", since a disturbance or a state error makes a free state drift" * bool(drifts)
        yield aim, partial(search.straight, tethered)


def _distance(find: Callable[[], Steady]) -> float:
    try:
        return find().distance
    except DesignError:
        return np.inf
