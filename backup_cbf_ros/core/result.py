"""What one cycle of the filter gives back."""

from dataclasses import dataclass
from enum import Enum

from backup_cbf_ros.core.arrays import Array


class Mode(str, Enum):
    """Where the command came from."""

    PASS = "pass"  # the legacy command, bit for bit
    FILTER = "filter"  # the legacy command, changed
    BACKUP = "backup"  # the backup policy
    RECOVER = "recover"  # no safe backup exists: nothing worse than the backup policy

    def __str__(self) -> str:
        return self.value


@dataclass(slots=True)
class FilterResult:
    """The command to send, and why. A margin that could not be evaluated is -inf."""

    command: Array
    mode: Mode
    reason: str
    h: float  # min(h_path, h_terminal)
    h_path: float  # the smallest safe-set value along the backup trajectory
    h_terminal: float
    active: tuple[str, ...]  # names of the constraints that changed the command
    solve_time: float  # s, the whole call
    backup: str = ""  # name of the backup policy in use
    obstacle: tuple[float, float] | None = None  # the limiting point, in the state's frame
