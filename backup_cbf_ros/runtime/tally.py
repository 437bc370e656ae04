"""How often the filter would have changed a command that was relayed, and for what."""

from collections import Counter

from backup_cbf_ros.core.result import FilterResult

_NAMED = 3  # causes


class Tally:
    """Counts cycles."""

    def __init__(self) -> None:
        self._cycles = 0
        self._causes: Counter[str] = Counter()

    def note(self, result: FilterResult, relayed: list[float]) -> None:
        """Take in one cycle."""
        self._cycles += 1
        if result.command.tolist() != relayed:
            self._causes[result.active[0] if result.active else result.mode.value] += 1

    def figures(self) -> dict[str, str]:
        """For the diagnostics."""
        cycles, commonest = max(self._cycles, 1), self._causes.most_common(_NAMED)
        return {
            "relayed_cycles": str(self._cycles),
            "would_change": f"{self._causes.total() / cycles:.1%}",
            "would_change_for": ", ".join(f"{name} {n / cycles:.1%}" for name, n in commonest),
        }
