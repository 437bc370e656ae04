"""Find a certified command on the segment from the QP's answer to the backup's command."""

from collections.abc import Callable
from typing import NamedTuple

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.guard import ROUNDING, Guard

_BISECTIONS = 6


class Certified(NamedTuple):
    """A command that passed the certificate."""

    command: Array
    failed: tuple[str, ...]  # the constraints that the first try broke; empty if it passed
    is_backup: bool = False


def passes(margins: list[float]) -> bool:
    """Whether no margin is negative, or NaN."""
    for margin in margins:  # noqa: SIM110 (a generator costs a microsecond in every cycle)
        if not margin >= -ROUNDING:
            return False
    return True


def certify(
    guard: Guard, wanted: Array, speeds: Array | None, floors: list[float] | None = None
) -> Certified | None:
    """The certified command nearest to `wanted`, or None if not even the backup's is.

    Given `speeds`, the search scales those down, which keeps the path. Given `floors`, margins
    need only reach those.
    """

    def spare(command: Array) -> list[float]:
        if floors is None:
            return guard.margins(command)
        margins = guard.margins(command, recovering=True)
        return [margin - floor for margin, floor in zip(margins, floors, strict=True)]

    at_wanted = spare(wanted)
    if passes(at_wanted):
        return Certified(wanted, ())
    named = zip(guard.margin_names, at_wanted, strict=True)
    failed = tuple(name for name, margin in named if not margin >= -ROUNDING)

    if speeds is not None:
        stop = wanted * (1 - speeds)
        at_stop = spare(stop)
        if passes(at_stop):
            slowed = _furthest(lambda s: stop + s * (wanted - stop), spare, at_stop, at_wanted)
            return Certified(stop if slowed is None else slowed, failed)

    backup = guard.policy.copy()
    at_backup = spare(backup)
    if not passes(at_backup):
        return None
    between = None
    if speeds is None:
        start, end = guard.change_of(backup), guard.change_of(wanted)
        between = _furthest(
            lambda s: guard.command_for(start + s * (end - start)), spare, at_backup, at_wanted
        )
    return Certified(backup, failed, True) if between is None else Certified(between, failed)


def _furthest(
    along: Callable[[float], Array],
    spare: Callable[[Array], list[float]],
    at_low: list[float],
    at_high: list[float],
) -> Array | None:
    """The furthest command found to pass on `along(0..1)`, which passes at 0 and fails at 1."""
    low, high, best = 0.0, 1.0, None
    for attempt in range(_BISECTIONS + 1):
        # The last try interpolates, so that the command does not move in visible steps.
        share = 0.5 if attempt < _BISECTIONS else _first_zero(at_low, at_high)
        if not share > 0:
            break
        middle = low + share * (high - low)
        command = along(middle)
        margins = spare(command)
        if passes(margins):
            low, at_low, best = middle, margins, command
        else:
            high, at_high = middle, margins
    return best


def _first_zero(at_low: list[float], at_high: list[float]) -> float:
    pairs = zip(at_low, at_high, strict=True)
    shares = [good / (good - bad) for good, bad in pairs if bad < -ROUNDING]
    return 0.98 * min(shares, default=0.0)  # a little short, for the margin's curvature
