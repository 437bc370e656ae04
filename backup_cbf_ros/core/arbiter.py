"""Decide each cycle's command, and which backup policy stands behind it."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.creep import Creep
from backup_cbf_ros.core.guard import ROUNDING, Guard, Proposal
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.qp import Solver
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.core.search import Search, passes
from backup_cbf_ros.core.settings import Settings

_DWELL = 0.25  # s: a backup that still works is kept at least this long while filtering
_LOYALTY = 0.5  # another backup must cut the cost, or a violation, to this share to take over
_SAFE = "the command is safe"

Proposals: TypeAlias = dict[Guard, Proposal | None]  # those worked out so far in a cycle


class Decision(NamedTuple):
    """A command, with the guard that answers for it."""

    guard: Guard
    command: Array
    mode: Mode
    reason: str
    active: tuple[str, ...] = ()
    points: tuple[int, ...] = ()
    certified: bool = True


class Arbiter:
    """Switching is safe because a guard takes over only with a command that it has certified."""

    def __init__(
        self, guards: list[Guard], creep: Creep | None, problem: Problem, settings: Settings
    ) -> None:
        self.guards, self._creep = guards, creep
        self.configure(problem, settings)
        self.reset()

    def configure(self, problem: Problem, settings: Settings) -> None:
        """Take on the settings."""
        self._solver, self._certify = Solver(settings.solver, problem.m), settings.certify
        self._speeds: Array | None = None
        if settings.slow_only:
            servo = problem.model.servo
            scaled = (servo and servo.speeds) or range(problem.m)
            self._speeds = np.array([float(i in scaled) for i in range(problem.m)])
        spent = settings.alpha * settings.period  # the share of a margin that the rows let go
        # The search is given slack, so that it acts only where the rows mislead. At a switch
        # they do, and any slack would come out as pulses.
        if not any(guard.crossing for guard in self.guards):
            spent = max(2 * spent, 0.2)
        self._search = Search(1 - min(spent, 0.5), self._speeds)

    def reset(self) -> None:
        """Return to the first backup policy."""
        self.current, self._order, self._kept_for = self.guards[0], self.guards, _DWELL
        self._cycles = 0

    def adopt(self, guard: Guard, elapsed: float) -> None:
        """Note that a decision by `guard` was sent."""
        self._kept_for += elapsed
        self._cycles += 1
        if guard is not self.current:
            self.current, self._kept_for = guard, 0.0
            self._order = [guard, *(other for other in self.guards if other is not guard)]

    def decide(self) -> Decision:
        """The least change to the legacy command that some backup policy can answer for."""
        proposals: Proposals = {}
        order, decision = self._order, None
        if len(order) > 1 and self.current.avoidance:
            decision, order = self._best_of(self._present_and_rival(), proposals), order[1:]
        decision = decision or self._best_of(_assessed(order), proposals)
        return decision or self._without_safe_backup(proposals)

    def fall_back(self, reason: str) -> Decision:
        """The first backup policy that is safe, or else the present one."""
        for guard in self.guards:
            guard.assess()
            if guard.finite and self._has_safe_backup(guard):
                return Decision(guard, guard.policy.copy(), Mode.BACKUP, reason)
        guard = self.current
        return Decision(guard, guard.policy.copy(), Mode.BACKUP, reason, certified=False)

    def _present_and_rival(self) -> Iterator[Guard]:
        """Points make a rollout dear, so a cycle hears one rival, unless that has less room."""
        current, rivals = self.current, self._order[1:]
        current.assess()
        yield current
        rival = rivals[self._cycles % len(rivals)]
        rival.assess(rows_from=current.h_path)
        if rival.h_path >= current.h_path:
            yield rival

    def _best_of(self, guards: Iterator[Guard], proposals: Proposals) -> Decision | None:
        heard = []
        for guard in guards:
            if self._passes(guard):
                return Decision(guard, guard.limited.copy(), Mode.PASS, _SAFE)
            heard.append(guard)
        for guard in self._by_cost(heard, proposals):
            decision = self._filtered(guard, self._proposal(guard, proposals))
            if decision:
                return decision
        return None

    def _passes(self, guard: Guard) -> bool:
        if not self._certify:
            return guard.admits_legacy and guard.h >= -ROUNDING
        crossing = guard.crossing
        admitted = guard.admits_legacy or (crossing and guard.h >= 0 and crossing.admits_legacy())
        return bool(admitted) and self._search.accepts(guard, guard.limited)

    def _has_safe_backup(self, guard: Guard) -> bool:
        return passes(guard.margins(guard.policy) if self._certify else [guard.h], -ROUNDING)

    def _proposal(self, guard: Guard, known: Proposals) -> Proposal | None:
        if guard not in known:
            known[guard] = guard.propose(self._solver, self._speeds)
        return known[guard]

    def _by_cost(self, guards: list[Guard], proposals: Proposals) -> list[Guard]:
        current = self.current
        if len(self.guards) == 1:
            return guards if current.finite else []
        usable = [g for g in guards if g.h >= 0 or (g is current and g.finite)]
        if len(usable) < 2 or self._kept_for < _DWELL:
            return usable

        def cost(guard: Guard) -> float:
            proposal = self._proposal(guard, proposals)
            if proposal is None or guard.h < 0:
                return np.inf
            return proposal.cost * (_LOYALTY if guard is current else 1.0)

        return sorted(usable, key=cost)

    def _filtered(
        self, guard: Guard, proposal: Proposal | None, recovering: bool = False
    ) -> Decision | None:
        """The proposal, moved toward the backup until it is certified; None if it never is."""
        if proposal is None:
            if not self._has_safe_backup(guard):
                return None
            reason = "the QP has no checked answer"
            if self._speeds is not None:
                reason = "slowing along the commanded path is not enough"
            return Decision(guard, guard.policy.copy(), Mode.BACKUP, reason)
        command, _, active, points = proposal
        if self._certify:
            if self._creep and points:
                command = self._creep.at_least(command, guard.limited)
            found = self._search.nearest(guard, command, recovering)
            if found is None:
                return None
            if found.failed:
                command, active = found.command, tuple(dict.fromkeys(active + found.failed))
                if guard.avoidance and "obstacle" in found.failed and not points:
                    points = guard.avoidance.nearest_point()
        elif not recovering and guard.h < -ROUNDING:
            return None
        if command.tolist() == guard.limited.tolist():
            return Decision(guard, command, Mode.PASS, _SAFE)
        reason = "changed for " + ", ".join(active)
        return Decision(guard, command, Mode.FILTER, reason, active, points)

    def _without_safe_backup(self, proposals: Proposals) -> Decision:
        guard = self.current
        if guard.h >= -ROUNDING:
            reason = "no command is certified, not even the backup's; if this lasts, run `check`"
            return Decision(guard, guard.policy.copy(), Mode.BACKUP, reason, certified=False)
        best = max(self._order, key=lambda other: other.h)
        if best.h > _LOYALTY * guard.h:
            guard = best
        if not guard.finite:
            reason = "the backup trajectory is not finite"
            return Decision(guard, guard.policy.copy(), Mode.BACKUP, reason, certified=False)

        reason = "no safe backup: the backup trajectory " + (
            "leaves the safe set" if guard.h_path < 0 else "does not reach the terminal set"
        )
        decision = None
        if not guard.is_overrunning():
            decision = self._filtered(guard, self._proposal(guard, proposals), recovering=True)
        decision = decision or Decision(guard, guard.policy.copy(), Mode.RECOVER, reason)
        return decision._replace(mode=Mode.RECOVER, reason=reason, certified=False)


def _assessed(guards: list[Guard]) -> Iterator[Guard]:
    """Each guard, rolled out only when its turn comes."""
    for guard in guards:
        guard.assess()
        yield guard
