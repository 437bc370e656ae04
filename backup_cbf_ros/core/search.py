"""Find a certified command on the segment from the QP's answer to the backup's command."""

import math
from collections.abc import Callable
from operator import sub
from typing import NamedTuple

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.guard import ROUNDING, Guard

_BISECTIONS = 6
_SCAN_ROUNDING = 2e-5  # m: in recovery, what odometry's jitter does to a clearance


class Certified(NamedTuple):
    """A command that passed the certificate."""

    command: Array
    failed: tuple[str, ...]  # the constraints that the first try broke; empty if it passed


def passes(margins: list[float], floor: float = 0.0) -> bool:
    """Whether no margin is under `floor`, or NaN."""
    for margin in margins:  # noqa: SIM110 (a generator costs a microsecond in every cycle)
        if not margin >= floor:
            return False
    return True


class Search:
    """Holds commands to the certificate.

    A command must also keep the share `keep` of the safe-set margins that the backup's command
    would have. Safety does not need that, but a robot that may spend all of its margin in one
    period chatters at the boundary. Given `speeds`, a search scales those down, to keep the path.
    """

    def __init__(self, keep: float, speeds: Array | None) -> None:
        self._keep, self._speeds = keep, speeds

    def accepts(self, guard: Guard, command: Array) -> bool:
        """Whether `command` is certified as it is."""
        margins = guard.margins(command)
        if not passes(margins):
            return False
        if self._is_plainly_gentle(guard, margins):
            return True
        return passes(list(map(sub, margins, self._floors(guard, guard.margins(guard.policy)))))

    def nearest(self, guard: Guard, wanted: Array, recovering: bool = False) -> Certified | None:
        """The certified command nearest to `wanted`, or None if not even the backup's is.

        When `recovering`, a margin that the backup's command breaks need only be no worse.
        """
        margins = guard.margins(wanted, recovering)
        is_safe = passes(margins)
        if is_safe and self._is_plainly_gentle(guard, margins):
            return Certified(wanted, ())
        backup = guard.policy.copy()
        at_backup = guard.margins(backup, recovering)
        if not passes(at_backup, -math.inf if recovering else -ROUNDING):
            return Certified(wanted, ()) if is_safe else None
        floors = self._floors(guard, at_backup)
        if recovering and guard.avoidance and floors[-1] < 0:
            floors[-1] -= _SCAN_ROUNDING

        def spare(command: Array) -> list[float]:
            return list(map(sub, guard.margins(command, recovering), floors))

        at_wanted = list(map(sub, margins, floors))
        named = zip(guard.margin_names, at_wanted, strict=True)
        failed = tuple(name for name, margin in named if not margin >= 0)
        if not failed:
            return Certified(wanted, ())
        if self._speeds is None:
            start, end = guard.change_of(backup), guard.change_of(wanted)
            ends = list(map(sub, at_backup, floors)), at_wanted
            found = _furthest(lambda s: guard.command_for(start + s * (end - start)), spare, *ends)
            return Certified(backup if found is None else found, failed)
        stop = wanted * (1 - self._speeds)
        at_stop = spare(stop)
        if not passes(at_stop):
            return Certified(backup, failed)
        found = _furthest(lambda s: stop + s * (wanted - stop), spare, at_stop, at_wanted)
        return Certified(stop if found is None else found, failed)

    def _is_plainly_gentle(self, guard: Guard, margins: list[float]) -> bool:
        """The rollout's h_path stands in for the backup's margins, which saves simulating them."""
        return passes(margins[: guard.smooth_count], self._keep * guard.h_path)

    def _floors(self, guard: Guard, at_backup: list[float]) -> list[float]:
        return [
            min(margin, self._keep * margin if i < guard.smooth_count else 0.0)
            for i, margin in enumerate(at_backup)
        ]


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
    shares = [good / (good - bad) for good, bad in pairs if bad < 0]
    return 0.98 * min(shares, default=0.0)  # a little short, for the margin's curvature
