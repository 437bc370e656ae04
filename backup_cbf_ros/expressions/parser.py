"""Arithmetic text, parsed to a list of steps. It is never handed to Python or to a compiler."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn, TypeAlias

import casadi as ca

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.expressions.operations import ARITHMETIC, COMPARISONS, FUNCTIONS, chain
from backup_cbf_ros.parameters.spelling import quote, suggest

MAX_DEPTH = 50

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_HINTS = {
    "^": "write ** for a power",
    ".": "attribute access is not offered",
    "[": "indexing is not offered",
    ",": "a number takes a decimal point",
    "=": "write == to compare",
    "if": "write where(condition, a, b)",
    **dict.fromkeys(("and", "&"), "multiply two conditions for 'and'"),
    **dict.fromkeys(("or", "|"), "take the max of two conditions for 'or'"),
}

# A number or a name to push on a stack, or a function and how many values it takes off.
Step: TypeAlias = float | str | tuple[Callable[..., Scalar], int]


@dataclass(frozen=True)
class Expression:
    """A formula in postfix order, so that no length of it can exhaust Python's stack."""

    steps: tuple[Step, ...]
    names: tuple[str, ...]  # those it uses, in order of appearance

    def evaluate(self, scope: Mapping[str, Scalar]) -> Scalar:
        """The formula as a CasADi scalar. `scope` must hold all of `names`."""
        stack: list[ca.SX] = []
        for step in self.steps:
            if isinstance(step, tuple):
                function, count = step
                value = function(*stack[-count:])
                del stack[-count:]
            else:
                value = ca.SX(scope[step] if isinstance(step, str) else step)
            if value.is_constant() and not math.isfinite(float(value)):
                raise ConfigError(f"a part of it is always {float(value)}, not a finite number")
            stack.append(value)
        return stack[0]


@lru_cache(maxsize=1024)  # live tuning reads the same text again
def parse(text: str) -> Expression:
    """Read a formula with Python's precedence, or raise ConfigError."""
    steps = _Parser(text).read()
    return Expression(tuple(steps), tuple(dict.fromkeys(s for s in steps if isinstance(s, str))))


def substituted(text: str, meaning: Callable[[str], str | None]) -> str:
    """The formula with each name's `meaning` in its place, where it has one."""

    def replaced(match: re.Match[str]) -> str:
        is_name = NAME.fullmatch(match[0]) and not text[match.end() :].lstrip().startswith("(")
        other = meaning(match[0]) if is_name else None
        return match[0] if other is None else f"({other})"

    return _TOKEN.sub(replaced, text)


class _Parser:
    """Recursive descent: one method for each level of precedence, the loosest first."""

    def __init__(self, text: str) -> None:
        self._tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self._previous = ""
        self._steps: list[Step] = []
        self._depth = 0

    def read(self) -> list[Step]:
        self._comparison()
        if self._tokens[-1]:
            self._refuse("an operator")
        return self._steps

    def _comparison(self) -> None:
        self._sum()
        symbols = []
        while symbol := self._take(*COMPARISONS):
            symbols.append(symbol)
            self._sum()
        if symbols:
            self._steps.append((chain(tuple(symbols)), len(symbols) + 1))

    def _sum(self) -> None:
        self._product()
        while symbol := self._take("+", "-"):
            self._product()
            self._steps.append((ARITHMETIC[symbol], 2))

    def _product(self) -> None:
        self._signed_power()
        while symbol := self._take("*", "/"):
            self._signed_power()
            self._steps.append((ARITHMETIC[symbol], 2))

    def _signed_power(self) -> None:
        if self._depth > MAX_DEPTH:  # every recursion passes through here
            raise ConfigError(f"it is nested past the depth limit of {MAX_DEPTH}")
        self._depth += 1
        if sign := self._take("+", "-"):
            self._signed_power()
            if sign == "-":
                self._steps.append((operator.neg, 1))
        else:
            self._atom()
            if self._take("**"):
                self._signed_power()
                self._steps.append((ARITHMETIC["**"], 2))
        self._depth -= 1

    def _atom(self) -> None:
        token = self._tokens[-1]
        if self._take("("):
            self._comparison()
            self._close()
        elif _NUMBER.fullmatch(token):
            self._steps.append(float(self._take(token)))
        elif NAME.fullmatch(token):
            self._take(token)
            if self._take("("):
                self._call(token)
            else:
                self._steps.append(math.pi if token == "pi" else token)
        else:
            self._refuse("a number, a name or '('")

    def _call(self, name: str) -> None:
        if name not in FUNCTIONS:
            raise ConfigError(f"unknown function {quote(name)}.{suggest(name, FUNCTIONS)}")
        function, fewest, most = FUNCTIONS[name]
        count = 0
        while not count or self._take(","):
            self._comparison()
            count += 1
        self._close()
        if not fewest <= count <= most:
            wanted = f"{fewest} to {most}" if fewest < most else str(most)
            raise ConfigError(f"{name}() takes {wanted} argument{'s' * (most > 1)}, not {count}")
        self._steps.append((function, count))

    def _close(self) -> None:
        if not self._take(")"):
            self._refuse("an operator or ')'")

    def _take(self, *wanted: str) -> str:
        if self._tokens[-1] not in wanted:
            return ""
        self._previous = self._tokens.pop()
        return self._previous

    def _refuse(self, wanted: str) -> NoReturn:
        token = self._tokens[-1]
        shown = token + self._tokens[-2] if token == "." else token
        place = f"after {quote(self._previous)}" if self._previous else "at the start"
        message = f"expected {wanted} {place}, but found {quote(shown) if token else 'the end'}"
        raise ConfigError(message + (f": {_HINTS[token]}" if token in _HINTS else ""))
