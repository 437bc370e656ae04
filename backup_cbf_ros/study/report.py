"""What a comparison found, as plain text."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from matplotlib.figure import Figure

from backup_cbf_ros.analysis.findings import describe
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.study.sets import Breach, Sets, volume
from backup_cbf_ros.study.trials import Trial

TIMING_COLUMNS = (
    "", "states", "HJ offline", "HJ online", "SOS offline", "SOS online",
    "backup integration", "backup QP", "backup, whole call",
)  # fmt: skip


@dataclass
class Report:
    """Sections of text, figures by their file's name, and every cell that breaks an inclusion."""

    states: Sequence[str]  # the columns of `breaches`
    sections: list[str] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    breaches: list[Breach] = field(default_factory=list)

    @property
    def text(self) -> str:
        """All the sections."""
        return "\n\n".join(self.sections) + "\n"

    def add_table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """A table with its first column to the left and the others to the right."""
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = [
            "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in (header, *rows)
        ]
        self.sections.append("\n".join([title, *lines]))

    def add_volumes(self, name: str, sets: Sets, values: Mapping[str, Array]) -> None:
        """Each set's share of the box, and its size beside the first."""
        shares = {label: volume(value) for label, value in values.items()}
        first, whole = next(iter(shares.items()))
        rows = [
            [label, f"{share:.3f}", f"{share / whole:.1%}" if whole else "-"]
            for label, share in shares.items()
        ]
        sides = zip(sets.safety.problem.states, sets.grid.lower, sets.grid.upper, strict=True)
        box = ", ".join(f"{state} {low:.4g} to {high:.4g}" for state, low, high in sides)
        title = f"{name}: {box}, on {' x '.join(map(str, sets.grid.shape))} cells"
        self.add_table(title, ["", "of the box", f"of {first}"], rows)
        if not sets.value.settled:
            self.sections.append(
                f"The HJ set was still shrinking {sets.value.horizon:g} s ahead: "
                "the largest invariant set is smaller."
            )

    def add_inclusion(self, claim: str, inner: Array, breaches: Sequence[Breach]) -> None:
        """Whether one set holds another, and if not then where and why."""
        outside = sum(len(breach.depths) for breach in breaches)
        lines = [f"{claim}: {outside} of {(inner >= 0).sum()} cells are outside"]
        for breach in breaches:
            worst = breach.depths.argmin()
            place = describe(dict(zip(self.states, breach.states[worst].round(4), strict=True)))
            lines.append(f"  {len(breach.depths)}: {breach.reason}")
            lines.append(f"    the worst has the value {breach.depths[worst]:.3g}, at {place}")
        self.sections.append("\n".join(lines))
        self.breaches += breaches

    def add_trials(self, name: str, trials: Mapping[str, Trial]) -> None:
        """How often each QP had no answer, and how near each filter came to the boundary."""
        rows = [
            [label, str(trial.infeasible.sum()), f"{trial.run.margins.min():.4f}"]
            for label, trial in trials.items()
        ]
        last = list(trials.values())[-1]
        problem, run = last.controller.problem, last.run
        start = describe(dict(zip(problem.states, run.states[0], strict=True)))
        command = describe(dict(zip(problem.inputs, run.legacy[0], strict=True)))
        title = f"{name} in closed loop: from {start} under {command}, for {len(run.times)} cycles"
        self.add_table(title, ["", "infeasible cycles", "least margin"], rows)

    def add_timing(self, rows: Mapping[str, tuple[int, Sequence[float]]]) -> None:
        """Each system's number of states, and its seconds in the order of the columns."""
        cells = [[name, str(n), *map(_duration, times)] for name, (n, times) in rows.items()]
        title = "Computation time. Online figures are medians over the cycles that intervene"
        self.add_table(title, TIMING_COLUMNS, cells)


def _duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    return f"{seconds:.1f} s" if seconds >= 0.1 else f"{seconds * 1e3:.3f} ms"
