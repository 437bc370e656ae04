"""The safety filter: one call for each control period."""

import math
from time import perf_counter

import numpy as np

from backup_cbf_ros.core.arbiter import Arbiter, Decision
from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.errors import BackupCbfError, ConfigError
from backup_cbf_ros.core.guard import Guard
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.obstacles import Obstacles
from backup_cbf_ros.core.prediction import LONGEST, Predictor
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.program import program
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.core.survey import Rows, Survey
from backup_cbf_ros.core.workspace import Workspace


class Filter:
    """Keeps a problem's state in its safe set. One instance serves one robot, from one thread."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        scenarios = Scenarios(problem, settings)
        library = Library(program(scenarios), settings.compile)
        self.compiled = library.compiled
        self._space = space = Workspace(scenarios)
        body = problem.model.body
        self._obstacles = Obstacles(body, library, space) if body else None
        backups = range(len(problem.backups))
        guards = [Guard(problem, i, library, space, self._obstacles) for i in backups]
        self._arbiter = Arbiter(guards, problem, settings)
        self._predictor = Predictor(library, space, settings.period)
        self._survey = Survey(problem, library, space)
        self._period = settings.period
        self._restriction: Array | None = None
        self._active_points = np.zeros(0, dtype=complex)
        self._load(problem, settings)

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

    def retune(self, problem: Problem, settings: Settings) -> None:
        """Take on new numbers with no compile, or raise `ConfigError` and change nothing."""
        old = self.problem, self.settings
        if _structure(problem, settings) != _structure(*old):
            raise ConfigError("this change alters the compiled filter, so it needs a restart")
        before = self._present_safety()
        try:
            self._load(problem, settings)
            after = self._present_safety()
            # From a state that is unsafe already, a change may help, but not harm.
            if after < before:
                raise ConfigError("this change would leave the present state with no safe backup")
        except Exception:
            self._load(*old)
            raise

    def set_obstacles(self, points: Array, unseen: Array | None = None) -> None:
        """Replace the (k, 2) obstacle points, and those that mark the edge of what is seen.

        They are in the state's frame, best in order along the outline, as a scan has them.
        """
        if self._obstacles is None:
            raise BackupCbfError("this model has no body: configure a scan, a sensor or a map")
        self._obstacles.replace(points, unseen)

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

    def barrier(self, states: Array) -> Array:
        """The h of each row of a (k, n) array, under its best backup policy."""
        lowest: Array = np.minimum(*self.barrier_parts(states))
        return lowest

    def barrier_parts(self, states: Array) -> tuple[Array, Array]:
        """The h_path and h_terminal of each row of a (k, n) array."""
        states = np.atleast_2d(states)
        if states.ndim != 2 or states.shape[1] != self.problem.n:
            raise ValueError(f"states must have shape (k, {self.problem.n}), not {states.shape}")
        if self._obstacles is None:
            heights = self._survey.heights(states)
        else:
            heights = np.array([self._heights(state) for state in states]).reshape(-1, 2)
        return heights[:, 0], heights[:, 1]

    def backup_trajectory(self, state: Vector | None = None, backup: str | None = None) -> Array:
        """(steps + 1, n): where a backup policy leads. The defaults are the present ones."""
        start = self.state if state is None else np.asarray(state, dtype=float)
        if start is None:
            return np.zeros((0, self.problem.n))
        return self._survey.trajectory(start, self._index(backup))

    def backup_command(self, state: Vector, backup: str | None = None) -> Array:
        """What a backup policy, by default the present one, commands at `state`."""
        return self._survey.command(np.asarray(state, dtype=float), self._index(backup))

    def rows(self, state: Vector, backup: str | None = None) -> Rows:
        """The rows of the QP at `state`, on the input, leaving out those of obstacle points."""
        guard = self._arbiter.guards[self._index(backup)]
        self._move_to(np.asarray(state, dtype=float))
        guard.assess()
        m = self.problem.m
        legacy = self.problem.to_input(self._space.state, guard.limited, self._space.parameters)
        normals = guard.normals / guard.frame[5 * m : 6 * m]
        bounds = guard.bounds + normals @ legacy.full().ravel()
        sizes = np.linalg.norm(normals, axis=1)
        sizes[sizes == 0] = 1.0
        return Rows(normals / sizes[:, None], bounds / sizes, guard.row_names)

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
        if self._obstacles:
            self._obstacles.begin_cycle()
            fault = fault or self._obstacles.fault
        if fault:
            space.command[:] = 0.0
            return self._arbiter.fall_back(fault)
        decision = self._arbiter.decide()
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
        if self._obstacles:
            self._active_points = self._obstacles.points[list(points)]
            if points:
                obstacle = float(self._active_points[0].real), float(self._active_points[0].imag)
        heights = guard.h, guard.h_path, guard.h_terminal
        took = perf_counter() - start
        return FilterResult(command, mode, reason, *heights, active, took, guard.name, obstacle)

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
        command: list[float] = self.backup_command(self._space.state).tolist()
        return command

    def _load(self, problem: Problem, settings: Settings) -> None:
        self._space.load(problem, settings)
        self._arbiter.configure(problem, settings)
        self.problem, self.settings = problem, settings
        self._idle: Array = np.clip(0.0, problem.input_min, problem.input_max)
        self._apply_restriction()
        if self._obstacles:
            self._obstacles.margin = float(problem.body_margin(problem.parameters))

    def _apply_restriction(self) -> None:
        if self._restriction is not None:
            lower, upper = self._restriction
            self._space.limits[0] = np.clip(lower, self.problem.input_min, self._idle)
            self._space.limits[1] = np.clip(upper, self._idle, self.problem.input_max)

    def _present_safety(self) -> float:
        """0 if the last state has a safe backup; otherwise how far it is from having one."""
        if not self._predictor.has_state:
            return 0.0
        self._move_to(self._predictor.last_states)
        decision = self._arbiter.fall_back("")
        return 0.0 if decision.certified else min(decision.guard.h, -1e-300)

    def _heights(self, state: Array) -> tuple[float, float]:
        self._move_to(state)
        for guard in self._arbiter.guards:
            guard.assess()
        best = max(self._arbiter.guards, key=lambda guard: guard.h)
        return best.h_path, best.h_terminal

    def _move_to(self, states: Array) -> None:
        self._space.states[:] = states
        self._space.command[:] = 0.0
        if self._obstacles:
            self._obstacles.begin_cycle()

    def _index(self, backup: str | None) -> int:
        return self.problem.backups.index(backup or self._arbiter.current.name)


def _structure(problem: Problem, settings: Settings) -> tuple[object, ...]:
    return problem.structure(), settings.rate, settings.compile, set(settings.disturbance)
