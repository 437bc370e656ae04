"""Carry a measured state forward to the moment at which the next command acts."""

import math
from collections import deque
from collections.abc import Callable, Iterable

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.library import Library, traced
from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners

LONGEST = 32768  # periods: the most that is remembered, or predicted over
_BATCH = 64  # steps


def functions(corners: DisturbanceCorners) -> list[ca.Function]:
    """`predict`: (states, [command, duration], context) -> each state one substep later."""
    duration = ca.SX.sym("duration")
    after = corners.held_step(duration / corners.substeps).state
    given = [corners.x, ca.vertcat(corners.u, duration), corners.context]
    return [traced("predict", given, after)]


class Predictor:
    """Remembers the commands that were sent, and applies them to `states`.

    Those are the nominal state and then any disturbed ones, as in `inputs`.
    """

    def __init__(self, library: Library, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self.states, self._period = inputs.states.copy(), corners.period
        self._nominal, self._errors = self.states[0], inputs.errors
        self._substeps, rows = corners.substeps, max(_BATCH, corners.substeps)
        self._steps, self._count = np.zeros((rows, len(inputs.command) + 1)), np.zeros(1)
        self._chains = np.zeros((len(self.states), rows + 1, len(inputs.state)))
        advances = [
            library.bind("predict", chain[:-1], self._steps, q, into=[chain[1:]], count=self._count)
            for chain, q in zip(self._chains, inputs.contexts, strict=True)
        ]
        self._advance, self._before = library.sequence(advances), self._chains[:, 0]
        self._earlier: deque[tuple[list[float], float]] = deque()  # (command, seconds held)
        self._capacity = 0
        self.latest: list[float] = []  # the last command, if any
        self.measured: list[float] | None = None  # the last state as given, if it was sound
        self.last_states = inputs.states.copy()  # as predicted for the latest command
        self.has_state = False

    def reset(self) -> None:
        """Forget every command and state."""
        self._earlier.clear()
        self.latest, self.has_state = [], False

    def record(self, command: list[float], elapsed: float, has_state: bool) -> None:
        """Note that `command` was sent, `elapsed` seconds after the one before."""
        if self.latest:
            self._earlier.append((self.latest, elapsed))
            while len(self._earlier) > max(self._capacity, 1024):
                self._earlier.popleft()
        self.latest, self.has_state = command, has_state
        self.last_states[:] = self.states

    def overrule(self, command: Vector | None, age: float) -> None:
        """The robot got `command` in place of the latest, and `age` seconds earlier.

        If that is not sound, the latest remains the best guess.
        """
        got = np.zeros(len(self.latest))
        if not self.latest or read_into(got, command):
            return
        self.latest = got.tolist()
        if age > 0 and self._earlier:
            before, held = self._earlier.pop()
            self._earlier.extend([(before, max(held - age, 0.0)), (self.latest, min(age, held))])

    def advance(
        self,
        state: Vector | None,
        span: float,
        elapsed: float,
        policy: Callable[[Array], list[float]],
    ) -> str | None:
        """Set `states` for the moment at which the next command acts.

        Args:
            state: The measurement, (n,). If it is bad, the last prediction is carried on.
            span: Seconds from the measurement to that moment.
            elapsed: Seconds since the last command was sent.
            policy: Gives the command that is taken to have preceded all those remembered.

        Returns:
            What is wrong with the measurement, or None.
        """
        flaw = read_into(self._nominal, state)
        if not flaw and not span <= LONGEST * self._period:
            flaw = "is too old"
        self.measured = None if flaw else self._nominal.tolist()
        if flaw and not self.has_state:
            return f"the state {flaw}"
        if flaw:
            self.coast(elapsed)
            return f"the state {flaw}, so the backup runs on its prediction"
        if len(self.states) > 1:
            self.states[1:] = self._nominal + self._errors[1:]
        if span > 0:
            self._replay(span, elapsed, policy)
        return None

    def _replay(self, span: float, elapsed: float, policy: Callable[[Array], list[float]]) -> None:
        self._capacity = min(max(self._capacity, 4 * math.ceil(span / self._period)), LONGEST)
        segments = []
        if self.latest:
            segments.append((self.latest, min(elapsed, span)))
            span -= elapsed
            for command, held in reversed(self._earlier):
                if span <= 1e-12:
                    break
                segments.append((command, min(held, span)))
                span -= held
        if span > 1e-12:
            segments.append((policy(self._nominal), span))
        self._hold(reversed(segments))

    def coast(self, elapsed: float) -> None:
        """Go on from the last prediction for `elapsed` seconds, under the latest command."""
        self.states[:] = self.last_states
        if self.latest:
            self._hold([(self.latest, elapsed)])

    def _hold(self, segments: Iterable[tuple[list[float], float]]) -> None:
        """Apply each command in turn for its seconds, in one native call for a batch of steps."""
        steps = []
        for command, held in segments:
            pieces = max(1, math.ceil(held / self._period - 0.25))  # jitter needs no second piece
            steps += [[*command, held / pieces]] * (pieces * self._substeps)
        for first in range(0, len(steps), size := len(self._steps)):
            batch = steps[first : first + size]
            self._count[0] = count = len(batch)
            self._steps[:count], self._before[...] = batch, self.states
            self._advance.run()
            self.states[...] = self._chains[:, count]
