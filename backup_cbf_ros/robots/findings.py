"""Runs a robot's checks and estimators, and puts what they find into the core's numbers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.cycle import CoreFilter
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.robots.robot import Estimator, ModelCheck, Observer, Robot, StateCheck

Apply = Callable[[Problem, Settings], None]  # the core's `retune` or `impose`
Declared = tuple[Problem, Settings]
_CHECK_MODEL = "filter.check_model"


class Findings:
    """What the filter learns of its robot, on top of the numbers that the user has declared."""

    def __init__(self, core: CoreFilter, robot: Robot, values: Values, declared: Declared) -> None:
        self._core, self._robot, self._values, self._declared = core, robot, values, declared
        self._state_check = robot.state_check(declared[0]) if robot.state_check else None
        self.observer = robot.observer(core) if robot.observer else None
        self._estimator = robot.estimator(values) if robot.estimator else None
        self._model_check: ModelCheck | None = None
        self._retune_checks()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for check in self._checks() for warning in check.warnings)

    @property
    def corrects_state(self) -> bool:
        return bool(self._state_check and self._state_check.warnings)

    def believed(
        self, state: Vector | None, command: Vector | None, age: float, elapsed: float
    ) -> Vector | None:
        """The state, with what is false in it replaced, and what is not measured added."""
        core = self._core
        now = core.sent_at + elapsed
        state = self._state_check.believed(state, age, now) if self._state_check else state
        if self._estimator and self._estimator.follow(state, now - (0.0 if age < 0 else age)):
            core.problem = self._estimated(core.problem)  # `impose` would take a cycle's time
            core.inputs.configure(core.problem, core.settings)
        return self.observer.observed(state, command, age, now) if self.observer else state

    def whole(self, given: Vector, measured: int) -> Array:
        """Rows of all n states, where those `given` may be only the `measured` first ones."""
        states = np.atleast_2d(given)
        is_short = states.ndim == 2 and states.shape[1] == measured
        return self.observer.assumed(states) if self.observer and is_short else states

    def follow(self, age: float) -> None:
        """Show the model check the cycle that has just sent its command."""
        core, check = self._core, self._model_check
        past, age = core.predictor, age if age > 0 else 0.0
        if check and check.follow((core.sent_at, age, past.measured, past.latest, core.asked)):
            problem, settings = check.cautious(self._values, *self._declared)
            core.impose(self._estimated(problem), settings)

    def overrule(self, command: Vector | None, age: float) -> None:
        if self._model_check:
            self._model_check.history.overrule(command, age)

    def reset(self) -> None:
        """Forget all, and put the core back on the declared numbers."""
        for check in self._checks():
            check.reset()
        self._core.reset(self._estimated(self._declared[0]), self._declared[1])

    def retune(self, values: Values, declared: Declared, apply: Apply) -> None:
        """Give the core new numbers, with the findings on top, unless `apply` refuses them."""
        check = self._model_check if values.get(_CHECK_MODEL, True) else None
        problem, settings = check.cautious(values, *declared) if check else declared
        apply(self._estimated(problem), settings)
        self._values, self._declared, self._model_check = values, declared, check
        self._retune_checks()

    def _checks(self) -> list[StateCheck | Observer | Estimator | ModelCheck]:
        checks = self._state_check, self.observer, self._estimator, self._model_check
        return [check for check in checks if check]

    def _retune_checks(self) -> None:
        if self._state_check:
            self._state_check.retune(self._declared[0])
        if self._estimator:
            self._estimator.retune(self._declared[0])
        if self._model_check:
            self._model_check.retune(self._values, *self._declared)
        elif self._values.get(_CHECK_MODEL, True):
            self._model_check = self._robot.model_check(self._values, *self._declared)

    def _estimated(self, problem: Problem) -> Problem:
        """`problem`, with the constants that the robot's estimator has found."""
        if not self._estimator:
            return problem
        constants = {**problem.model.constants, **self._estimator.constants}
        return problem.with_numbers(replace(problem.model, constants=constants))
