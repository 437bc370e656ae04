"""The numbers that the generated code reads. The arrays are made once, and only here written."""

import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings


def tuning_record(m: int) -> Record:
    """The settings that the rows depend on, and the present limits of m commands."""
    return Record("tuning", "alpha margin certified", weights=m, lowest=m, highest=m)


class CycleInputs:
    """What every backup policy of one cycle starts from. Others see it through read-only views."""

    def __init__(self, corners: DisturbanceCorners) -> None:
        problem, record = corners.problem, tuning_record(corners.problem.m)
        self._corners = corners
        self._states = np.zeros((1 + corners.count if corners.count > 1 else 1, problem.n))
        self._command, tuning = np.zeros(problem.m), np.zeros(record.size)
        contexts = np.zeros((len(self._states), corners.context.numel()))
        self._tuning, self._contexts = record.view(tuning), corners.context_record.view(contexts)

        self._errors = np.zeros_like(self._states)
        self.errors = _read_only(self._errors)  # of the measurement, for each of `states`
        self.states = _read_only(self._states)  # the nominal one, then any disturbed ones
        self.contexts = _read_only(contexts)  # of each of them
        self.state, self.parameters = self.states[0], _read_only(self._contexts.parameters[0])
        self.starts = list(zip(self.states, self.contexts, strict=True))[-corners.count :]
        self.corner_contexts = self.contexts[-corners.count :]
        self.now = 0.0  # s, the sum of all cycles' elapsed times
        self.cycles = 0  # that have begun
        self.delay = 0.0  # s from then until `state` holds
        self._measured = np.zeros(problem.n)
        self.measured = _read_only(self._measured)  # from which `state` was predicted
        self.command, self.tuning = _read_only(self._command), _read_only(tuning)

    def configure(self, problem: Problem, settings: Settings) -> None:
        """Take on the numbers of `problem` and `settings`, none of which needs a compile."""
        weights = list(settings.weights) or [1.0] * problem.m
        if len(weights) != problem.m or not all(0 < weight < np.inf for weight in weights):
            raise ConfigError(f"give one positive weight for each of: {', '.join(problem.inputs)}")
        tuning, corners, contexts = self._tuning, self._corners, self._contexts
        pushes, errors = np.hsplit(corners.table(settings), [len(corners.disturbed)])
        contexts.parameters[:] = problem.parameters
        contexts.disturbance[-corners.count :], contexts.error[-corners.count :] = pushes, errors
        self._errors[:, corners.mismeasured] = contexts.error
        tuning.weights[:], tuning.certified[...] = weights, settings.certify
        tuning.alpha[...], tuning.margin[...] = settings.alpha, settings.margin
        self.delay = settings.delay

    def limit(self, lowest: Vector, highest: Vector) -> None:
        """Keep each command from `lowest` to `highest`."""
        self._tuning.lowest[:], self._tuning.highest[:] = lowest, highest

    def place(self, states: Vector, measured: Vector | None = None) -> None:
        """Start from one state, (n,), or from each row of `states`, predicted from `measured`."""
        self._states[...] = states
        self._measured[...] = self.state if measured is None else measured
        if len(self._states) > 1:
            if np.ndim(states) == 1:
                self._states += self._errors
            self._contexts.offset[:] = self._states - self._states[0]

    def ask(self, command: Vector | float) -> None:
        """Set the legacy command, (m,), which the QP stays near."""
        self._command[...] = command


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
