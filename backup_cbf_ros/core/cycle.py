"""One control cycle: predict, decide, send."""

import math
from time import perf_counter

import numpy as np

from backup_cbf_ros.codegen.library import Code, Library
from backup_cbf_ros.core import (
    certificate,
    crossing,
    estimate,
    prediction,
    rollout,
    rows,
    worst_row,
)
from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.evaluator import BackupEvaluator
from backup_cbf_ros.core.expression_constraint import ExpressionConstraint
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import Cause, Constraint, Toolkit
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.proposers import default_proposer
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.core.selector import BackupSelector, Decision
from backup_cbf_ros.core.settings import Settings

_PAST_THE_LIMITS = "input_limits", "the command is past the input limits"


class CoreFilter:
    """Keeps the state of `problem` safe, as `settings` say. `SafetyFilter` documents the calls."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.corners = corners = DisturbanceCorners(problem, settings)
        self.inputs = inputs = CycleInputs(corners)
        self.constraints: list[Constraint] = [ExpressionConstraint(corners, inputs)]
        self.constraints += [spec.build(corners, inputs) for spec in problem.constraints]
        program: list[Code] = [corners.mean_function(), *rows.functions(problem), worst_row.KERNEL]
        for part in (prediction, rollout, certificate, estimate):
            program += part.functions(corners)
        if not problem.constraints:  # with data, two more rollouts would cost too much
            program += crossing.functions(corners)
        program += [code for each in self.constraints for code in each.program()]
        self.library = library = Library(
            program, settings.compile, only_kernels=bool(problem.flows)
        )

        indices = range(len(problem.backups))
        backups = [BackupEvaluator(library, corners, inputs, self.constraints, i) for i in indices]
        switching = [backups[i] for i in indices if f"cross_{i}" in library]
        crossings = {backup: crossing.Crossing(library, inputs, backup) for backup in switching}
        self.selector = BackupSelector(backups, crossings)
        self.predictor = prediction.Predictor(library, corners, inputs)
        self.causes: tuple[Cause, ...] = ()  # of the last command
        self.sent_at = 0.0  # s, the sum of `elapsed`
        self._asked = np.zeros(problem.m)
        self.asked: list[float] | None = None  # the last legacy command, if there was a sound one
        self._restriction = np.array([[-np.inf], [np.inf]]), _PAST_THE_LIMITS
        self.impose(problem, settings)

    def decide(
        self, state: Vector | None, command: Vector | None, fault: str, age: float, elapsed: float
    ) -> Decision:
        """The cycle, up to sending: what to do about `command`, or about the caller's `fault`."""
        if not fault and (flaw := read_into(self._asked, command)):
            fault = f"the command {flaw}"
        self.asked = None if fault else self._asked.tolist()
        self.inputs.now = self.sent_at + elapsed
        self.inputs.cycles += 1
        span = self.settings.delay + (0.0 if age < 0 else age)
        ahead = span if self.problem.model.is_delayed else 0.0
        if flaw := self.predictor.advance(state, ahead, elapsed, self._policy_at):
            fault = fault if fault and state is None else flaw
            if not self.predictor.has_state:
                return Decision(None, self._idle.copy(), Mode.BACKUP, fault, certified=False)
        self.place(self.predictor.states, self.predictor.measured)
        for constraint in self.constraints:
            fault = fault or constraint.fault or ""
        if fault:
            return self.selector.fall_back(fault)
        self.inputs.ask(self._asked)
        was_cut = self._admit(span + self._period)
        return self._explained(self.selector.decide(elapsed), was_cut)

    def send(self, decision: Decision, elapsed: float, started: float) -> FilterResult:
        """Note that `decision` leaves `elapsed` seconds after the last, and report it."""
        evaluation, command, mode, reason, causes, _ = decision
        values, self.sent_at = command.tolist(), self.sent_at + elapsed
        if not math.isfinite(sum(values)):
            command = np.where(np.isfinite(command), command, self._idle)
            values, mode, reason = command.tolist(), Mode.BACKUP, "the backup policy is not finite"
        self.predictor.record(values, elapsed, has_state=evaluation is not None)
        self.causes = tuple(causes)
        if evaluation is None:
            unknown = -math.inf, -math.inf, -math.inf
            return FilterResult(command, mode, reason, *unknown, (), perf_counter() - started)
        backup, h, h_path, h_terminal, _ = evaluation
        self.selector.adopt(backup, elapsed)
        names: dict[str, None] = {}
        obstacle = None
        for name, place in causes:
            names[name], obstacle = None, obstacle or place
        reason = reason or "changed for " + ", ".join(names)
        figures = h, h_path, h_terminal, tuple(names), perf_counter() - started
        return FilterResult(command, mode, reason, *figures, backup.name, obstacle)

    def place(self, states: Vector, measured: Vector | None = None) -> None:
        """Make `states`, predicted from `measured`, the start of every rollout from now on."""
        self.inputs.place(states, measured)
        for constraint, was_empty in self._planned:
            constraint.begin_cycle()
            if constraint.is_empty != was_empty:
                self._plan()

    def reset(self, problem: Problem, settings: Settings) -> None:
        """Forget all that earlier cycles have left, and go on with these numbers."""
        self.predictor.reset()
        self.forget_plans(problem, settings)

    def forget_plans(self, problem: Problem, settings: Settings) -> None:
        """As `reset`, but keep what was sent and measured."""
        self.selector.reset()
        self.impose(problem, settings)  # which makes a new proposer

    def retune(self, problem: Problem, settings: Settings) -> None:
        """Take on the numbers of `problem` and `settings`, or raise and change nothing."""
        old = self.problem, self.settings
        if _structure(problem, settings) != _structure(*old):
            raise ConfigError("this change alters the compiled filter, so it needs a restart")
        before = self._present_safety(0.0)
        try:
            self.impose(problem, settings)
            after = self._present_safety(max(settings.delay - old[1].delay, 0.0))
            # From a state that is unsafe already, a change may help, but not harm.
            if after < before:
                raise ConfigError("this change would leave the present state with no safe backup")
        except Exception:
            self.impose(*old)
            raise

    def restrict(self, limits: Array, why: tuple[str, str]) -> None:
        """Narrow the command to `limits`, (2, m). `why` is the name and the reason to report."""
        self._restriction, problem, idle = (limits, why), self.problem, self._idle
        lowest, highest = limits
        self.inputs.limit(
            np.clip(lowest, problem.input_min, idle), np.clip(highest, idle, problem.input_max)
        )

    def impose(self, problem: Problem, settings: Settings) -> None:
        """As `retune`, but unchecked: for numbers that are true, whether safe or not."""
        self.inputs.configure(problem, settings)
        self.problem, self.settings, self._period = problem, settings, settings.period
        self._idle: Array = np.clip(0.0, problem.input_min, problem.input_max)
        self.restrict(*self._restriction)
        for constraint in self.constraints:
            constraint.configure(problem)
        self._plan()
        tools = self.corners, self.inputs, self.library, self.constraints
        proposer = (problem.model.proposer or default_proposer)(Toolkit(problem, settings, *tools))
        self.selector.configure(problem, settings, proposer)

    def _plan(self) -> None:
        """Leave the constraints that are empty out of the native calls."""
        self._planned = [(each, each.is_empty) for each in self.constraints]
        for backup in self.selector.backups:
            backup.configure()

    def _admit(self, seconds: float) -> bool:
        """Let the actuator cut the command back, and say whether it did."""
        if not (admit := self.problem.actuator.admit):
            return False

        def h_path() -> float:
            return self.selector.current.evaluate().h_path

        state, wanted = self.inputs.state.tolist(), self._asked.tolist()
        allowed = admit(state, wanted, h_path, seconds, self.problem.model.constants)
        if self.settings.slow_only and allowed != wanted:  # all speeds alike, to keep the path
            share = min(cut / u for cut, u in zip(allowed, wanted, strict=True) if cut != u)
            speeds = self.problem.actuator.speeds
            allowed = [u * share if i in speeds else u for i, u in enumerate(wanted)]
        self.inputs.ask(allowed)
        return allowed != wanted

    def _explained(self, decision: Decision, was_cut: bool) -> Decision:
        """A command that passed only after being limited has been filtered, and says why."""
        if decision.mode is not Mode.PASS:
            return decision
        if was_cut:
            name, reason = "reversal", "too close to reverse before the robot has stopped"
        elif decision.command.tolist() == self.asked:
            decision.command[:] = self._asked  # clipping may have changed the sign of a zero
            return decision
        else:
            allowed = np.clip(self._asked, self.problem.input_min, self.problem.input_max)
            is_limit = np.array_equal(allowed, decision.command)
            name, reason = _PAST_THE_LIMITS if is_limit else self._restriction[1]
        return decision._replace(mode=Mode.FILTER, reason=reason, causes=(Cause(name),))

    def _policy_at(self, state: Array) -> list[float]:
        self.inputs.place(state)
        self.selector.current.rollout.call.run()
        command: list[float] = self.selector.current.frame.policy.tolist()
        return command

    def _present_safety(self, later: float) -> float:
        """0 if the state has a safe backup `later` seconds on; otherwise its negative h."""
        if not self.predictor.has_state:
            return 0.0
        self.predictor.coast(later)
        self.place(self.predictor.states)
        evaluation, *_, certified = self.selector.fall_back("")
        return 0.0 if certified or not evaluation else min(evaluation.h, -1e-300)


def _structure(problem: Problem, settings: Settings) -> tuple[object, ...]:
    named = set(settings.disturbance), set(settings.state_error)
    return problem.structure(), settings.rate, settings.compile, named
