"""From a best fit to figures that err on the safe side."""

import numpy as np

from backup_cbf_ros.calibration.ground.manoeuvres import Manoeuvre
from backup_cbf_ros.calibration.response import STEP, Fit, simulate
from backup_cbf_ros.calibration.result import Figure

UNASKED = "at least: the commands asked for no more"
_SPARE = 0.04  # share by which braking and lag are worse than the fit's own doubt asks
_SPARE_ACCELERATION = 0.15  # which costs little
_SIGMAS = 2.0
_HELD = 10  # steps for which a deceleration must have lasted to be believed
_BINDS = 0.04  # of the top value: how much a limit must have held the base back to be measured
_LEAD = 50  # steps of a stop's command that are replayed
_STRETCHES = 1.02 ** np.arange(56)  # up to three times the fit's stop


def stopping_distance(speed: float, delay: float, lag: float, braking: float) -> float:
    """Metres from a zero command to rest: the delay, a ramp, and then a decay."""
    knee = min(speed, braking * lag)
    return speed * delay + (speed**2 - knee**2) / (2 * braking) + knee * lag


def slowing(fit: Fit, manoeuvre: Manoeuvre, unit: str) -> tuple[Figure, Figure]:
    """The lag, and the braking in `unit`: no more than the base was seen to hold."""
    prefix = "reverse_" * (manoeuvre.name == "reverse")
    lag, braking = (fit.figures[prefix + name] for name in ("lag", "braking"))
    speeds = np.maximum(np.outer(manoeuvre.sides, fit.values), 0)
    shown = min(braking, float((speeds[:, :-_HELD] - speeds[:, _HELD:]).max()) / (_HELD * STEP))
    remark, doubt = UNASKED, 0.0
    if _binds(fit, prefix + "braking"):
        remark, doubt = "", min(_SIGMAS * fit.deviations[prefix + "braking"], shown / 4)
    # After a ramp a lag adds distance as its square, so that is what the fit's doubt is of.
    longest = (1 + _SPARE) * np.sqrt(lag * (lag + 2 * _SIGMAS * fit.deviations[prefix + "lag"]))
    least = (1 - _SPARE) * min(shown, braking - doubt)
    return Figure(float(longest), "s", lag), Figure(least, unit, shown, remark)


def stretch(fit: Fit, manoeuvre: Manoeuvre, lag: float, braking: float) -> float | None:
    """How many times longer the lag and weaker the braking must be to cover each recorded stop.

    The fit is a mean, and one patch of floor may be worse. None if nothing covers them.
    """
    channel, errors, grid = fit.channel, fit.errors, fit.channel.grid + fit.figures["delay"]
    seconds, worst = np.diff(channel.times), 1.0
    noise = float(np.nanmedian(np.abs(errors * seconds)))
    for side, _, rest in manoeuvre.stops(channel):
        held, end = side * fit.held, int(np.searchsorted(grid, channel.times[rest + 1]))
        driven = np.flatnonzero(held[:end] > manoeuvre.fast / 4)
        if not driven.size or not (lead := held[max(driven[-1] - _LEAD, 0) : driven[-1] + 1]).size:
            continue
        release = driven[-1] - int((lead[::-1] >= 0.9 * lead.max()).argmax())
        first = int(np.searchsorted(channel.times, grid[release])) - 1
        if first < 4 or first > rest or not np.isfinite(errors[first - 4 : rest + 1]).all():
            continue
        start = int(np.searchsorted(grid, channel.times[first]))
        speed = fit.values[start] + errors[first - 4 : first].mean()
        stop = slice(first, rest + 1)
        measured = side * float(channel.means[stop] @ seconds[stop])
        allowance = 0.01 * measured + 3 * noise
        for factor in _STRETCHES.tolist():
            worse = {"lag": lag * factor, "braking": braking / factor}
            worse |= {f"reverse_{name}": value for name, value in worse.items()}
            values = simulate(fit.held[start : end + 1], {**fit.figures, **worse}, speed)
            times = grid[start : start + len(values)]
            travelled = STEP * (values.cumsum() - (values + speed) / 2)
            early = speed * (times[0] - channel.times[first])
            reached = early + np.interp(channel.times[rest + 1], times, travelled)
            if side * reached >= measured - allowance:
                worst = max(worst, factor)
                break
        else:
            return None
    return worst


def speeding_up(fit: Fit, manoeuvre: Manoeuvre, top: float, unit: str) -> Figure:
    """The acceleration. If the drive never reached it, the most that the lag lets a step give."""
    prefix = "reverse_" * (manoeuvre.name == "reverse")
    name = prefix + "acceleration"
    if _binds(fit, name):
        most = (1 + _SPARE_ACCELERATION) * fit.figures[name]
        return Figure(most + min(_SIGMAS * fit.deviations[name], most), unit, fit.figures[name])
    rise = min(fit.figures[prefix + "rise"], fit.figures[prefix + "lag"])
    remark = "never reached: this is the top speed over the lag"
    return Figure((1 + _SPARE_ACCELERATION) * top / rise, unit, None, remark)


def _binds(fit: Fit, name: str) -> bool:
    freed = simulate(fit.held, {**fit.figures, name: np.inf})
    top = (-fit.values if name.startswith("reverse_") else np.abs(fit.values)).max()
    return bool(np.abs(freed - fit.values).max() > _BINDS * top)
