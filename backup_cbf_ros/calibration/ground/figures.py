"""A base's figures, from a recording."""

import math

import numpy as np

from backup_cbf_ros.calibration.ground.caution import (
    UNASKED,
    slowing,
    speeding_up,
    stopping_distance,
    stretch,
)
from backup_cbf_ros.calibration.ground.evidence import Evidence, gather
from backup_cbf_ros.calibration.ground.manoeuvres import Manoeuvre, manoeuvres
from backup_cbf_ros.calibration.ground.motion import AXES
from backup_cbf_ros.calibration.ground.sweeps import range_noise
from backup_cbf_ros.calibration.recording import CalibrationError, Recording
from backup_cbf_ros.calibration.result import Calibration, Figure, Panel
from backup_cbf_ros.config import Config

_SPARE_DELAY = 0.005  # s: no more, because too long a delay misjudges turns
_NOISES = 2.0  # standard deviations of a range that `robot.margin` must hold
_SLIP, _SLID = 1.2, 0.02  # times the true braking that wheels may claim, and m that they may hide
_LATER = 0.04  # s by which the scans may trail the odometry
_LOOSE = 1.1  # times the fitted stop
_POOR = 0.25  # of a misfit
_UNTRIED = 0.8  # of the top speed


def calibrate(recording: Recording) -> Calibration:
    """Raises TooLittleDataError with what to drive, or CalibrationError."""
    config, evidence = recording.config, gather(recording)
    forward = config.problem.inputs[0]
    delay = max(fits[forward].figures["delay"] for fits in (evidence.wheels, evidence.true))
    result = Calibration({"filter.delay": Figure(max(delay + _SPARE_DELAY, 0.0), "s", delay)})
    for manoeuvre in evidence.driven:
        for key, figure in _figures(config, evidence, manoeuvre).items():
            rivals = [figure, result.figures.get(key, figure)]  # two axes share some keys
            result.figures[key] = (min if "braking" in key else max)(rivals, key=lambda f: f.value)
        if manoeuvre.name != "reverse":
            result.panels.append(_panel(evidence, manoeuvre))
    _note_the_stop(config, evidence, result)
    result.notes += [
        f"The {AXES[name].label} fits poorly, with errors of {fit.misfit:.0%}. A base that skids "
        "does not follow its commands: record each manoeuvre on its own."
        for name, fit in evidence.true.items()
        if fit.misfit > _POOR
    ]
    if "robot.reverse_lag" not in result.figures:
        _leave_reverse(config, evidence, result)
    if (noise := range_noise(recording.scans)) is not None:
        _mind_the_noise(config, round(noise, 3), result)
    return result


def _figures(config: Config, evidence: Evidence, manoeuvre: Manoeuvre) -> dict[str, Figure]:
    fit, axis = evidence.true[manoeuvre.input], AXES[manoeuvre.input]
    unit = f"{axis.unit}²" if "/" in axis.unit else f"{axis.unit}/s"
    lag, braking = slowing(fit, manoeuvre, unit)
    index = config.problem.inputs.index(manoeuvre.input)
    limits = config.problem.input_min if manoeuvre.name == "reverse" else config.problem.input_max
    # Wheels that spin show what the motors would do on a better floor.
    starts = [
        speeding_up(fits[manoeuvre.input], manoeuvre, abs(float(limits[index])), unit)
        for fits in (evidence.true, evidence.wheels)
    ]
    acceleration = max(starts, key=lambda figure: figure.value)
    if axis.column == 2:  # a turn that is taken for slower than it is gets misjudged too
        turn = {"robot.turn_lag": Figure(fit.figures["lag"], "s", lag.measured)}
        if manoeuvre.name == "steering":
            return turn | {"robot.steering_rate": braking}
        return turn | {"robot.turn_braking": braking, "robot.turn_acceleration": acceleration}
    factor = stretch(fit, manoeuvre, lag.value, braking.value)
    if factor is None:
        raise CalibrationError(
            "one stop was far longer than the others, so no figure can be trusted: record again "
            "on level ground, with nothing else commanding or pushing the base"
        )
    if factor > 1:
        lag = lag._replace(value=lag.value * factor)
        braking = braking._replace(value=braking.value / factor, remark="set by the longest stop")
    prefix = "robot.reverse_" if manoeuvre.name == "reverse" else "robot."
    return {f"{prefix}lag": lag, f"{prefix}braking": braking, "robot.acceleration": acceleration}


def _panel(evidence: Evidence, manoeuvre: Manoeuvre) -> Panel:
    fit, axis = evidence.true[manoeuvre.input], AXES[manoeuvre.input]
    times, means = fit.channel.times, np.abs(fit.channel.means)
    stops = manoeuvre.stops(fit.channel)
    _, last, rest = max(stops, key=lambda stop: np.nanmax(means[max(stop[1] - 20, 0) : stop[2]]))
    span = times[last] - fit.figures["delay"] - 1.5 * (times[rest] - times[last]), times[rest]
    wheels = evidence.wheels[manoeuvre.input].channel if evidence.has_lidar else None
    source = "lidar" if evidence.has_lidar else "odometry"
    return Panel(f"{axis.label} ({axis.unit})", fit, source, wheels, (span[0] - 0.3, span[1] + 0.6))


def _note_the_stop(config: Config, evidence: Evidence, result: Calibration) -> None:
    top, stop = config.values["robot.max_speed"], evidence.driven[0]
    true, wheels = evidence.true[stop.input], evidence.wheels[stop.input]
    keys = "filter.delay", "robot.lag", "robot.braking"
    written = stopping_distance(top, *(result.figures[key].value for key in keys))
    fitted, by_wheels = (
        stopping_distance(top, *(fit.figures[key.partition(".")[2]] for key in keys))
        for fit in (true, wheels)
    )
    result.notes.append(
        f"A stop from {top:g} m/s takes {fitted:.2f} m by the fit, and {written:.2f} m by the "
        "written figures."
    )
    if written > _LOOSE * fitted and result.figures["robot.braking"].remark == UNASKED:
        result.notes.append(
            "The stops were gentle, so the base may brake harder than it showed. For a bolder "
            "figure, let the stick spring back, with no smoother ahead of the recorded topic."
        )
    claimed, real = (slowing(fit, stop, "")[1].measured or 0.0 for fit in (wheels, true))
    if not evidence.has_lidar:
        result.notes.append(
            f"The braking rests on the wheels alone, because {evidence.why_no_lidar}. Wheels that "
            "slip make it look better than it is: check one stop with a tape measure."
        )
    elif claimed > _SLIP * real and fitted > by_wheels + _SLID:
        result.notes.append(
            f"The wheels slip: odometry claims {claimed:.3g} m/s² of braking, and the lidar shows "
            f"{real:.3g}. The figures follow the lidar."
        )
    else:
        result.notes.append("The braking was measured by the lidar, and the wheels agree.")
    if (later := true.figures["delay"] - wheels.figures["delay"]) > _LATER:
        result.notes.append(
            f"The scans show each move {later:.2f} s after the odometry, and filter.delay includes "
            "that. Either the odometry only echoes the commands, or the scans are stamped late."
        )
    if (fastest := float(true.values.max())) < _UNTRIED * top:
        result.notes.append(
            f"The drive reached only {fastest:.2g} m/s of robot.max_speed, which is {top:g}: lower "
            "that, or record faster stops."
        )


def _leave_reverse(config: Config, evidence: Evidence, result: Calibration) -> None:
    """Unset reverse keys follow the forward ones, which must not make reversing bolder."""
    reverse = manoeuvres(config)[-1]
    note = "robot.reverse_braking and robot.reverse_lag were not measured and are left alone"
    if reverse.name != "reverse":
        result.notes.append(f"{note}: the robot does not reverse.")
        return
    advice = reverse.advice({name: fit.channel for name, fit in evidence.true.items()})
    result.notes.append(f"{note}. To measure them, {advice}.")
    for name, sign in (("lag", 1), ("braking", -1)):
        old, new = config.values[f"robot.{name}"], result.figures[f"robot.{name}"]
        if config.values[f"robot.reverse_{name}"] is None and sign * old > sign * new.value:
            remark = f"not driven: the old robot.{name}, which it followed"
            result.figures[f"robot.reverse_{name}"] = Figure(old, new.unit, None, remark)


def _mind_the_noise(config: Config, noise: float, result: Calibration) -> None:
    margin, needed = config.values["robot.margin"], math.floor(200 * _NOISES * noise + 0.5) / 200
    if needed > margin:
        result.figures["robot.margin"] = Figure(needed, "m", None, "twice the scan's noise")
    result.notes.append(
        f"The scan's noise is {1000 * noise:.0f} mm. robot.margin should be twice that, so it "
        + ("is raised." if needed > margin else f"stays at {margin:g} m.")
    )
