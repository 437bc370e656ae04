"""Averages over neighbouring beams, as wide as the shape of the surface allows."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Indices
from backup_cbf_ros.perception.view import PlacedScan

_WIDTHS = 3, 9, 27, 81  # beams
PAD = _WIDTHS[-1] // 2 + 1
_NONE = np.zeros(PAD)
_WIDEST = math.radians(100)
_STRETCH = 27  # beams: two such give the line on which a scan ends
_SHAPE = 4.2  # standard deviations by which two averages differ if the surface is not flat


class Windows:
    """Sums over the beams centred on each beam. `before` and `after` lie beyond the two ends."""

    def __init__(self, values: Array, before: Array = _NONE, after: Array = _NONE) -> None:
        self._count = len(values)
        self._sums: Array = np.concatenate([before, values, after]).cumsum()

    def sums(self, width: int) -> Array:
        """`width` is odd, and 81 at most."""
        first, last = PAD - width // 2 - 1, PAD + width // 2
        return self._sums[last : last + self._count] - self._sums[first : first + self._count]


def smooth(ranges: Array, deviations: Array, beams: Indices, view: PlacedScan) -> Array:
    """Each range from the widest window that agrees with the narrower ones (Lepski's rule).

    Along a straight wall, 1 / range is a sinusoid of the bearing. Its mean over a centred window
    is therefore the middle value times a known factor, at however grazing an angle.
    """
    fan = view.fan
    own, spread = np.zeros(fan.count), np.zeros(fan.count)
    own[beams] = 1 / ranges
    dropouts = beams[:-1][beams[1:] - beams[:-1] == 2] + 1  # one missing beam does not end a wall
    own[dropouts] = (own[dropouts - 1] + own[dropouts + 1]) / 2
    spread[beams] = deviations / (ranges * ranges)
    tolerance = _SHAPE * np.maximum(spread, Windows(spread).sums(9) / 9)
    windows, best, flat = Windows(own, *_beyond(own, view)), own.copy(), tolerance > 0
    inner, inner_width = own, 1
    for width in _WIDTHS:
        if width * abs(fan.step) > _WIDEST:
            break
        mean = windows.sums(width) * (math.sin(fan.step / 2) / math.sin(width * fan.step / 2))
        nearer, limit = inner - mean, tolerance * math.sqrt(1 / inner_width - 1 / width)
        # A corner that only the wider window can tell from noise is rounded by the narrower too.
        flat &= nearer < limit
        np.copyto(best, inner, where=flat)
        flat &= nearer > -limit
        inner, inner_width = mean, width
    np.copyto(best, inner, where=flat)
    return np.asarray(1 / np.maximum(best[beams], 0.5 / ranges))


def _beyond(own: Array, view: PlacedScan) -> tuple[Array, Array]:
    """The inverse ranges before the first beam and after the last, so that those have windows."""
    step = abs(view.fan.step)
    if len(own) < 2 * _STRETCH or 2 * _STRETCH * step > _WIDEST:
        return _NONE, _NONE
    if view.is_seamless:
        return own[-PAD:], own[:PAD]
    return _continued(own, step)[::-1], _continued(own[::-1], step)


def _continued(own: Array, step: float) -> Array:
    """What mirrors the first beams in the line that fits them, as a straight wall would go on."""
    near, far = own[: 2 * _STRETCH].reshape(2, -1).sum(axis=1).tolist()
    middle, width = _STRETCH // 2 * step, _STRETCH * step
    end = (near * math.sin(middle + width) - far * math.sin(middle)) / math.sin(width)
    end *= math.sin(step / 2) / math.sin(width / 2)
    return np.asarray(2 * end * np.cos(step * np.arange(1, PAD + 1)) - own[1 : PAD + 1])
