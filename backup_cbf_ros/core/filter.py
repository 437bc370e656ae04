"""The safety filter: one call for each control period."""

import math
from time import perf_counter

import numpy as np

from backup_cbf_ros.core.arbiter import Decision
from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.barrier import Barrier
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.prediction import LONGEST, Predictor
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.core.settings import Settings


class Filter(Barrier):
    """Keeps a problem's state in its safe set. One instance serves one robot."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._restriction: Array | None = None
        super().__init__(problem, settings)
        self._predictor = Predictor(self._library, self._space, self._scenarios)
        self._period = settings.period
        self._active_points = np.zeros(0, dtype=complex)
        self._no_state = ""  # why, in the last cycle that had none

    def filter(
        self,
        state: Vector | None,
        command: Vector | None,
        *,
        age: float = 0.0,
        elapsed: float | None = None,
    ) -> FilterResult:
        """The command to send now. Bad values give the backup policy, never an exception.

        `age` is the seconds since `state` was measured, on top of the configured delay.
        `elapsed` is the seconds since the last output, one period by default.
        """
        start = perf_counter()
        fault = read_into(self._space.command, command)
        elapsed = self._checked(elapsed)
        return self._send(
            self._decide(state, fault and f"the command {fault}", age, elapsed), elapsed, start
        )

    def fallback(
        self, state: Vector | None, reason: str, *, age: float = 0.0, elapsed: float | None = None
    ) -> FilterResult:
        """The backup policy's command, for a fault that the caller has found."""
        start, elapsed = perf_counter(), self._checked(elapsed)
        reason = reason or "the backup policy was asked for"
        return self._send(self._decide(state, reason, age, elapsed), elapsed, start)

    def filter_early(
        self, state: Vector | None, command: Vector | None, *, age: float = 0.0, elapsed: float
    ) -> FilterResult | None:
        """A cycle before the period is over, which starts a new period; or None, and nothing is.

        The last certificate promised a safe backup at the end of its period, not before. So
        its command may be cut short only by one that has a certificate of its own.
        """
        start, elapsed = perf_counter(), self._checked(elapsed)
        if read_into(self._space.command, command):
            return None
        decision = self._decide(state, None, age, elapsed)
        if decision is None or not decision.certified or decision.mode is Mode.BACKUP:
            return None
        return self._send(decision, elapsed, start)

    def reset(self) -> None:
        """Forget the commands in flight, the last state and the choice of backup policy."""
        self._predictor.reset()
        self._arbiter.reset()
        if self._obstacles:
            self._obstacles.note(0.0)

    def retune(self, problem: Problem, settings: Settings) -> None:
        """Take on new numbers with no compile, or raise `ConfigError` and change nothing."""
        old = self.problem, self.settings
        if _structure(problem, settings) != _structure(*old):
            raise ConfigError("this change alters the compiled filter, so it needs a restart")
        before = self._present_safety(0.0)
        try:
            self._load(problem, settings)
            after = self._present_safety(max(settings.delay - old[1].delay, 0.0))
            # From a state that is unsafe already, a change may help, but not harm.
            if after < before:
                raise ConfigError("this change would leave the present state with no safe backup")
        except Exception:
            self._load(*old)
            raise

    def restrict(self, lower: Vector, upper: Vector) -> None:
        """Narrow the command's limits until the next call. NaN leaves only standing still."""
        self._restriction = np.nan_to_num(np.array([lower, upper], dtype=float))
        self._apply_restriction()

    @property
    def state(self) -> Array | None:
        """The state predicted for the moment at which the last command acts."""
        return self._predictor.last_states[0].copy() if self._predictor.has_state else None

    def active_points(self) -> Array:
        """(k, 2): the obstacle points that changed the last command."""
        return np.column_stack([self._active_points.real, self._active_points.imag])

    def _decide(
        self, state: Vector | None, fault: str | None, age: float, elapsed: float
    ) -> Decision | None:
        """The cycle's decision, or None if there is no state to decide on."""
        space, predictor = self._space, self._predictor
        state_fault = read_into(space.state, state)
        span = self.settings.delay + (0.0 if age < 0 else age)
        if not state_fault and not span <= LONGEST * self._period:
            state_fault = "is too old"
        if state_fault:
            if not predictor.has_state:
                self._no_state = fault if state is None and fault else f"the state {state_fault}"
                return None
            predictor.coast(elapsed)
            if state is not None or not fault:
                fault = f"the state {state_fault}, so the backup runs on its prediction"
        else:
            if len(space.states) > 1:
                space.states[1:] = space.state
            if span > 0:
                predictor.predict(span, elapsed, self._policy_at_measurement)
        space.spread()
        if self._obstacles:
            self._obstacles.begin_cycle()
            fault = fault or self._obstacles.fault
        if fault:
            space.command[:] = 0.0
            return self._arbiter.fall_back(fault)
        tempered = self._temper(span + self._period)
        decision = self._arbiter.decide()
        if tempered and decision.mode is Mode.PASS:
            reason = "too close to reverse before the robot has stopped"
            return decision._replace(mode=Mode.FILTER, reason=reason, active=("reversal",))
        if decision.mode is Mode.PASS:
            if decision.command.tolist() != space.command.tolist():
                return self._limited(decision)
            decision.command[:] = space.command  # clipping may have changed the sign of a zero
        return decision

    def _send(self, decision: Decision | None, elapsed: float, start: float) -> FilterResult:
        if decision is None:
            self._predictor.record(self._idle.tolist(), elapsed, has_state=False)
            unknown = -math.inf, -math.inf, -math.inf
            took = perf_counter() - start
            return FilterResult(self._idle.copy(), Mode.BACKUP, self._no_state, *unknown, (), took)
        guard, command, mode, reason, active, points, _ = decision
        values = command.tolist()
        if not math.isfinite(sum(values)):
            command = np.where(np.isfinite(command), command, self._idle)
            values, mode, reason = command.tolist(), Mode.BACKUP, "the backup policy is not finite"
        self._arbiter.adopt(guard, elapsed)
        self._predictor.record(values, elapsed, has_state=True)
        obstacle = None
        if self._obstacles and guard.avoidance:
            self._obstacles.note(guard.avoidance.clearance)
            self._active_points = self._obstacles.points[list(points)]
            if points:
                obstacle = float(self._active_points[0].real), float(self._active_points[0].imag)
        heights = guard.h, guard.h_path, guard.h_terminal
        took = perf_counter() - start
        return FilterResult(command, mode, reason, *heights, active, took, guard.name, obstacle)

    def _temper(self, seconds: float) -> bool:
        """Let the servo cut the command back, and say whether it did."""
        model, space = self.problem.model, self._space
        if not (model.servo and model.servo.temper):
            return False
        wanted = space.command.tolist()
        allowed = model.servo.temper(
            space.state.tolist(), wanted, self._room, seconds, model.constants
        )
        if allowed != wanted:
            space.command[:] = allowed
        return allowed != wanted

    def _room(self) -> float:
        self._arbiter.current.assess()
        return self._arbiter.current.h_path

    def _limited(self, decision: Decision) -> Decision:
        problem = self.problem
        allowed = np.clip(self._space.command, problem.input_min, problem.input_max)
        if np.array_equal(allowed, decision.command):
            reason, active = "the command is past the input limits", ("input_limits",)
        else:
            reason, active = "the command leads into space that no sensor sees", ("unseen",)
        return decision._replace(mode=Mode.FILTER, reason=reason, active=active)

    def _checked(self, elapsed: float | None) -> float:
        if elapsed is None or not elapsed >= 0:
            return self._period
        return min(elapsed, LONGEST * self._period)

    def _policy_at_measurement(self) -> list[float]:
        guard = self._arbiter.current
        guard.rollout.run()
        command: list[float] = guard.policy.tolist()
        return command

    def _load(self, problem: Problem, settings: Settings) -> None:
        super()._load(problem, settings)
        self._idle: Array = np.clip(0.0, problem.input_min, problem.input_max)
        self._apply_restriction()

    def _apply_restriction(self) -> None:
        if self._restriction is not None:
            lower, upper = self._restriction
            self._space.limits[0] = np.clip(lower, self.problem.input_min, self._idle)
            self._space.limits[1] = np.clip(upper, self._idle, self.problem.input_max)

    def _present_safety(self, later: float) -> float:
        """0 if the state has a safe backup `later` seconds on; otherwise its negative h."""
        if not self._predictor.has_state:
            return 0.0
        self._predictor.coast(later)
        self._move_to(self._space.states.copy())
        decision = self._arbiter.fall_back("")
        return 0.0 if decision.certified else min(decision.guard.h, -1e-300)


def _structure(problem: Problem, settings: Settings) -> tuple[object, ...]:
    return problem.structure(), settings.rate, settings.compile, set(settings.disturbance)
