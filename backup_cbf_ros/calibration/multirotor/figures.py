"""A multirotor's figures, from a recording."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.calibration.multirotor.flight import Flight, flight_of
from backup_cbf_ros.calibration.multirotor.response import Response, braking, covering_lag, fit
from backup_cbf_ros.calibration.multirotor.stops import AXES, Axis, Stop, Stops, advice, find_stops
from backup_cbf_ros.calibration.recording import CalibrationError, Recording
from backup_cbf_ros.calibration.result import Calibration, Figure, TooLittleDataError
from backup_cbf_ros.config import Config

_SPARE_DELAY = 0.01  # s
_SPARE_LAG = 1.1  # times the lag that covers the longest stop
_SPARE_LIMIT = 0.8  # of the vehicle's limit, which leaves some for its own corrections
_SHOWN = 0.85  # of the configured acceleration: the backup plans with no more
_SPARE_SHOWN = 0.9  # of the hardest stop, which noise makes seem harder
_ALIGNED = 0.3  # stops this nearly in line show no wind across them
_ALIKE = 0.5  # the cosine between stops that count as one direction
_INSTANT = 0.03  # s of delay and lag together, which no vehicle achieves
_UNTRIED = 0.8  # of the top speed
_WIND = 0.1  # m/s of drift that is worth a word


class Evidence(NamedTuple):
    """What one axis showed."""

    axis: Axis
    flight: Flight
    stops: list[Stop]
    longest: Stop  # the one that needs the most lag
    fitted: Response
    written: Response


@dataclass
class FlightCalibration(Calibration):
    """With what its picture shows."""

    evidence: list[Evidence] = field(default_factory=list)


def calibrate(recording: Recording) -> FlightCalibration:
    """Raises TooLittleDataError with what to fly, or CalibrationError."""
    config, flight = recording.config, flight_of(recording)
    found = [(axis, find_stops(flight, axis, config)) for axis in AXES]
    if needed := [line for axis, stops in found for line in advice(stops, axis, config)]:
        raise TooLittleDataError(needed)
    fits = [[fit(stop) for stop in stops.counted] for _, stops in found]
    if min(each.delay + each.lag for row in fits for each in row) < _INSTANT:
        raise CalibrationError(
            "the velocity follows cmd_vel at once, so that topic is a measurement: name the "
            "autopilot's commands with --topic cmd_vel=TOPIC"
        )
    delays = [median(each.delay for each in row) for row in fits]
    written = Figure(max(delays) + _SPARE_DELAY, "s", max(delays))
    result = FlightCalibration({"filter.delay": written})
    for (axis, stops), row, delay in zip(found, fits, delays, strict=True):
        directions = np.array([stop.direction for stop in stops.counted])
        wind = np.linalg.lstsq(directions, [each.drift for each in row], rcond=_ALIGNED)[0]
        winds = (directions @ wind).tolist()
        # By this axis's own delay, so that a longer one is spare.
        lags = [
            max(covering_lag(stop, fitted, delay, along), fitted.lag)
            for stop, fitted, along in zip(stops.counted, row, winds, strict=True)
        ]
        lag, worst = _SPARE_LAG * max(lags), int(np.argmax(lags))
        result.figures[f"robot.{axis.prefix}lag"] = Figure(lag, "s", max(lags))
        key, limit = f"robot.{axis.prefix}acceleration", min(each.limit for each in row)
        result.figures[key] = _acceleration(config, key, stops.counted, limit)
        model = Response(written.value, lag, 1.0, winds[worst], row[worst].limit)
        result.evidence.append(
            Evidence(axis, flight, stops.counted, stops.counted[worst], row[worst], model)
        )
        result.notes.append(_note(config, axis, stops, float(np.linalg.norm(wind))))
    return result


def _acceleration(config: Config, key: str, stops: list[Stop], limit: float) -> Figure:
    """Never more than was configured: a flight cannot show what else limits it."""
    hardest = [  # in each direction, as a wind helps in one
        max(braking(other) for other in stops if stop.direction @ other.direction > _ALIKE)
        for stop in stops
    ]
    configured, shown = config.values[key], min(limit, *hardest)
    if math.isfinite(limit):
        value, remark = _SPARE_LIMIT * shown, "the vehicle could follow no more"
    else:
        value = configured if shown >= _SHOWN * configured else _SPARE_SHOWN * shown
        remark = "no more was shown"
    if value < (least := config.declarations[key].minimum or 0.0):
        raise CalibrationError(
            f"{key} comes out as {value:.2g} m/s², and {least:g} is needed: stop more sharply"
        )
    return Figure(min(value, configured), "m/s²", shown, remark * (value < configured))


def _note(config: Config, axis: Axis, stops: Stops, drift: float) -> str:
    top = axis.top_speed(config)
    fastest = max(stop.commands.max() for stop in stops.counted)
    words = [f"{len(stops.counted)} {axis.label} stops count, from up to {fastest:.2g} m/s."]
    if fastest < _UNTRIED * top:
        words.append(
            f"The file allows {top:g} m/s, from which a stop may need more lag: fly that too, or "
            f"lower robot.max_{axis.prefix}speed."
        )
    if stops.unfollowed:
        words.append(f"Left out, as the vehicle was not following: {stops.unfollowed}.")
    if stops.unfinished:
        words.append(f"Left out, as it was not seen to halt: {stops.unfinished}.")
    if drift > _WIND:
        words.append(f"A drift of {drift:.2g} m/s, as from a wind, is not counted as lag.")
    return " ".join(words)
