"""One value, from a file, from ROS or from Python, as its declared type and within its range."""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from backup_cbf_ros.config.document import NUMBER, TRUTH
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.expressions.parser import parse
from backup_cbf_ros.parameters.declaration import Kind, Parameter
from backup_cbf_ros.parameters.spelling import quote, refusal, suggest
from backup_cbf_ros.parameters.text import MAX_DOCUMENT_BYTES, UNREADABLE

MAX_TEXT = 4096  # characters of one value, an expression included

_DASHES = str.maketrans("\u2212\u2013", "--")  # how papers and word processors write a minus


def convert(key: str, parameter: Parameter, raw: Any) -> Any:
    """The checked value. Converting it again changes nothing."""
    try:
        if parameter.kind not in _LISTS:
            return _within_range(parameter, _SCALARS[parameter.kind](raw))
        if parameter.kind is Kind.POLYGON:
            items, each = _coordinates(raw, parameter.length[1]), 2
        else:
            items, each = _list(raw, f"a {parameter.kind.value}"), 1
        _check_count(len(items) // each, parameter.length, "corners" if each == 2 else "items")
        return [_within_range(parameter, _LISTS[parameter.kind](item)) for item in items]
    except ConfigError as error:
        raise refusal(key, str(error)) from None


def _truth(raw: Any) -> bool:
    if isinstance(raw, bool | np.bool_):
        return bool(raw)
    if isinstance(raw, str) and raw.strip().lower() in TRUTH:
        return TRUTH[raw.strip().lower()]
    raise ConfigError(f"must be true or false, not {_shown(raw)}")


def _number(raw: Any) -> float:
    if isinstance(raw, str) and NUMBER.fullmatch(text := raw.strip().translate(_DASHES)):
        if re.fullmatch("[-+]?0[0-9]+", text) and int(text[-19:]) not in range(-7, 8):
            raise ConfigError(f"has a leading zero in {quote(raw)}, which YAML reads as octal")
        value = float(text)
    elif isinstance(raw, float | numbers.Real) and not isinstance(raw, bool):  # float is quick
        try:
            value = float(raw)
        except OverflowError:
            value = math.inf
    elif isinstance(raw, str) and re.search(r"\bpi\b", raw):
        value = _with_pi(raw)
    else:
        comma = isinstance(raw, str) and NUMBER.fullmatch(raw.replace(",", "", 1).strip())
        hint = ": write a decimal point, and no commas" if comma else ""
        raise ConfigError(f"must be a finite number, not {_shown(raw)}{hint}")
    if not math.isfinite(value):
        raise ConfigError(f"must be a finite number, not {quote(raw)}")
    return value


def _with_pi(raw: str) -> float:
    """Arithmetic such as `-pi` or `2 * pi / 3`."""
    text = _expression(raw)
    try:
        expression = parse(text)
        if expression.names:
            raise ConfigError(f"pi is the only name allowed here, not {quote(expression.names[0])}")
        return float(expression.evaluate({}))
    except ConfigError as error:
        raise ConfigError(f"must be a finite number, not {quote(raw)}: {error}") from None


def _whole(raw: Any) -> int:
    value = _number(raw)
    if not value.is_integer():
        raise ConfigError(f"must be a whole number, not {value}")
    return int(value)


def _text(raw: Any) -> str:
    if isinstance(raw, bool):
        raise ConfigError("must be text. ROS reads y, n, on and off as true or false: quote it")
    if not isinstance(raw, str):
        raise ConfigError(f"must be text, not {_shown(raw)}")
    if len(raw) > MAX_TEXT:
        raise ConfigError(f"is too long: {len(raw)} characters, and the limit is {MAX_TEXT}")
    if UNREADABLE in raw or not "".join(raw.split()).isprintable():
        raise ConfigError(f"has unreadable characters in {quote(raw)}: save it as UTF-8 text")
    return raw.strip()


def _document(raw: Any) -> str:
    if not isinstance(raw, str):
        raise ConfigError(f"must be text, not {_shown(raw)}")
    if len(raw) > MAX_DOCUMENT_BYTES:
        raise ConfigError(f"is longer than the limit of {MAX_DOCUMENT_BYTES >> 20} MiB")
    return raw.lstrip("\ufeff")


def _expression(raw: Any) -> str:
    is_number = isinstance(raw, numbers.Real) and not isinstance(raw, bool)
    return repr(_number(raw)) if is_number else _text(raw).translate(_DASHES)


def _path(raw: Any) -> str:
    return os.path.expanduser(_text(os.fspath(raw) if isinstance(raw, os.PathLike) else raw))


def _list(raw: Any, wanted: str) -> Sequence[Any]:
    if isinstance(raw, np.ndarray) and raw.ndim:
        return raw  # type: ignore[return-value]
    if isinstance(raw, Sequence) and not isinstance(raw, str | bytes):
        return raw
    raise ConfigError(f"must be {wanted} in [brackets], not {_shown(raw)}")


def _coordinates(raw: Any, most_corners: int) -> Sequence[Any]:
    wanted = 'a polygon such as "[[x, y], [x, y], [x, y]]"'
    if isinstance(raw, str):
        text = "".join(part.strip() for part in re.split(r"([][,])", raw))
        if text in ("", "[]"):
            return []
        if text.startswith("[[") and text.endswith(("]]", "],]")):
            raw = [pair.split(",") for pair in text[2:-1].rstrip(",")[:-1].split("],[")]
        elif text.startswith("[") and text.endswith("]"):
            raw = text[1:-1].split(",")
    items = _list(raw, wanted)
    if len(items) and not isinstance(items[0], str | numbers.Number):
        _check_count(len(items), (0, most_corners), "corners")
        if all(len(_list(pair, wanted)) == 2 for pair in items):
            return [value for pair in items for value in pair]
    elif len(items) % 2 == 0:
        return items
    raise ConfigError(f"must be {wanted}, with two numbers for each corner")


def _check_count(count: int, length: tuple[int, int], unit: str) -> None:
    fewest, most = length
    if not fewest <= count <= most:
        bound = f"at least {fewest}" if count < fewest else f"at most {most}"
        raise ConfigError(f"must have {most if fewest == most else bound} {unit}, not {count}")


def _within_range(parameter: Parameter, value: Any) -> Any:
    if parameter.choices and value not in parameter.choices:
        raise ConfigError(f"cannot be {quote(value)}.{suggest(str(value), parameter.choices)}")
    if parameter.positive and value <= 0:
        raise ConfigError(f"must be above 0, not {value:g}")
    if parameter.minimum is not None and value < parameter.minimum:
        raise ConfigError(f"must be at least {parameter.minimum:g}, not {value:.10g}")
    if parameter.maximum is not None and value > parameter.maximum:
        raise ConfigError(f"must be at most {parameter.maximum:g}, not {value:.10g}")
    return value


def _shown(raw: Any) -> str:
    if isinstance(raw, Mapping):
        return "a mapping"
    return "a list" if isinstance(raw, list | tuple | np.ndarray) else quote(raw)


_SCALARS: dict[Kind, Callable[[Any], Any]] = {
    Kind.BOOL: _truth,
    Kind.INTEGER: _whole,
    Kind.DOUBLE: _number,
    Kind.STRING: _text,
    Kind.EXPRESSION: _expression,
    Kind.PATH: _path,
    Kind.DOCUMENT: _document,
}
_LISTS: dict[Kind, Callable[[Any], Any]] = {
    Kind.DOUBLE_ARRAY: _number,
    Kind.STRING_ARRAY: _text,
    Kind.POLYGON: _number,
}
