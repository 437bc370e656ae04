"""How noisy a sensor's ranges are, judged from its own readings."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.expectation import NOTHING
from backup_cbf_ros.perception.view import PlacedScan

_LEAST, _MOST = 5e-4, 0.03  # m: less is rounding, and more is the shape of things
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0]) / np.sqrt(70.0)  # keeps the variance
_MEDIAN = 0.6745  # of the size of a standard normal error
_FEWEST, _NEAREST, _REMEMBERED = 8, 150, 1500  # samples
_ONCE_IN = 4  # readings, once it has settled
_LEEWAY = 1.5  # by which chance may set two estimates apart


class Noise:
    """The scatter along smooth surfaces, unless the ranges repeat better than that in time.

    A rough surface scatters too, but it does so in the same way in each reading.
    """

    def __init__(self) -> None:
        self.deviation = 0.0  # m; 0 for exact ranges, and until there is enough to judge by
        self._mean, self._samples, self._readings = 0.0, 0, 0

    def learn(self, view: PlacedScan, changes: Array) -> None:
        """Take a reading, and by how many metres its returns differ from what was expected."""
        self._readings += 1
        if self._samples == _REMEMBERED and self._readings % _ONCE_IN:
            return
        scatter = _scatter(view)
        if len(scatter) < _FEWEST:
            return
        latest = _deviation(scatter)
        if len(changes := changes[changes > -NOTHING / 2]) >= _FEWEST:
            latest = min(latest, _LEEWAY * _deviation(changes))
        self._samples = min(self._samples + len(scatter), _REMEMBERED)
        self._mean += (latest - self._mean) * len(scatter) / self._samples
        if latest < _LEAST or (len(scatter) == _NEAREST and self._mean > _LEEWAY**2 * latest):
            self._mean, self._samples = latest, len(scatter)
        self.deviation = min(self._mean, _MOST) if self._mean > _LEAST else 0.0


def _scatter(view: PlacedScan) -> Array:
    """Of the nearest runs of five returns, because the noise of many sensors grows with range."""
    ranges, beams = view.ranges, view.beams
    if len(ranges) < _FEWEST:
        return ranges[:0]
    middle = ranges[2:-2]
    scatter = np.abs(np.correlate(1 / ranges, _FOURTH_DIFFERENCE)) * middle * middle
    usable = ((beams[4:] - beams[:-4] == 4) & (scatter < 3 * _MOST)).nonzero()[0]
    if len(usable) > _NEAREST:
        usable = usable[middle[usable].argpartition(_NEAREST)[:_NEAREST]]
    return np.asarray(scatter[usable])


def _deviation(errors: Array) -> float:
    sizes, middle = np.abs(errors), len(errors) // 2
    sizes.partition(middle)
    return float(sizes[middle]) / _MEDIAN
