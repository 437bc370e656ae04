"""How the speed follows the command in one stop, and the lag that covers that stop.

dv/dt = clip((gain * command(t - delay) + drift - v) / lag, -limit, limit)
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from backup_cbf_ros.calibration.multirotor.flight import STEP, smoothed
from backup_cbf_ros.calibration.multirotor.stops import LEAD, Stop
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.multirotor.vehicle import MOST_DRIFT

LONGEST_DELAY = 0.5  # s
BEGIN = LEAD - round(0.4 / STEP)  # the row of a stop from which it is simulated
_LAGS = np.geomspace(0.01, 20.0, 760)  # s, 1% apart
_OUTLIER = 0.2  # m/s: larger errors count for less
_TELLING = 0.6  # a limit is believed if it leaves this share of the squared error, or less
_STARTS = (1.0, 0.85, 0.7, 0.55, 0.4)  # shares of the speed from which each stop must be covered
_RESTING = 0.05  # of the speed
_HELD, _SLOW = 0.3, 0.6  # s over which a deceleration is measured, and under what share of speed


class Response(NamedTuple):
    """The figures of the equation above."""

    delay: float  # s
    lag: float  # s
    gain: float  # under 1 where drag holds a proportional loop back
    drift: float  # m/s at a command of zero: a wind, or an integrator that unwinds
    limit: float = math.inf  # m/s²

    def targets(self, stop: Stop) -> Array:
        """The speed that it tends to in each row of the `stop`."""
        rows = np.arange(len(stop.commands))
        acting = np.interp(rows - self.delay / STEP, rows, stop.commands)
        return np.asarray(self.gain * acting + self.drift)

    def speeds(self, stop: Stop) -> Array:
        """Simulated, from the row `BEGIN` on."""
        share, most = -math.expm1(-STEP / self.lag), self.limit * STEP
        speeds = [float(stop.speeds[BEGIN - 5 : BEGIN + 6].mean())]
        for target in self.targets(stop)[BEGIN:-1].tolist():
            speeds.append(speeds[-1] + min(max(share * (target - speeds[-1]), -most), most))
        return np.array(speeds)


def braking(stop: Stop) -> float:
    """The hardest deceleration that the vehicle held once drag had ceased to help much, m/s²."""
    rows, speeds = round(_HELD / STEP), smoothed(stop.speeds, 0.15)
    is_slow = speeds[:-rows] + speeds[rows:] < 2 * _SLOW * speeds[LEAD]
    return float((speeds[:-rows] - speeds[rows:])[is_slow].max(initial=0.0) / _HELD)


def fit(stop: Stop) -> Response:
    """Robust least squares. The limit is infinite unless the vehicle was seen to reach one."""

    def errors(figures: Array) -> Array:
        return np.asarray(Response(*figures).speeds(stop) - stop.speeds[BEGIN:])

    def best(figures: list[tuple[float, float, float]]) -> tuple[float, Response]:
        first, *bounds = np.transpose(figures)
        found = least_squares(errors, first, bounds=bounds, loss="soft_l1", f_scale=_OUTLIER)
        return found.cost, Response(*found.x.tolist())

    # For each figure: the first guess, the least and the most.
    figures = [(0.09, 0.0, LONGEST_DELAY), (0.4, _LAGS[0], _LAGS[-1]), (1.0, 0.2, 1.5)]
    figures.append((0.0, -MOST_DRIFT, MOST_DRIFT))
    binding = max(0.9 * braking(stop), 0.1)  # or the fit would not feel the limit
    cost, linear = best(figures)
    lower_cost, limited = best([*figures, (binding, 0.05, 100 + binding)])
    return limited if lower_cost < _TELLING * cost else linear


def covering_lag(stop: Stop, fitted: Response, delay: float, wind: float) -> float:
    """The shortest lag with which a model of this `delay` stops no sooner than the vehicle did.

    That is the way flown beyond the command's own, over the speed. It must hold from part way
    through the stop too. The way that the `fitted` limit explains is not counted, and nor is the
    drift of the `wind` along the stop, m/s. The stop ends once no more than a creep is left.
    """
    speeds = stop.speeds - wind
    targets = fitted._replace(delay=delay, gain=1.0, drift=0.0).targets(stop)
    steady = smoothed(speeds, 0.15)
    creep = max(fitted.drift - wind, 0.0) + _RESTING * steady[LEAD]
    halt = LEAD + int(np.maximum(steady[LEAD:], creep).argmin())
    starts = {LEAD + int((steady[LEAD:] <= share * steady[LEAD]).argmax()) for share in _STARTS}
    shares, most = -np.expm1(-STEP / _LAGS), fitted.limit * STEP
    covers = np.ones(len(_LAGS), bool)
    for start in starts:
        model, ahead = np.full(len(_LAGS), steady[start]), np.zeros(len(_LAGS))
        for row in range(start, halt):
            change = (shares * (targets[row] - model)).clip(-most, most)
            ahead += STEP * (model + change / 2 - (speeds[row] + speeds[row + 1]) / 2)
            model += change
        covers &= ahead + _LAGS * (model - max(steady[halt], 0.0)) >= 0  # each coasts to rest
    return float(_LAGS[covers.argmax()]) if covers.any() else math.inf
