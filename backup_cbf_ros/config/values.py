"""Given keys, checked against the declarations and completed with the defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from backup_cbf_ros.config import catalogue
from backup_cbf_ros.config.conversion import convert
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.declaration import Kind, Parameter, Values
from backup_cbf_ros.parameters.spelling import quote, refusal
from backup_cbf_ros.parameters.text import UNREADABLE
from backup_cbf_ros.robots.table import robot_named

MAX_KEYS = 2000
MAX_KEY_LENGTH = 200


def with_overrides(given: Values, overrides: Values) -> dict[str, Any]:
    """`given` under `overrides`, where None unsets a key. An unknown key stays, to be refused."""
    merged = {**given, **flattened(overrides)}
    unset = [key for key, value in merged.items() if value is None and catalogue.is_declared(key)]
    for key in unset:
        del merged[key]
    return merged


def flattened(overrides: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys, from keys that are dotted or nested."""
    if not isinstance(overrides, Mapping):
        raise ConfigError("overrides must be a mapping, such as {'filter.alpha': 5.0}")
    flat: dict[str, Any] = {}
    for name, value in overrides.items():
        key = f"{prefix}{name}"
        nested = isinstance(value, Mapping) and catalogue.is_group(key)
        for full_key, item in (flattened(value, key + ".") if nested else {key: value}).items():
            if full_key in flat:
                raise ConfigError(f"duplicate key {quote(full_key)} in the overrides")
            flat[full_key] = item
    return flat


def is_readable(key: str) -> bool:
    """Whether a key is short, printable text."""
    return len(key) <= MAX_KEY_LENGTH and UNREADABLE not in key and key.isprintable()


def resolve(given: Values) -> tuple[dict[str, Any], dict[str, Parameter]]:
    """The value and the declaration of every key, in alphabetical order."""
    if len(given) > MAX_KEYS:
        raise ConfigError(f"there are {len(given)} keys, and the limit is {MAX_KEYS}")
    parameters = _parameters_of(given.get("system.model"))
    checked = {}
    for key, raw in given.items():
        if not is_readable(key):
            limit = f"must be UTF-8 text of at most {MAX_KEY_LENGTH} characters"
            raise ConfigError(f"the key {quote(key)} {limit}", key)
        if not (parameter := catalogue.find(key, parameters)):
            raise ConfigError(catalogue.unknown_key(key, parameters), key)
        checked[key] = convert(key, parameter, raw)
    values, declarations = with_defaults(checked, parameters)
    return dict(sorted(values.items())), dict(sorted(declarations.items()))


def with_defaults(
    checked: Values, parameters: Sequence[Parameter]
) -> tuple[dict[str, Any], dict[str, Parameter]]:
    """The value and the declaration of each key of `parameters` that `checked` values imply."""
    values, declarations = {}, {}
    for parameter in parameters:
        for key in catalogue.implied_keys(parameter, checked):
            value = checked.get(key, parameter.default)
            if parameter.required and value is None:
                raise refusal(key, f"is missing. {parameter.description}")
            values[key] = list(value) if isinstance(value, list | tuple) else value
            declarations[key] = parameter
    return values, declarations


def _parameters_of(model: Any) -> list[Parameter]:
    """The parameters that go with a value of `system.model`, with that model's defaults."""
    if model is not None:
        model = convert("system.model", Parameter("", Kind.STRING, None, ""), model)
    robot = robot_named(model)
    return [
        replace(p, default=robot.defaults[p.name]) if p.name in robot.defaults else p
        for p in (*catalogue.common_parameters(), *robot.parameters)
    ]
