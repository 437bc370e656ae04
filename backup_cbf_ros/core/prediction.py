"""Carry a measured state forward to the moment at which the next command acts."""

import math
from collections import deque
from collections.abc import Callable

import casadi as ca
import numpy as np

from backup_cbf_ros.core.native import Library, traced
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.workspace import Workspace

LONGEST = 32768  # periods: the most that is remembered, or predicted over


def functions(scenarios: Scenarios) -> list[ca.Function]:
    """`predict`: (states, [command, duration], context) -> each state one substep later."""
    duration = ca.SX.sym("duration")
    after = scenarios.held_step(duration / scenarios.substeps).state
    given = [scenarios.x, ca.vertcat(scenarios.u, duration), scenarios.context]
    return [traced("predict", given, after)]


class Predictor:
    """Remembers the commands that were sent, and applies them to `workspace.states`."""

    def __init__(self, library: Library, workspace: Workspace, scenarios: Scenarios) -> None:
        self._states, self._period = workspace.states, scenarios.period
        self._segment = np.zeros(len(workspace.command) + 1)
        chains = np.zeros((len(self._states), scenarios.substeps + 1, len(workspace.state)))
        self._before, self._after = chains[:, 0], chains[:, -1]
        advances = [
            library.bind("predict", chain[:-1], self._segment, context, into=[chain[1:]])
            for chain, context in zip(chains, workspace.contexts, strict=True)
        ]
        self._advance = library.sequence(advances)
        self._earlier: deque[tuple[list[float], float]] = deque()  # (command, seconds held)
        self._capacity = 0
        self._latest: list[float] | None = None
        self.last_states = workspace.states.copy()  # as predicted for the latest command
        self.has_state = False

    def reset(self) -> None:
        """Forget every command and state."""
        self._earlier.clear()
        self._latest, self.has_state = None, False

    def record(self, command: list[float], elapsed: float, has_state: bool) -> None:
        """Note that `command` was sent, `elapsed` seconds after the one before."""
        if self._latest is not None:
            self._earlier.append((self._latest, elapsed))
            if len(self._earlier) > max(self._capacity, 1024):
                self._earlier.popleft()
        self._latest, self.has_state = command, has_state
        self.last_states[:] = self._states

    def predict(self, span: float, elapsed: float, unknown: Callable[[], list[float]]) -> None:
        """Apply the commands of the last `span` seconds; `unknown()` is what preceded them all."""
        self._capacity = min(max(self._capacity, 4 * math.ceil(span / self._period)), LONGEST)
        segments = []
        if self._latest is not None:
            segments.append((self._latest, min(elapsed, span)))
            span -= elapsed
            for command, held in reversed(self._earlier):
                if span <= 1e-12:
                    break
                segments.append((command, min(held, span)))
                span -= held
        if span > 1e-12:
            segments.append((unknown(), span))
        for command, held in reversed(segments):
            self._hold(command, held)

    def coast(self, elapsed: float) -> None:
        """With no measurement, go on from the last prediction under the latest command."""
        self._states[:] = self.last_states
        if self._latest is not None:
            self._hold(self._latest, elapsed)

    def _hold(self, command: list[float], duration: float) -> None:
        pieces = max(1, math.ceil(duration / self._period - 0.25))  # jitter needs no second piece
        self._segment[:] = [*command, duration / pieces]
        for _ in range(pieces):
            self._before[...] = self._states
            self._advance.run()
            self._states[...] = self._after
