"""An arm that nobody commands comes to rest, and is then left to its controller."""

from collections.abc import Sequence

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots.arm.messages import Interfaces
from backup_cbf_ros.robots.standstill import Standstill


class ArmStandstill(Standstill):
    """For the arm of `problem`, whose commands hold what `sides` says."""

    ramps = True

    def __init__(self, problem: Problem, sides: Interfaces) -> None:
        super().__init__(problem, may_idle=False)
        self.is_base, self._m, self._sides = True, problem.m, sides

    def is_stop(self, command: Sequence[float]) -> bool:
        """A position is always a place to stop at."""
        return self._sides.takes_positions or not any(command)

    def is_resting(self, state: Sequence[float]) -> bool:
        """Whether the last command was to stand still."""
        return not any(state[self._m :])

    def speed(self, command: Sequence[float]) -> float:
        """Of the fastest joint, where the commands tell."""
        return 0.0 if any(self._sides) else max(map(abs, command), default=0.0)
