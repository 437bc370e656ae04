"""The velocity loop that best explains a window, found a little in each control cycle.

Each function is a generator that yields after about half a millisecond of work. A library's
solver cannot be paused like that.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.robots.ground.model_check.window import Figures, Window

_MOST_ITERATIONS = 15
_SETTLED = 0.97  # an iteration that leaves this share of the cost is the last
_NUDGE = 0.02  # of a figure's scale, for its slope
_DAMPINGS = (1e-5, 1e-3, 3e-2, 1.0)  # Levenberg and Marquardt's, over the largest curvature
_LATEST = 0.8  # s of delay beyond the declared one
_LAGS, _RATES = (0.005, 2.0), (0.01, 1000.0)
_BOUNDS = {
    "lag": _LAGS, "reverse_lag": _LAGS, "rise": _LAGS, "gain": (0.6, 1.25),
    "braking": _RATES, "reverse_braking": _RATES, "acceleration": _RATES,
}  # fmt: skip


class Fit(NamedTuple):
    """Only the figures that are `free` were fitted. `cost` is the sum of the squared misfits."""

    figures: Figures
    free: list[str]
    cost: float


def fitted(
    window: Window, declared: Figures, floor: float, pinned: Figures, near: Fit | None = None
) -> Generator[None, None, Fit]:
    """Least squares, from a guess or from `near`. A change of speed below `floor` is noise."""
    guess = (
        {name: near.figures[name] for name in near.free}
        if near
        else _guess(window, declared, floor)
    )
    free = [name for name in guess if name not in pinned]
    figures = {**declared, "rise": declared["lag"], **guess, **pinned}
    bounds = {**_BOUNDS, "delay": (0.0, declared["delay"] + _LATEST), "start": (-np.inf, np.inf)}
    lower, upper = np.array([bounds[name] for name in free]).T
    if "delay" in free and not near:
        trials = [
            {**figures, "delay": delay} for delay in np.linspace(*bounds["delay"], 9).tolist()
        ]
        figures = min(trials, key=lambda trial: float(np.square(window.misfit(trial)).sum()))
        yield
    misfit = window.misfit(figures)
    scales = {"delay": 0.2, "gain": 0.2, "start": 0.2 * window.swing}
    for _ in range(_MOST_ITERATIONS):
        cost, point = misfit.dot(misfit), np.array([figures[name] for name in free])
        scale = np.array([scales.get(name, figures[name]) for name in free])
        nudged = zip(free, (point - _NUDGE * scale).tolist(), strict=True)
        slopes = (misfit - [window.misfit({**figures, k: x}) for k, x in nudged]) / _NUDGE
        gradient = slopes @ misfit
        slopes[np.where(gradient > 0, point <= lower, point >= upper)] = 0.0  # held by a bound
        curvature, start = slopes @ slopes.T, figures
        for damping in _DAMPINGS:
            ridge = (damping * curvature.max() + 1e-12) * np.eye(len(free))
            step = np.linalg.solve(curvature + ridge, -slopes @ misfit)
            step /= max(np.abs(step).max() / 0.6, 1.0)
            moved = np.clip(point + step * scale, lower, upper).tolist()
            trial = {**start, **dict(zip(free, moved, strict=True))}
            if (left := window.misfit(trial)).dot(left) < _SETTLED * cost:
                figures, misfit = trial, left
                break
        yield
        if figures is start:
            break
    return Fit(figures, free, float(misfit.dot(misfit)))


def _guess(window: Window, declared: Figures, floor: float) -> dict[str, float]:
    """The figures that the window may show. Each limit starts so low that it has an effect."""
    speeds, middles = window.speeds, window.middles
    guess = {"delay": declared["delay"], "gain": 1.0, "start": speeds.item(0)}
    for sign, side in ((1.0, ""), (-1.0, "reverse_")):
        along = np.maximum(sign * speeds, 0.0)
        rates = (along[3:] - along[:-3]) / (middles[3:] - middles[:-3])
        if (np.maximum.accumulate(along) - along).max() > floor:
            guess[f"{side}braking"] = max(-0.8 * float(rates.min()), floor)
            guess[f"{side}lag"] = min(declared[f"{side}lag"], 0.2)
        if (along - np.minimum.accumulate(along)).max() > floor:
            steepest = max(0.8 * float(rates.max()), guess.get("acceleration", floor))
            guess |= {"acceleration": steepest, "rise": min(declared["lag"], 0.2)}
    return guess
