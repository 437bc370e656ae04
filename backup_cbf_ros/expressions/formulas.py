"""All the expressions of a configuration, with the names that they may use."""

import graphlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Constants, Constraints, Symbols
from backup_cbf_ros.expressions.operations import FUNCTIONS
from backup_cbf_ros.expressions.parser import NAME, Expression, parse
from backup_cbf_ros.parameters.declaration import Values, section
from backup_cbf_ros.parameters.spelling import error_in, quote, refusal, suggest

MAX_TERMS = 5000  # numbers, names and operations in all the expressions; bounds the compile

_DEFINITIONS = "definitions."
_GROUPS = (_DEFINITIONS, "system.dynamics.", "safe_set.", "backup.polic", "backup.terminal_set.")


def names_used(values: Values) -> set[str]:
    """Every name that any expression uses."""
    return {name for expression in _parse_all(values).values() for name in expression.names}


def _parse_all(values: Values) -> dict[str, Expression]:
    """Each expression, by its key, in alphabetical order."""
    parsed, terms = {}, 0
    for key in sorted(key for key in values if key.startswith(_GROUPS)):
        with _blaming(key):
            parsed[key] = parse(values[key])
            terms += len(parsed[key].steps)
            if terms > MAX_TERMS:
                raise ConfigError(
                    f"the expressions together are past the limit of {MAX_TERMS} terms"
                )
    return parsed


class Formulas:
    """Checks every name once, then evaluates groups of expressions on the model's symbols."""

    def __init__(
        self, values: Values, states: Sequence[str], inputs: Sequence[str], constants: Sequence[str]
    ) -> None:
        self._states, self._inputs = states, inputs
        self._parsed = _parse_all(values)
        self._definitions: dict[str, Expression] = section(self._parsed, "definitions")
        known = [*states, *inputs, *constants, *self._definitions, "pi"]
        for key, expression in self._parsed.items():
            for name in expression.names:
                if name not in known:
                    hint = f" Write {name}(...)." if name in FUNCTIONS else suggest(name, known)
                    raise error_in(key, f"unknown name {quote(name)}.{hint}")
        self._order = self._definition_order()
        self._refuse_inputs_outside_dynamics()

    def evaluate(self, group: str, x: Symbols, c: Constants, u: Symbols = ()) -> dict[str, Scalar]:
        """The expressions under `group`, by name. Each definition is evaluated once at most."""
        wanted: dict[str, Expression] = section(self._parsed, group)
        needed = {name for expression in wanted.values() for name in expression.names}
        for name in reversed(self._order):
            if name in needed:
                needed.update(self._definitions[name].names)
        scope = dict(c)
        scope.update(zip(self._states, x, strict=True))
        scope.update(zip(self._inputs, u, strict=False))
        for name in self._order:
            if name in needed:
                with _blaming(_DEFINITIONS + name):
                    scope[name] = self._definitions[name].evaluate(scope)
        results = {}
        for name, expression in wanted.items():
            with _blaming(f"{group}.{name}"):
                results[name] = expression.evaluate(scope)
        return results

    def constraints(self, group: str) -> Constraints:
        """The expressions under `group` as a safe set or a terminal set."""

        def evaluate(x: Symbols, c: Constants) -> dict[str, Scalar]:
            results = self.evaluate(group, x, c)
            for name, value in results.items():
                if _is_condition(value):
                    raise refusal(
                        f"{group}.{name}",
                        "is a comparison, which is 0 or 1 and so never negative. "
                        "Write the margin: 'b - a' for 'a <= b'",
                    )
            return results

        return evaluate

    def _definition_order(self) -> list[str]:
        uses = {
            name: [used for used in expression.names if used in self._definitions]
            for name, expression in self._definitions.items()
        }
        try:
            return list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            path = " -> ".join(cycle[:10])
            raise refusal(_DEFINITIONS + cycle[0], f"depends on itself: {path}") from None

    def _refuse_inputs_outside_dynamics(self) -> None:
        carries = {name: name for name in self._inputs}  # a name -> an input that it depends on
        for name in self._order:
            for used in self._definitions[name].names:
                if used in carries:
                    carries[name] = carries[used]
        for key, expression in self._parsed.items():
            if key.startswith((_DEFINITIONS, "system.dynamics.")):
                continue
            for name in expression.names:
                if name in carries and name not in self._states:
                    raise refusal(
                        key, f"uses the input '{carries[name]}', but may depend on the state only"
                    )


def check_names(groups: Mapping[str, Sequence[str]]) -> None:
    """Each name that expressions use must be a plain word with one meaning."""
    owners = {"pi": "the number pi"}
    for group, names in groups.items():
        for name in names:
            key = group if group.startswith("system.") else f"{group}.{name}"
            if not NAME.fullmatch(name) or len(name) > 64:
                raise error_in(
                    key,
                    f"{quote(name)} is not a name. Use up to 64 letters, digits and _, "
                    "with no digit first",
                )
            if name in owners:
                raise error_in(key, f"duplicate name '{name}', already {owners[name]}")
            owners[name] = f"in {group}"


def _is_condition(value: Scalar) -> bool:
    return value.op() in (ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_AND)


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise error_in(key, error) from None
