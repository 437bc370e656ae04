"""Decide each cycle's command, and which backup policy stands behind it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.crossing import Crossing
from backup_cbf_ros.core.evaluator import ROUNDING, BackupEvaluator, Evaluation
from backup_cbf_ros.core.interfaces import Cause, Proposal, Proposer
from backup_cbf_ros.core.line_search import LineSearch, passes
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.core.settings import Settings

_DWELL = 0.25  # s: a backup that still works is kept at least this long while filtering
_HYSTERESIS = 0.5  # another backup must cut the cost, or a violation, to this share to take over
_TURN = 3  # cycles
_SAFE = "the command is safe"
_LAST_RESORT = "only the backup policy of last resort is still safe"


class Decision(NamedTuple):
    """A command, with the evaluation of the backup policy that answers for it."""

    evaluation: Evaluation | None  # None if there is no state to evaluate
    command: Array
    mode: Mode
    reason: str
    causes: Sequence[Cause] = ()
    certified: bool = True


class BackupSelector:
    """Switching is safe because a backup takes over only with a command that it has certified.

    Args:
        backups: An evaluator for each policy, in the order of preference.
        crossings: A second opinion for each of them that switches.
    """

    def __init__(
        self, backups: list[BackupEvaluator], crossings: Mapping[BackupEvaluator, Crossing]
    ) -> None:
        self.backups, self._crossings = backups, crossings
        self._usual = [each for each in backups if not each.is_last_resort] or backups
        self._evaluations: dict[BackupEvaluator, Evaluation] = {}  # those of this cycle so far
        self._proposals: dict[BackupEvaluator, Proposal | None] = {}
        self.reset()

    def configure(self, problem: Problem, settings: Settings, proposer: Proposer) -> None:
        """Take on the numbers of `problem` and `settings`, and their `proposer`."""
        self._proposer, self._certify = proposer, settings.certify
        self._is_exact, self._margin = problem.actuator.is_exact, settings.margin
        # Data makes a rollout dear, so then one other backup is tried in each `_TURN`.
        self._takes_turns = bool(problem.constraints) and len(self._usual) > 1
        spent = settings.alpha * settings.period  # the share of a margin that the rows let go
        # The search is given slack, so that it acts only where the rows mislead. At a switch
        # they do, and any slack would come out as pulses.
        if not self._crossings:
            spent = max(2 * spent, 0.2)
        self._search = LineSearch(1 - min(spent, 0.5), proposer)

    def reset(self) -> None:
        """Return to the first backup policy."""
        self.current, self._order, self._kept_for = self._usual[0], self._usual, _DWELL
        self._cycles = 0

    def adopt(self, backup: BackupEvaluator, elapsed: float) -> None:
        """Note that a decision by `backup` was sent, `elapsed` seconds after the last."""
        self._kept_for += elapsed
        self._cycles += 1
        if backup is not self.current:
            self.current, self._kept_for = backup, 0.0
            self._order = sorted(self._usual, key=lambda other: other is not backup)

    def decide(self, elapsed: float) -> Decision:
        """The least change that some backup can answer for, `elapsed` seconds after the last."""
        self._proposer.begin_cycle(elapsed)
        self._evaluations, self._proposals = {}, {}
        if self._takes_turns:
            decision = self._best_of(self._current_and_next())
            decision = decision or self._best_of(map(self._evaluation, self._order[1:]))
        else:
            decision = self._best_of(map(self._evaluation, self._order))
        return decision or self._without_safe_backup()

    def fall_back(self, reason: str) -> Decision:
        """The first backup policy that is safe, or else the present one, for this `reason`."""
        self._evaluations = {}
        self._proposer.interrupt()
        found = self._first_safe(self.backups, reason)
        return found or _policy(self._evaluation(self.current), Mode.BACKUP, reason, False)

    def _first_safe(self, backups: Iterable[BackupEvaluator], reason: str) -> Decision | None:
        for evaluation in map(self._evaluation, backups):
            if evaluation.is_finite and self._has_safe_backup(evaluation):
                return _policy(evaluation, Mode.BACKUP, reason)
        return None

    def _evaluation(self, backup: BackupEvaluator) -> Evaluation:
        if backup not in self._evaluations:
            self._evaluations[backup] = backup.evaluate()
        return self._evaluations[backup]

    def _proposal(self, evaluation: Evaluation) -> Proposal | None:
        if evaluation.backup not in self._proposals:
            self._proposals[evaluation.backup] = self._proposer.propose(evaluation)
        return self._proposals[evaluation.backup]

    def _current_and_next(self) -> Iterator[Evaluation]:
        yield (current := self._evaluation(self._order[0]))
        others, (turn, beat) = self._order[1:], divmod(self._cycles, _TURN)
        if not beat or current.h < self._margin / 2:
            other = self._evaluation(others[turn % len(others)])
            if other.h_path >= current.h_path:
                yield other

    def _best_of(self, evaluations: Iterable[Evaluation]) -> Decision | None:
        refused = []
        for evaluation in evaluations:
            if self._passes(evaluation):
                limited = evaluation.backup.frame.limited.copy()
                return Decision(evaluation, limited, Mode.PASS, _SAFE)
            refused.append(evaluation)
        for evaluation in self._by_cost(refused):
            if decision := self._filtered(evaluation):
                return decision
        return None

    def _passes(self, evaluation: Evaluation) -> bool:
        admitted, backup = self._proposer.admits(evaluation), evaluation.backup
        if not self._certify:
            return admitted and evaluation.h >= -ROUNDING
        if not admitted and evaluation.h >= 0 and backup in self._crossings:
            admitted = self._crossings[backup].admits_legacy()
        return admitted and self._search.accepts(evaluation, backup.frame.limited)

    def _has_safe_backup(self, evaluation: Evaluation) -> bool:
        backup = evaluation.backup
        estimate = backup.estimate if self._certify else None
        if estimate and passes(estimate.lower_bounds(backup.frame.policy)):
            return True
        margins = backup.certify(backup.frame.policy) if self._certify else [evaluation.h]
        return passes(margins, -ROUNDING)

    def _by_cost(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        current = self.current
        usable = [e for e in evaluations if e.h >= 0 or (e.backup is current and e.is_finite)]
        if len(usable) < 2 or self._kept_for < _DWELL:
            return usable

        # One that is running out of room yields early, before the certificate has to cut in.
        enough = _HYSTERESIS * max(each.h for each in usable)

        def cost(evaluation: Evaluation) -> tuple[float, float]:
            proposal = self._proposal(evaluation)
            if proposal is None or evaluation.h < 0:
                return math.inf, 0.0
            is_kept = evaluation.backup is current and evaluation.h >= min(enough, self._margin)
            return proposal.cost * (_HYSTERESIS if is_kept else 1.0), -evaluation.h

        return sorted(usable, key=cost)

    def _filtered(self, evaluation: Evaluation, recovering: bool = False) -> Decision | None:
        """The proposal, moved toward the backup until it is certified; None if it never is."""
        proposal = self._proposal(evaluation)
        if proposal is None:
            is_safe = self._has_safe_backup(evaluation)
            return _policy(evaluation, Mode.BACKUP, self._proposer.advice) if is_safe else None
        command, _, causes = proposal
        if self._certify:
            if not (found := self._search.nearest(evaluation, command, recovering)):
                return None
            command, causes = found.command, (*causes, *found.causes)
        elif not recovering and evaluation.h < -ROUNDING:
            return None
        if command.tolist() == evaluation.backup.frame.limited.tolist():
            return Decision(evaluation, command, Mode.PASS, _SAFE)
        return Decision(evaluation, command, Mode.FILTER, "", causes)

    def _without_safe_backup(self) -> Decision:
        chosen, backups = self._evaluation(self.current), self._order
        # A small violation may be noise, which is no reason to begin a last resort, unless that is
        # nearer to what was asked for.
        is_deep = all(self._evaluation(each).h < -self._margin / 2 for each in backups)
        if is_deep or self.current.is_last_resort:
            backups = resorts = self.backups
        else:
            others = (each for each in self.backups if each not in backups)
            resorts = [each for each in others if self._change(each) < self._change(chosen.backup)]
        if decision := self._first_safe(resorts, _LAST_RESORT):
            return decision
        if chosen.h >= -ROUNDING:
            reason = "no command is certified, not even the backup's; if this lasts, run `check`"
            return _policy(chosen, Mode.BACKUP, reason, certified=False)
        best = max(map(self._evaluation, backups), key=lambda each: each.h)
        if best.h > _HYSTERESIS * chosen.h:
            chosen = best
        if not chosen.is_finite:
            reason = "the backup trajectory is not finite"
            return _policy(chosen, Mode.BACKUP, reason, certified=False)

        reason = "no safe backup: the backup trajectory " + (
            "leaves the safe set" if chosen.h_path < 0 else "does not reach the terminal set"
        )
        decision = None if self._is_overrunning(chosen) else self._filtered(chosen, recovering=True)
        decision = decision or _policy(chosen, Mode.RECOVER, reason)
        return decision._replace(mode=Mode.RECOVER, reason=reason, certified=False)

    def _change(self, backup: BackupEvaluator) -> float:
        """How far the command of `backup` is from the one that was asked for."""
        frame = self._evaluation(backup).backup.frame
        return math.dist(frame.policy.tolist(), frame.limited.tolist())

    def _is_overrunning(self, evaluation: Evaluation) -> bool:
        """Whether the robot is too fast to stop short, on a model that only bounds it.

        Other commands cannot be compared with the backup's then. The depth of a path through an
        obstacle stops growing, and one that brakes as hard in the model may drive the robot on.
        """
        constraints = evaluation.backup.constraints
        return not self._is_exact and any(each.is_sinking() for each in constraints)


def _policy(evaluation: Evaluation, mode: Mode, reason: str, certified: bool = True) -> Decision:
    command = evaluation.backup.frame.policy.copy()
    return Decision(evaluation, command, mode, reason, certified=certified)
