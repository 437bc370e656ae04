"""The filter as the library offers it: made from a configuration, and tuned by its keys."""

from collections.abc import Sequence
from time import perf_counter
from typing import NoReturn, TypeVar

import numpy as np

from backup_cbf_ros.config.config import Config
from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.tuning import split_facts, tuned
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.evaluator import BackupEvaluator
from backup_cbf_ros.core.inspection import Inspection
from backup_cbf_ros.core.interfaces import find
from backup_cbf_ros.core.prediction import LONGEST
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.core.selector import Decision
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.obstacles.movers import NO_MOVERS, MoverConstraint
from backup_cbf_ros.obstacles.points import PointHolder
from backup_cbf_ros.obstacles.speed_limits import Limited, SpeedConstraint
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.parameters.motion import motion_settings
from backup_cbf_ros.parameters.text import FilePath
from backup_cbf_ros.perception.motion.table import split_moving
from backup_cbf_ros.robots.findings import Apply, Declared, Findings

_Kind = TypeVar("_Kind")
_UNSEEN = "unseen", "the command leads into space that no sensor sees"


class SafetyFilter(Inspection):
    """Call `filter(state, command)` once in each control period, and send the result's command.

    One instance serves one robot, from one thread. Throughout, n is the number of states and m
    the number of inputs, in the model's order and units. Where a robot has states that the filter
    keeps itself, such as a ramped setpoint, give only `config.measured`.

    Args:
        config: A checked configuration, as from `load_config`.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(CoreFilter(config.problem, config.settings))
        self.config, self.compiled = config, self._core.library.compiled
        declared = config.problem, config.settings
        self._findings = Findings(self._core, config.robot, config.values, declared)
        self.port = config.robot.port(self._findings.observer)
        self.port.retune(config.values)
        self._advice: dict[str, str] = {}  # by the name of the constraint that it may lift
        self._movers = find(self._core.constraints, MoverConstraint)
        self._limits = find(self._core.constraints, SpeedConstraint)
        self._motion = motion_settings(config.values)

    def __reduce__(self) -> NoReturn:
        # A copy's generated code would go on reading the original's arrays.
        raise TypeError("a filter cannot be copied or pickled: load its configuration again")

    @classmethod
    def from_yaml(
        cls, path: FilePath, overrides: Values | None = None, *, node: str | None = None
    ) -> "SafetyFilter":
        """Load a ROS 2 parameter file, or raise `ConfigError`.

        Args:
            path: The file, or a shipped robot's name, such as "turtlebot4".
            overrides: Other values for some dotted keys. None unsets a key.
            node: A full node name, needed only where one file configures several filters.
        """
        return cls(load_config(path, overrides, node=node))

    @classmethod
    def from_problem(cls, problem: Problem, settings: Settings) -> "SafetyFilter":
        """A filter with no file, and so no keys to `tune`, from a `problem` and its `settings`."""
        return cls(Config({}, {}, problem, settings, {}, {}, None))

    @property
    def twist_axes(self) -> dict[str, str]:
        """For each field of a Twist, such as "linear.x", the command that it holds, if any."""
        return self.config.robot.messages(self.problem.model).twist_axes(self.problem.inputs)

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each fault that the filter has found in its inputs or in its model."""
        return self._findings.warnings

    @property
    def corrects_state(self) -> bool:
        """Whether some part of the measured state is not believed, and so is replaced."""
        return self._findings.corrects_state

    def filter(
        self,
        state: Vector | None,
        command: Vector | None,
        *,
        age: float = 0.0,
        elapsed: float | None = None,
    ) -> FilterResult:
        """The command to send now. Bad values give the backup policy, never an exception.

        Args:
            state: The measured state, (n,).
            command: What the teleop or planner asks for, (m,).
            age: Seconds since `state` was measured, on top of `filter.delay`.
            elapsed: Seconds since the last output; one period by default.
        """
        started, core, elapsed = perf_counter(), self._core, self._checked(elapsed)
        state = self._findings.believed(state, command, age, elapsed)
        decision = core.decide(state, self.port.inward(command), self.port.fault, age, elapsed)
        return self._send(decision, age, elapsed, started)

    def fallback(
        self, state: Vector | None, reason: str, *, age: float = 0.0, elapsed: float | None = None
    ) -> FilterResult:
        """The backup policy's command, in place of `filter`, for a fault that you have found.

        Args:
            state: The measured state, (n,), or None to go on from the last prediction.
            reason: The fault, in words.
            age: As for `filter`.
            elapsed: As for `filter`.
        """
        started, core, elapsed = perf_counter(), self._core, self._checked(elapsed)
        reason = reason or "the backup policy was asked for"
        state = self._findings.believed(state, None, age, elapsed)
        decision = core.decide(state, self.port.inward(None), reason, age, elapsed)
        return self._send(decision, age, elapsed, started)

    def filter_early(
        self, state: Vector | None, command: Vector | None, *, age: float = 0.0, elapsed: float
    ) -> FilterResult | None:
        """As `filter`, with its arguments, before the period is over. It starts a new period.

        The last certificate promised a safe backup at the end of its period, not before. So its
        command may be cut short only by one that has a certificate of its own.

        Returns:
            None if there is no such command, and then the last one must run its course.
        """
        if not self.port.may_hurry:
            return None
        started, core, elapsed = perf_counter(), self._core, self._checked(elapsed)
        state = self._findings.believed(state, command, age, elapsed)
        decision = core.decide(state, self.port.inward(command), self.port.fault, age, elapsed)
        if not decision.certified or decision.mode is Mode.BACKUP:
            return None
        return self._send(decision, age, elapsed, started)

    def overrule(self, command: Vector | None, *, age: float = 0.0) -> None:
        """Tell the prediction and the model check that the robot did not get the last result.

        Args:
            command: What it got, (m,), or None if that is not known.
            age: Seconds by which that left before the last result.
        """
        command = self.port.received(command)
        self._core.predictor.overrule(command, age)
        self._findings.overrule(command, age)

    def take_over(self) -> None:
        """Drop the detour and the choice of backup, before results are sent again after `overrule`.

        The commands in flight stay, and so does all that was measured.
        """
        self._core.forget_plans(self._core.problem, self._core.settings)

    def reset(self) -> None:
        """Start anew: forget the commands, the states, the choice of backup, and all measured."""
        self._findings.reset()

    def tune(self, overrides: Values) -> None:
        """Change live keys between two cycles, with no compile.

        An arm's scene and payloads are taken on even if they leave no safe backup. That gives
        `recover`.

        Args:
            overrides: The new values, by their dotted keys.

        Raises:
            ConfigError: If a value is bad, if a key is not live, or if the present state would
                lose its safe backup. Nothing has changed then.
        """
        before, config = self.config, tuned(self.config, overrides)
        facts, choices = split_facts(before, overrides)
        if not (facts and choices):
            self._adopt(config, self._core.impose if facts else self._core.retune)
            return
        self._adopt(tuned(before, facts), self._core.impose)
        try:
            self._adopt(config, self._core.retune)
        except Exception:
            self._adopt(before, self._core.impose)
            raise

    def set_footprint(self, corners: Array) -> None:
        """Give a ground robot another outline. One that overlaps an obstacle gives `recover`.

        Args:
            corners: (k, 2) metres in the base frame, in order around it.

        Raises:
            ConfigError: If they are not a simple polygon. Nothing has changed then.
        """
        flat = np.ravel(np.asarray(corners, dtype=object)).tolist()
        config = tuned(self.config, {"robot.footprint": flat, "robot.radius": None})
        self._adopt(config, self._core.impose)

    def retune(self, problem: Problem, settings: Settings) -> None:
        """As `tune`, from a `problem` and `settings` that differ from the present in numbers."""
        self._retune(self.config.values, (problem, settings), self._core.retune)

    def set_obstacles(
        self,
        points: Array,
        unseen: Array | None = None,
        velocities: Array | None = None,
        *,
        radius: Array | float = 0.0,
        age: float = 0.0,
    ) -> None:
        """Replace the obstacle points. A robot with sensors brakes until the first call.

        Args:
            points: (k, 2) metres in the state's frame, best in order along the outline.
                A multirotor takes these for upright poles, and (k, 3) for points.
            unseen: Further points, which mark the edge of what the sensors see.
            velocities: (k, 2) m/s of the `points` in that frame, right to within 0.2 m/s. They keep
                to `tracking.max_speed` and `tracking.max_acceleration`, and the robot is at rest
                before they can reach it. A point with no velocity and no radius stands still.
            radius: Metres around each point: one number, or (k,).
            age: Seconds since they were measured, at the next cycle. It grows from there.
        """
        constraint = self._core.constraints[-1]
        if not isinstance(constraint, PointHolder):
            raise BackupCbfError(
                "this model has no body: configure a scan, a sensor or a map. For a system of "
                "your own, see 'With a lidar' in docs/own-system.md"
            )
        movers = NO_MOVERS
        if velocities is not None or np.any(radius):
            points, movers = split_moving(points, velocities, radius, age, self._motion)
        constraint.replace(points, unseen)
        self.set_movers(movers)

    def constraint(self, kind: type[_Kind]) -> _Kind | None:
        """The filter's own constraint of this `kind`, through which a family feeds it data."""
        return find(self._core.constraints, kind)

    def set_movers(self, movers: Array, suspects: Array = NO_MOVERS) -> None:
        """Replace what moves, and keep the points that stand still. `Surroundings` calls this.

        Args:
            movers: Rows of `obstacles.movers.MOVER`.
            suspects: Such rows for places from which someone could step out.
        """
        if self._movers:
            self._movers.replace(movers, suspects)
        elif len(movers):
            raise BackupCbfError("for things that move, add a Traffic to the model's constraints")

    def set_speed_limits(self, limits: Sequence[Limited]) -> None:
        """Replace the speed `limits` that are not the model's own. `Surroundings` calls this."""
        if self._limits:
            self._limits.placed = limits

    def restrict(self, lower: Vector, upper: Vector) -> None:
        """Narrow the command to `lower` and `upper`, (m,), until the next call. NaN counts as 0."""
        self._core.restrict(np.nan_to_num(np.array([lower, upper], dtype=float)), _UNSEEN)

    def advise(self, name: str, advice: str) -> None:
        """End the reason of each result that has `name` in `active` with `advice`, if any."""
        self._advice[name] = advice

    def barrier_parts(self, states: Array) -> tuple[Array, Array]:
        """(k,) each: h_path and h_terminal of the rows of `states`, (k, n); -inf if not finite."""
        return super().barrier_parts(self._findings.whole(states, len(self.config.measured)))

    def _evaluated(self, state: Vector, name: str | None) -> BackupEvaluator:
        return super()._evaluated(self._findings.whole(state, len(self.config.measured))[0], name)

    def _adopt(self, config: Config, apply: Apply) -> None:
        self._retune(config.values, (config.problem, config.settings), apply)
        self.config = config

    def _retune(self, values: Values, declared: Declared, apply: Apply) -> None:
        self._findings.retune(values, declared, apply)
        self.port.retune(values)

    def _send(self, decision: Decision, age: float, elapsed: float, started: float) -> FilterResult:
        result = self._core.send(decision, elapsed, started)
        self._findings.follow(age)
        self.port.outward(result)
        for name in result.active:
            if advice := self._advice.get(name):
                result.reason += f"; {advice}"
        return result

    def _checked(self, elapsed: float | None) -> float:
        period = self._core.corners.period
        return period if elapsed is None or not elapsed >= 0 else min(elapsed, LONGEST * period)
