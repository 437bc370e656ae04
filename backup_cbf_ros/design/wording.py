"""A regulator and its terminal set as the expressions of a configuration."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.design.regulator import Regulator
from backup_cbf_ros.design.steady import Steady
from backup_cbf_ros.design.terminal import Terminal
from backup_cbf_ros.expressions.parser import substituted
from backup_cbf_ros.parameters.declaration import Values, section

# Digits. A rounded steady command would drift for ever, where a rounded gain does no harm.
_STEADY, _FACTOR, _ROOM = 12, 6, 4


def backup_keys(
    values: Values, problem: Problem, regulator: Regulator, terminal: Terminal
) -> dict[str, str]:
    """The keys under `backup.policy` and `backup.terminal_set`, for a file with these `values`."""
    steady = regulator.steady
    errors = [
        f"({_sum([(1.0, name), (-value, '')], _STEADY)})" if value else name
        for name, value, is_steered in zip(
            problem.states, steady.state, steady.freedom.steered, strict=True
        )
        if is_steered
    ]
    keys = {
        f"backup.policy.{name}": _policy(regulator, i, errors)
        for i, name in enumerate(problem.inputs)
    }
    rows = [
        _sum(zip(row, errors, strict=True), _FACTOR) for row in regulator.root / terminal.radius
    ]
    if rows:
        keys["backup.terminal_set.settled"] = " - ".join(["1", *(f"({row})**2" for row in rows)])
    unrest = f"{'hypot' if len(rows) > 1 else 'abs'}({', '.join(rows)})"
    centre = _centre(steady, problem.states)
    for name, (circle, travel) in terminal.clearances.items():
        margin = _moved(values[f"safe_set.{name}"], centre, section(values, "definitions"))
        terms = [(1.0, f"({margin})"), (-circle, ""), (-travel, unrest)]
        keys[f"backup.terminal_set.clear_of_{name}"] = _sum(terms, _ROOM)
    return keys


def _policy(regulator: Regulator, row: int, errors: Sequence[str]) -> str:
    terms = []
    for error, gain, relief, cap in zip(
        errors, regulator.gain[row], regulator.relief[row], regulator.caps, strict=True
    ):
        rest = relief - gain
        terms.append((-relief, f"clip({error}, -{cap:.{_ROOM}g}, {cap:.{_ROOM}g})"))
        terms.append((rest if abs(rest) > 1e-9 * abs(gain) else 0.0, error))
    trim = regulator.steady.command[row]
    return _sum([(1.0 if trim else 0.0, f"{trim:.{_STEADY}g}"), *terms], _FACTOR)


def _centre(steady: Steady, states: Sequence[str]) -> dict[str, str]:
    """For each place that goes round a circle, the middle of that."""
    heading = states[int(steady.freedom.headings.argmax())]
    return {
        name: _sum([(1.0, name), (cos, f"cos({heading})"), (sin, f"sin({heading})")], _STEADY)
        for name, (cos, sin) in zip(states, steady.to_centre.T, strict=True)
        if np.any([cos, sin])
    }


def _moved(text: str, places: Mapping[str, str], definitions: Mapping[str, str]) -> str:
    """An expression at other `places`. The definitions that depend on those are written out."""

    def meaning(name: str) -> str | None:
        if name not in definitions:
            return places.get(name)
        moved = _moved(definitions[name], places, definitions)
        return None if moved == definitions[name] else moved

    return substituted(text, meaning) if places else text


def _sum(terms: Iterable[tuple[float, str]], digits: int) -> str:
    """Such as `-2 * v + w - 3`, where the last term has an empty name."""
    words = []
    for factor, name in terms:
        if factor:
            number = f"{abs(factor):.{digits}g}"
            product = f"{number} * {name}" if name and number != "1" else name or number
            words += ["-" if factor < 0 else "+", product]
    sign, *rest = words or ["+", "0"]
    return sign.strip("+") + " ".join(rest)
