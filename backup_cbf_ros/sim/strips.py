"""The parts of a closed-loop run that are drawn against time. No strip mixes two units."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.result import Mode
from backup_cbf_ros.sim.closed_loop import Run
from backup_cbf_ros.sim.figures import BLUE, CAUSE_COLOURS, GREY, RED, literal
from backup_cbf_ros.sim.quantities import Quantities, by_unit, label, whole

Strip = Callable[[Any], None]  # draws itself on an axis

_WIDTH = 15  # characters in a line of a label
_MOST_MARGINS, _MOST_LINES = 4, 8  # strips of them, and lines in a strip
_LINES = ("black", BLUE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", GREY, "#882255")
_LEGEND = {"fontsize": "small", "loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}


def causes_of(run: Run) -> list[list[str]]:
    """For each cycle, what changed the command."""
    return [
        [f"mode: {mode}"] * (mode in (Mode.BACKUP, Mode.RECOVER))
        + list(dict.fromkeys(map(whole, active)))
        or ["filter"] * (mode is Mode.FILTER)
        for mode, active in zip(run.modes, run.active or [()] * len(run.modes), strict=True)
    ]


def cause_colours(causes: Sequence[Sequence[str]]) -> dict[str, str]:
    """For the commonest, from the top."""
    ranked = Counter(name for names in causes for name in names).most_common()
    return {name: colour for (name, _), colour in zip(ranked, CAUSE_COLOURS, strict=False)}


def strips(
    run: Run, problem: Problem, quantities: Quantities, names: Sequence[str], drawn: Collection[str]
) -> Iterator[Strip]:
    """The margins, the causes, the commands, and the states `names` that are not yet `drawn`.

    A further command that stays at zero is left out.
    """
    causes = causes_of(run)
    colours, margins = cause_colours(causes), quantities.margins(run.states)
    groups = by_unit((name, quantities.margin_unit(name)) for name in margins)
    lows = {name: _closeness(values) for name, values in margins.items()}
    telling = {name for name, low in lows.items() if low < 0} | ({*margins} & {*colours})
    groups.sort(key=lambda group: (telling.isdisjoint(group), min(map(lows.__getitem__, group))))
    count = sum(not telling.isdisjoint(group) for group in groups)
    for group in groups[: min(max(count, 1), _MOST_MARGINS)]:
        nearest = sorted(group, key=lambda name: np.fmin.reduce(margins[name]))[:_MOST_MARGINS]
        lines, unit = {name: margins[name] for name in nearest}, quantities.margin_unit(group[0])
        yield partial(_draw_margins, run.times, lines, unit)
    if colours:
        yield partial(_draw_causes, run.times, causes, colours)
    states = dict(zip(names, run.states.T, strict=False))
    for i, name in enumerate(problem.inputs):
        if i and not np.any(
            [run.legacy[:, i], run.commands[:, i], states.get(name, 0 * run.times)]
        ):
            continue
        yield partial(
            _draw_command, run, i, label(name, quantities.unit(name), _WIDTH), states.get(name)
        )
    left = [name for name in names if name not in {*drawn, *problem.inputs}]
    for group in by_unit((name, quantities.unit(name)) for name in left):
        for first in range(0, len(group), _MOST_LINES):
            lines = {name: states[name] for name in group[first : first + _MOST_LINES]}
            yield partial(_draw_states, run.times, lines, quantities.unit(group[0]))


def _closeness(values: Array) -> float:
    """The least as a share of the largest, which has no unit."""
    finite = values[np.isfinite(values)]
    return float(finite.min() / (np.abs(finite).max() + 1e-300)) if len(finite) else np.inf


def _draw_margins(times: Array, lines: Mapping[str, Array], unit: str, axis: Any) -> None:
    axis.axhline(0.0, color=RED, linewidth=0.8, linestyle=":")
    _draw_lines(axis, times, lines)
    axis.set_ylabel(label("margin", unit))
    axis.legend(**_LEGEND)


def _draw_states(times: Array, lines: Mapping[str, Array], unit: str, axis: Any) -> None:
    _draw_lines(axis, times, lines)
    axis.set_ylabel(label("state" if len(lines) > 1 else next(iter(lines)), unit, _WIDTH))
    if len(lines) > 1:
        axis.legend(labelspacing=0.15, **_LEGEND)


def _draw_lines(axis: Any, times: Array, lines: Mapping[str, Array]) -> None:
    for (name, values), colour in zip(lines.items(), _LINES, strict=False):
        axis.plot(times, values, color=colour, linewidth=1.2, label=label(name, "", 32))


def _draw_causes(
    times: Array, causes: Sequence[Sequence[str]], colours: Mapping[str, str], axis: Any
) -> None:
    period = times[1] - times[0] if len(times) > 1 else 1.0
    for row, (name, colour) in enumerate(colours.items()):
        edges = np.diff([name in each for each in causes], prepend=False, append=False)
        spans = [(a, b - a) for a, b in (period * np.flatnonzero(edges)).reshape(-1, 2)]
        axis.broken_barh(spans, (row - 0.35, 0.7), color=colour, linewidth=0.4)
    axis.set_yticks(range(len(colours)))
    axis.set_yticklabels([literal(name[:32]) for name in colours], fontsize="small")
    axis.yaxis.tick_right()
    axis.tick_params(axis="y", length=0)
    middle, half = (len(colours) - 1) / 2, max(len(colours), 3) / 2 + 0.2
    axis.set(ylim=(middle + half, middle - half), ylabel="active\nconstraint")


def _draw_command(run: Run, index: int, name: str, state: Array | None, axis: Any) -> None:
    times, style = run.times, {"where": "post", "linewidth": 1.2}
    axis.step(times, run.commands[:, index], color=BLUE, label="sent", **style)
    axis.step(times, run.legacy[:, index], "--", color=GREY, label="asked", **style)
    if state is not None:
        axis.plot(times, state, color="black", linewidth=0.9, label="actual")
    axis.set_ylabel(name)
    axis.legend(**_LEGEND)
