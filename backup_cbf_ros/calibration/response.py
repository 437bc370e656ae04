"""How one measured quantity follows its command: a delay, then a lag with limited rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from backup_cbf_ros.calibration.recording import Series
from backup_cbf_ros.core.arrays import Array

STEP = 0.01  # s, of the simulation
LONGEST_DELAY = 1.5  # s
_SHORTEST_LAG = 0.015  # s: the simulation cannot tell shorter ones apart
_SIDE = ("lag", "braking", "rise", "acceleration", "top")  # toward rest, away from it, and the cap
_TIMEOUTS = (math.inf, 2.0, 1.0, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.1)  # s, that bases commonly have
_OUTLIER = 0.05  # of the top value: larger errors count for less
_PRIOR = 0.01  # the same: the pull that keeps a figure put when nothing shows it

Figures = Mapping[str, float]  # `delay`, `gain`, and each of _SIDE with and without `reverse_`


@dataclass(frozen=True)
class Channel:
    """One quantity: its commands, and its mean between each two `times`, or NaN if unseen."""

    commands: Series
    times: Array
    means: Array

    @property
    def grid(self) -> Array:
        """The times of a simulation, before its delay."""
        return np.arange(self.times[0] - LONGEST_DELAY, self.times[-1] + 2 * STEP, STEP)

    def held(self, timeout: float = math.inf) -> Array:
        """The mean command in each step of the grid, for a base that forgets it after `timeout`."""
        grid, (sent, values) = self.grid, self.commands
        ends = np.append(sent[1:], max(grid[-1], sent[-1]))
        kept = np.minimum(ends - sent, timeout)
        total = np.cumsum(values * kept)
        knots = np.column_stack([sent, sent + kept]).ravel()
        sums = np.column_stack([total - values * kept, total]).ravel()
        return np.asarray(np.diff(np.interp(grid, knots, sums)) / STEP)

    def means_of(self, values: Array, delay: float) -> Array:
        """What would have been measured of a simulation."""
        travelled = STEP * (np.cumsum(values) - values / 2)
        reached = np.interp(self.times - delay, self.grid, travelled)
        return np.asarray(np.diff(reached) / np.diff(self.times))


@dataclass(frozen=True)
class Fit:
    """The figures that explain a channel best."""

    channel: Channel
    figures: Figures
    deviations: Figures  # one standard deviation of each
    timeout: float  # s after which the base took silence for zero
    held: Array
    values: Array  # simulated, on the channel's grid

    @property
    def errors(self) -> Array:
        """Measured less simulated, for each mean."""
        return self.channel.means - self.channel.means_of(self.values, self.figures["delay"])

    @property
    def misfit(self) -> float:
        """The errors as a share of the motion, both rms."""
        return math.sqrt(np.nanmean(self.errors**2) / np.nanmean(self.channel.means**2))


def simulate(held: Array, figures: Figures, start: float = 0.0) -> Array:
    """The value before the first step and after each."""
    sides = [[figures[prefix + name] for name in _SIDE] for prefix in ("", "reverse_")]
    ahead, back = (
        (-math.expm1(-STEP / lag), braking * STEP, -math.expm1(-STEP / rise), most * STEP)
        for lag, braking, rise, most, _ in sides
    )
    value, values = start, [start]
    for target in np.clip(figures["gain"] * held, -sides[1][-1], sides[0][-1]).tolist():
        fall, braking, rise, most = ahead if (value or target) > 0 else back
        change = target - value
        if change * value < 0:
            change, most = change * fall, braking
        else:
            change *= rise
        value += most if change > most else -most if change < -most else change
        values.append(value)
    return np.array(values)


def fit(channel: Channel, ties: Mapping[str, str], like: Fit | None = None) -> Fit:
    """Least squares. `ties` makes one figure equal to another; `like` gives delay and timeout."""
    seen = np.isfinite(channel.means)
    measured = channel.means[seen]
    top = float(np.quantile(np.abs(measured), 0.99))
    guess = _first_guess(channel, top)
    names = [name for name in guess if name not in ties and not (like and name == "delay")]

    def figures(x: Sequence[float] | Array) -> dict[str, float]:
        free = guess | dict(zip(names, map(float, x), strict=True))
        return free | {name: free[other] for name, other in ties.items()}

    def errors(values: Array, delay: float) -> Array:
        return np.asarray(channel.means_of(values, delay)[seen] - measured) / top

    def timing(trial: Figures) -> tuple[float, float]:
        """The best timeout and delay of a coarse search, which least squares would not find."""
        if like:
            return like.timeout, like.figures["delay"]
        gaps = np.diff(channel.commands.times, append=channel.times[-1])
        longest = gaps[channel.commands.values != 0].max(initial=0.0)
        runs = {
            t: simulate(channel.held(t), trial) for t in _TIMEOUTS if not longest < t < math.inf
        }
        pairs = [(t, d) for t in runs for d in np.arange(0.01, LONGEST_DELAY, 0.04).tolist()]
        return min(pairs, key=lambda pair: np.abs(errors(runs[pair[0]], pair[1])).sum())

    def residuals(x: Array, held: Array) -> Array:
        trial = figures(x)
        pull = _PRIOR * np.arcsinh((x - first) / scale) / 10
        return np.append(errors(simulate(held, trial), trial["delay"]), pull)

    spans = {"delay": (-0.05, LONGEST_DELAY), "gain": (0.3, 2.0)}
    spans |= {name: (_SHORTEST_LAG, 10.0) for name in names if name.endswith(("lag", "rise"))}
    bounds = np.transpose([spans.get(name, (1e-3, 1e3)) for name in names])
    scale = np.array([0.1 if name == "delay" else guess[name] for name in names])
    results = []
    for lag, share in ((0.05, 0.7), (0.25, 1.0)):  # one start ruled by the limits, one by the lag
        trial = {
            name: lag if name.endswith(("lag", "rise")) else value for name, value in guess.items()
        }
        trial |= {n: share * v for n, v in guess.items() if n.endswith(("braking", "acceleration"))}
        timeout, trial["delay"] = timing(trial)
        guess["delay"], held = trial["delay"], channel.held(timeout)
        first = np.clip([trial[name] for name in names], *bounds)
        result = least_squares(
            residuals, first, bounds=bounds, x_scale=scale, loss="soft_l1", f_scale=_OUTLIER,
            ftol=1e-3, max_nfev=30, args=(held,),
        )  # fmt: skip
        results.append((result, timeout, held))
    result, timeout, held = min(results, key=lambda each: each[0].cost)
    spread = np.sqrt(np.diag(np.linalg.pinv(result.jac.T @ result.jac)) * np.mean(result.fun**2))
    deviations = dict(zip(names, spread.tolist(), strict=True))
    deviations |= {name: deviations[other] for name, other in ties.items()}
    best = figures(result.x)
    return Fit(channel, best, deviations, timeout, held, simulate(held, best))


def _first_guess(channel: Channel, top: float) -> dict[str, float]:
    """Each limit starts low enough to bind, or the fit would not feel it."""
    means, guess = channel.means, {"delay": 0.0, "gain": 1.0}
    slopes = np.nan_to_num(np.diff(means) / np.diff(channel.times[1:]))
    outward = slopes * np.sign(np.nan_to_num(means[1:] + means[:-1]))
    braking, acceleration = (max(float(np.quantile(s * outward, 0.98)), top / 10) for s in (-1, 1))
    for prefix, side in (("", 1), ("reverse_", -1)):
        reached = max(float(np.nanquantile(side * means, 0.98)), top / 10)
        values = 0.1, braking, 0.1, acceleration, reached
        guess |= {prefix + name: value for name, value in zip(_SIDE, values, strict=True)}
    return guess
