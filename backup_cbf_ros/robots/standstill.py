"""A base that stands still: by choice, when it goes quiet, or because the filter holds it."""

import math
from collections.abc import Sequence

from backup_cbf_ros.core.problem import Problem

RESTING = 0.05  # m/s and rad/s: below this, odometry shows noise
_LINGER = 0.3  # s of stop commands before going quiet, in case some are lost
_HELD = 0.1  # the share of the speed asked for, below which the robot counts as blocked


class Standstill:
    """Does nothing unless the robot `may_idle` and `problem` is commanded by its speeds."""

    ramps = False  # whether a stop takes many commands, so that the node must see it through

    def __init__(self, problem: Problem, may_idle: bool = True) -> None:
        self._speeds = tuple(problem.actuator.speeds) if may_idle else ()
        names = [problem.inputs[i] for i in self._speeds]
        self._measured = [problem.states.index(name) for name in names if name in problem.states]
        self.is_base = bool(names) and len(self._measured) == len(names)
        self._resting_since = self._blocked_since = math.inf

    def stop(self, command: Sequence[float]) -> list[float]:
        """The command with its speeds at zero."""
        return [0.0 if i in self._speeds else value for i, value in enumerate(command)]

    def is_stop(self, command: Sequence[float]) -> bool:
        """Whether a base is told to stand still."""
        return self.is_base and not any(command[i] for i in self._speeds)

    def note_command(self) -> None:
        """A legacy command has arrived, so the base is ours to drive again."""
        self._resting_since = math.inf

    def is_quiet(self, now: float) -> bool:
        """Whether the base has been let go of. It stays so if another source moves it."""
        return now - self._resting_since >= _LINGER

    def is_resting(self, state: Sequence[float]) -> bool:
        """Whether a base stands still."""
        return self.is_base and all(abs(state[i]) < RESTING for i in self._measured)

    def note_silence(self, is_done: bool, now: float) -> None:
        """Follow a cycle that had no legacy command, in which the braking `is_done` or not."""
        if not self.is_quiet(now):
            self._resting_since = min(self._resting_since, now) if is_done else math.inf

    def blocked_time(
        self, asked: Sequence[float] | None, sent: Sequence[float], now: float
    ) -> float:
        """Follow a cycle, and give the seconds for which the base has been held back."""
        if asked is None or not self.speed(sent) < min(_HELD * self.speed(asked), RESTING):
            self._blocked_since = math.inf
            return 0.0
        self._blocked_since = min(self._blocked_since, now)
        return now - self._blocked_since

    def speed(self, command: Sequence[float]) -> float:
        """The size of a command's speeds."""
        return math.hypot(*[command[i] for i in self._speeds])
