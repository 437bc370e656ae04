"""The verdict on one axis of a base: which of its figures are worse than declared."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.ground.model_check.fit import Fit, fitted
from backup_cbf_ros.robots.ground.model_check.window import SECONDS, Figures, Window

_SWING = 6.0  # floors: a smaller change of speed shows nothing
_EXPLAINED = 0.06  # of the change of speed: the misfit of a robot that obeys
_FOREIGN = 0.2  # and of one that something else moves
_PROOF = 25.0  # variances of the misfit that a figure must save
_OVERRUN = 1.5  # s at the floor's speed: a stop that is longer by less does not matter
_PARDONS = 3  # windows that must refute a finding


def tolerated(name: str, value: float, share: float = 1.0) -> float:
    """The worst measurement that still counts as this `value`, with a `share` of the tolerance."""
    if name == "delay":
        return value + 0.035 * share
    return value * math.pow(0.9 if "braking" in name else 1.25, share)


def worst(name: str, *values: float) -> float:
    """The most cautious of these `values` of a figure."""
    return min(values) if "braking" in name else max(values)


def is_worse(name: str, value: float, other: float) -> bool:
    """Whether `value` is more cautious than `other`."""
    return worst(name, value, other) != other


class Axis:
    """`floor` is a speed that proves nothing, and `found` holds the figures that were worse."""

    def __init__(self, floor: float) -> None:
        self._floor = floor
        self.found: dict[str, float] = {}
        self._suspected: dict[str, float] = {}  # when a figure first looked worse
        self._refuted: dict[str, list[float]] = {}  # what was measured in its place
        self._reviewed_at = self._foreign_at = -math.inf

    def judge(
        self, sent: Window, asked: Window | None, declared: Figures, used: Figures
    ) -> Iterator[None]:
        """Bring `found` up to date, in small pieces of work.

        Args:
            sent: The motion, with the filter's commands.
            asked: The same with the legacy commands, if they differ.
            declared: The file's figures.
            used: Those that the filter goes by now.
        """
        now, swing = sent.middles.item(-1), sent.swing
        if swing < _SWING * self._floor:
            return
        exceeds = sent.exceeds(used, self._floor)
        reviews = bool(self.found) and now - self._reviewed_at >= SECONDS
        if not (exceeds or reviews):
            return
        if max(sent.commands) == min(sent.commands):
            self._foreign_at = now if exceeds else self._foreign_at
            return
        best = yield from self._fit(sent, declared, {})
        misfit = math.sqrt(max(best.cost / len(sent.speeds) - sent.noise**2, 0.0)) / swing
        if misfit > _FOREIGN and exceeds:
            self._foreign_at = now
        if misfit > _EXPLAINED or now - self._foreign_at < SECONDS:
            return
        if asked:  # The filter may be ignored. In doubt, only what holds either way counts.
            other = yield from self._fit(asked, declared, {})
            if self._beats(sent, other, best):
                return
            exceeds &= self._beats(sent, best, other) or asked.exceeds(used, self._floor)
        if reviews:
            self._reviewed_at = now
            for name in [name for name in self.found if name in best.free]:
                yield from self._review(sent, best, name, declared)
        if not exceeds:
            return
        # A robot that is only late to start has not shown that it is late to stop.
        instant = {**used, "acceleration": math.inf}
        overruns = _has_slowed(best) and sent.exceeds(instant, self._floor)
        for name in [name for name in declared if name in best.free]:
            if not (name == "acceleration" or (overruns and self._matters(sent, best, declared))):
                continue
            limit = worst(name, tolerated(name, declared[name]), tolerated(name, used[name], 0.4))
            if (yield from self._proves(sent, best, name, limit, declared)):
                self._accuse(name, best, now)

    def _accuse(self, name: str, best: Fit, now: float) -> None:
        """A single change of speed may be chance, or a push. A start and a stop are not."""
        starts_and_stops = "rise" in best.free and _has_slowed(best)
        if starts_and_stops or now - self._suspected.setdefault(name, now) > SECONDS:
            self.found[name] = best.figures[name]
            self._refuted.pop(name, None)

    def _review(self, window: Window, best: Fit, name: str, declared: Figures) -> Iterator[None]:
        """Let go of a finding that the robot keeps refuting."""
        value, held = best.figures[name], self.found[name]
        is_refuted = is_worse(name, held, tolerated(name, value)) and self._beats(
            window, best, (yield from self._fit(window, declared, {name: held}))
        )
        if not (is_refuted or name in self._refuted):
            return
        limit = tolerated(name, declared[name])
        is_bad = yield from self._proves(window, best, name, limit, declared)
        if is_refuted:
            self._refuted.setdefault(name, []).append(value if is_bad else declared[name])
        elif is_bad:
            del self._refuted[name]
        if len(self._refuted.get(name, ())) >= _PARDONS:
            self.found[name] = worst(name, *self._refuted.pop(name))
            if not is_worse(name, self.found[name], limit):
                del self.found[name]
                self._suspected.pop(name, None)

    def _proves(
        self, window: Window, best: Fit, name: str, limit: float, declared: Figures
    ) -> Generator[None, None, bool]:
        """Whether the figure is worse than `limit`, and no other figure can take the blame."""
        if not is_worse(name, best.figures[name], limit):
            return False
        for near in (None, best):  # either search alone may end in a local minimum
            other = yield from self._fit(window, declared, {name: limit}, near)
            if not self._beats(window, best, other):
                return False
        return True

    def _matters(self, window: Window, best: Fit, declared: Figures) -> bool:
        """Whether a stop from some speed that was driven is longer than declared.

        A loop of another form may fit with one worse figure that its others make up for.
        """
        speeds = np.linspace(0.0, np.abs(window.speeds).max(), 20)
        return any(
            (_stop(speeds, best.figures, side) - _stop(speeds, declared, side)).max()
            > _OVERRUN * self._floor
            for side in ("", "reverse_")
        )

    def _fit(
        self, window: Window, declared: Figures, pinned: Figures, near: Fit | None = None
    ) -> Generator[None, None, Fit]:
        floor = max(_SWING * self._floor / 2, 0.15 * window.swing)
        return fitted(window, declared, floor, pinned, near)

    def _beats(self, window: Window, best: Fit, other: Fit) -> bool:
        variance = best.cost / len(window.speeds) + (self._floor / 3) ** 2
        return other.cost - best.cost > _PROOF * variance


def _has_slowed(fit: Fit) -> bool:
    return any("braking" in name for name in fit.free)


def _stop(speeds: Array, figures: Figures, side: str) -> Array:
    """The way to a stop from each of `speeds`: the delay, a ramp, and then a decay."""
    lag, braking = figures[f"{side}lag"], figures[f"{side}braking"]
    knees = np.minimum(speeds, braking * lag)
    way: Array = speeds * figures["delay"] + (speeds**2 - knees**2) / (2 * braking) + knees * lag
    return way
