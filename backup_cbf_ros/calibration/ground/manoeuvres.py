"""What a base must be seen to do before its figures are known."""

from typing import NamedTuple

import numpy as np

from backup_cbf_ros.calibration.ground.motion import AXES, Channels, by_wheels, in_view
from backup_cbf_ros.calibration.recording import Recording
from backup_cbf_ros.calibration.response import Channel
from backup_cbf_ros.config import Config
from backup_cbf_ros.perception.plane import Mask

REPEATS = 2
BLIND = (
    "the lidar cannot see this motion, as in a bare corridor or on open ground: drive toward a "
    "wall, or in a room with corners"
)
_FAST = {0: 0.4, 1: 0.4, 2: 0.25}  # share of the largest command, by the column of the axis
_RESTING = 0.2  # of that speed
_SEEN = 0.75  # share of a stop that must have been measured
_ADVICE = {
    "v": "drive straight ahead at full speed (at least {}) and let go",
    "vy": "drive sideways at full speed (at least {}) and let go",
    "omega": "turn at the full rate (at least {}) and let go",
    "steering": "while driving, steer to full lock (at least {}) and straighten",
    "reverse": "reverse at full speed (at least {}) and let go",
}


class Manoeuvre(NamedTuple):
    """A return to zero from a large value of one input."""

    name: str
    input: str
    sides: tuple[int, ...]  # the signs that count
    fast: float  # the least value to start from

    def stops(self, channel: Channel) -> list[tuple[int, int, int]]:
        """For each: its side, the last mean that was fast, and the first at rest."""
        found = []
        for side in self.sides:
            means, last, count = side * channel.means, 0, 0
            for index, value in enumerate(means.tolist()):
                if value >= self.fast:
                    last, count = index, count + 1
                elif value < _RESTING * self.fast:
                    if count > 1 and np.isfinite(means[last : index + 1]).mean() >= _SEEN:
                        found.append((side, last, index))
                    count = 0
        return found

    def advice(self, channels: Channels) -> str:
        """What is still to drive, or nothing."""
        left = REPEATS - len(self.stops(channels[self.input]))
        what = _ADVICE[self.name].format(f"{self.fast:.2g} {AXES[self.input].unit}")
        return f"{what}, {left} more {'time' if left == 1 else 'times'}" if left > 0 else ""


def manoeuvres(config: Config) -> list[Manoeuvre]:
    """Those that the configuration allows. All but `reverse` are required."""
    problem = config.problem
    (forward, *others), (top, *tops) = problem.inputs, problem.input_max.tolist()
    rows: list[tuple[str, str, tuple[int, ...], float]] = [("v", forward, (1,), top)]
    rows += [(name, name, (1, -1), most) for name, most in zip(others, tops, strict=True)]
    rows += [("reverse", forward, (-1,), -float(problem.input_min[0]))]
    return [
        Manoeuvre(name, key, sides, _FAST[AXES[key].column] * most)
        for name, key, sides, most in rows
        if most > 0
    ]


class Guide:
    """Tells the driver what is still needed.

    To be quick it goes by the wheels, less the motion that the lidar could not have seen.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._times: list[float] = []
        self._views: list[Mask] = []

    def still_needed(self) -> list[str]:
        """Call it about twice a second."""
        wheels, view = by_wheels(self._recording), in_view(self._recording)
        self._times.append(next(iter(wheels.values())).times[-1])
        self._views.append(view)
        for name, channel in wheels.items():
            seen = [float(each[AXES[name].column]) for each in self._views]
            channel.means[np.interp(channel.times[1:], self._times, seen) < 1] = np.nan
        advice = [
            line for each in manoeuvres(self._recording.config) if (line := each.advice(wheels))
        ]
        return advice + [BLIND] * bool(advice and not view[0])
