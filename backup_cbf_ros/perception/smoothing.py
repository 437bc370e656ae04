"""Averages over neighbouring beams, as wide as the shape of the surface allows."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.fan import BeamLayout
from backup_cbf_ros.perception.plane import Indices

_WIDTHS = 3, 9, 27, 81  # beams
_PAD = _WIDTHS[-1] // 2 + 1
_WIDEST = math.radians(100)
_SHAPE = 4.2  # standard deviations by which two averages differ if the surface is not flat


class Windows:
    """Sums over the beams centred on each beam, round the circle."""

    def __init__(self, values: Array) -> None:
        self._count = len(values)
        if self._count < _PAD:
            padded = values.take(np.arange(-_PAD, self._count + _PAD), mode="wrap")
        else:
            padded = np.concatenate([values[-_PAD:], values, values[:_PAD]])
        self._sums = padded.cumsum()

    def sums(self, width: int) -> Array:
        """`width` is odd, and 81 at most."""
        first, last = _PAD - width // 2 - 1, _PAD + width // 2
        return self._sums[last : last + self._count] - self._sums[first : first + self._count]


def smooth(ranges: Array, deviations: Array, beams: Indices, fan: BeamLayout) -> Array:
    """Each range from the widest window that agrees with the narrower ones (Lepski's rule).

    Along a straight wall, 1 / range is a sinusoid of the bearing. Its mean over a centred window
    is therefore the middle value times a known factor, at however grazing an angle.
    """
    own = np.interp(np.arange(fan.count), beams, 1 / ranges)  # a dropout does not end a wall
    spread = np.zeros(fan.count)
    spread[beams] = deviations / (ranges * ranges)
    tolerance = _SHAPE * np.maximum(spread, Windows(spread).sums(9) / 9)
    windows, best, flat = Windows(own), own.copy(), tolerance > 0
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
