"""Hold a command to the certificate, and find one that passes on the way back from it."""

import math
from collections.abc import Callable, Sequence
from operator import sub
from typing import NamedTuple

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import ROUNDING, Evaluation
from backup_cbf_ros.core.interfaces import Cause, Proposer

_BISECTIONS = 6


class Certified(NamedTuple):
    """A command that passed the certificate."""

    command: Array
    causes: Sequence[Cause] = ()  # what the first try broke; empty if that passed


def passes(margins: list[float], floor: float = 0.0) -> bool:
    """Whether none of `margins` is under `floor`, or NaN."""
    for margin in margins:  # noqa: SIM110 (a generator costs a microsecond in every cycle)
        if not margin >= floor:
            return False
    return True


class LineSearch:
    """Searches along the `proposer`'s way back.

    A command must also keep the share `keep` of the smooth margins that the backup's command
    would have. Safety does not need that, but a robot that may spend all of its margin in one
    period chatters at the boundary.
    """

    def __init__(self, keep: float, proposer: Proposer) -> None:
        self._keep, self._proposer = keep, proposer

    def accepts(self, evaluation: Evaluation, command: Array) -> bool:
        """Whether the backup policy of `evaluation` certifies `command`, (m,), as it is."""
        if self._has_room_to_spare(evaluation, command):
            return True
        backup = evaluation.backup
        margins = backup.certify(command)
        if not passes(margins):
            return False
        if self._is_plainly_gentle(evaluation, margins):
            return True
        floors = self._floors(evaluation, backup.certify(backup.frame.policy), recovering=False)
        return passes(list(map(sub, margins, floors)))

    def nearest(self, evaluation: Evaluation, wanted: Array, recovering: bool) -> Certified | None:
        """The certified command nearest to `wanted`, (m,), or None if not even the backup's is.

        When `recovering`, a margin that the backup's command breaks need only be no worse.
        """
        if self._has_room_to_spare(evaluation, wanted):
            return Certified(wanted)
        backup = evaluation.backup
        margins = backup.certify(wanted, recovering)
        is_safe = passes(margins)
        if is_safe and self._is_plainly_gentle(evaluation, margins):
            return Certified(wanted)
        policy = backup.frame.policy.copy()
        at_policy = backup.certify(policy, recovering)
        if not passes(at_policy, -math.inf if recovering else -ROUNDING):
            return Certified(wanted) if is_safe else None
        floors = self._floors(evaluation, at_policy, recovering)

        def spare(command: Array) -> list[float]:
            return list(map(sub, backup.certify(command, recovering), floors))

        at_wanted = list(map(sub, margins, floors))
        causes = [backup.blame(i) for i, margin in enumerate(at_wanted) if not margin >= 0]
        if not causes:
            return Certified(wanted)
        along = self._proposer.way_back(evaluation, wanted)
        is_policy = along(0.0).tolist() == policy.tolist()
        at_home = list(map(sub, at_policy, floors)) if is_policy else spare(along(0.0))
        if not passes(at_home):
            return Certified(policy, causes)
        return Certified(_furthest(along, spare, at_home, at_wanted), causes)

    def _has_room_to_spare(self, evaluation: Evaluation, command: Array) -> bool:
        if not (estimate := evaluation.backup.estimate):
            return False
        margins = estimate.lower_bounds(command)
        return passes(margins) and self._is_plainly_gentle(evaluation, margins)

    def _is_plainly_gentle(self, evaluation: Evaluation, margins: list[float]) -> bool:
        """The rollout's h_path stands in for the backup's margins, which saves simulating them."""
        floor = self._keep * evaluation.h_path
        for i in evaluation.backup.smooth:  # noqa: SIM110
            if margins[i] < floor:
                return False
        return True

    def _floors(
        self, evaluation: Evaluation, at_policy: list[float], recovering: bool
    ) -> list[float]:
        floors = []
        for margin, value in zip(evaluation.backup.margins, at_policy, strict=True):
            kept = self._keep * value if margin.is_smooth else 0.0
            floors.append(value - recovering * margin.noise if value < 0 else kept)
        return floors


def _furthest(
    along: Callable[[float], Array],
    spare: Callable[[Array], list[float]],
    at_low: list[float],
    at_high: list[float],
) -> Array:
    """The furthest command found to pass on `along(0..1)`, which passes at 0 and fails at 1."""
    low, high, best = 0.0, 1.0, along(0.0)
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
    return 0.98 * min(shares, default=0.0)  # a little short, for the margin's bend
