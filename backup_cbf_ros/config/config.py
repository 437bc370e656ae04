"""A checked configuration: its values, and the problem and settings that they describe."""

import re
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from backup_cbf_ros.config import catalogue
from backup_cbf_ros.config.formulas import parse_all
from backup_cbf_ros.config.named_model import amended, call_function, is_open, users_code
from backup_cbf_ros.config.parameters.declaration import Parameter, Values, section
from backup_cbf_ros.config.spelling import suggest
from backup_cbf_ros.config.values import resolve
from backup_cbf_ros.config.written_model import written_model
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings

MAX_ROWS = 2_000_000  # constraint values of one cycle; bounds the memory


@dataclass(frozen=True, eq=False)
class Config:
    """All that a filter, a node or a tool needs to know."""

    values: Values  # every key, with the defaults and the model's own numbers filled in
    declarations: Mapping[str, Parameter] = field(repr=False)  # of the same keys
    problem: Problem = field(repr=False)
    settings: Settings = field(repr=False)
    ros_values: Values = field(repr=False)  # ROS's own keys, such as use_sim_time, unchecked
    _given: Values = field(repr=False)
    _function_model: Model | None = field(repr=False)  # so that a user's function runs only once

    def updated(self, overrides: Values) -> "Config":
        """A copy with some keys changed. A horizon that the model worked out stays as it is."""
        pinned = {key: self.values[key] for key in ("backup.horizon", "backup.steps")}
        given = with_overrides({**self.ros_values, **self._given, **pinned}, overrides)
        same_model = given.get("system.model") == self._given.get("system.model")
        config = _build(given, self._function_model if same_model else None)
        refuse_idle_constants(config, known=self.values)
        return config


def config_from_values(values: Values) -> Config:
    """Check a mapping from dotted keys to values. None leaves a key at its default."""
    return _build(with_overrides({}, values), None)


def with_overrides(given: Values, overrides: Values) -> dict[str, Any]:
    """`given` under `overrides`, which may be dotted or nested, and in which None unsets a key."""
    if not isinstance(overrides, Mapping):
        raise ConfigError("overrides must be a mapping, such as {'filter.alpha': 5.0}")
    merged = {**given, **dict(_flattened(overrides, ""))}
    # An unknown key stays, to be refused.
    return {k: v for k, v in merged.items() if v is not None or not catalogue.is_declared(k)}


def refuse_idle_constants(config: Config, known: Values) -> None:
    """An override that brings a new constant which nothing uses is a slip of the keyboard."""
    new = [name for name in section(config.values, "constants") if f"constants.{name}" not in known]
    if new and config.values["system.model"] is None:
        used = {name for parsed in parse_all(config.values).values() for name in parsed.names}
        for name in new:
            if name not in used:
                hint = suggest(name, section(known, "constants"))
                raise ConfigError(f"unknown key 'constants.{name}': nothing uses it.{hint}")


def _flattened(mapping: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in mapping.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and catalogue.is_group(key):
            yield from _flattened(value, key + ".")
        else:
            yield key, value


def _build(given: dict[str, Any], function_model: Model | None) -> Config:
    ros_values = {key: given.pop(key) for key in list(given) if catalogue.belongs_to_ros(key)}
    values, declarations = resolve(given)
    given = {key: values[key] for key in given}
    name = values["system.model"]
    if name is not None and name not in catalogue.built_ins():
        function_model = function_model or call_function(name)
    with users_code(name) if function_model else nullcontext():
        model = _model(values, function_model)
        for module in catalogue.declaring_modules():
            if check := getattr(module, "check", None):
                check(values, model)
        problem = _problem(model, values)
    for key, value in _model_values(model, name).items():
        if parameter := declarations.get(key) or catalogue.find(key, catalogue.common_parameters()):
            values[key], declarations[key] = value, parameter
    values["filter.weights"] = values["filter.weights"] or [1.0] * problem.m
    settings = _settings(values)
    return Config(values, declarations, problem, settings, ros_values, given, function_model)


def _model(values: Values, function_model: Model | None) -> Model:
    name = values["system.model"]
    if name is None:
        model = written_model(values)
    else:
        model = amended(function_model or catalogue.built_ins()[name].build(values), values)
    ranges = {state: tuple(ends) for state, ends in section(values, "system.ranges").items()}
    start = values["system.initial_state"]
    return replace(
        model,
        horizon=values["backup.horizon"] or model.horizon,
        steps=values["backup.steps"] or model.steps,
        ranges={**model.ranges, **ranges},
        initial_state=model.initial_state if start is None else start,
    )


def _problem(model: Model, values: Values) -> Problem:
    try:
        problem = Problem(model)
    except ConfigError as error:  # the core knows names, not keys
        state = re.match(r"the dynamics of '(\w+)'", str(error))
        if state and (key := f"system.dynamics.{state[1]}") in values:
            raise ConfigError(f"{key}: {error}") from None
        raise
    corners = 2 ** len(section(values, "system.disturbance"))
    rows = model.steps * len(problem.safe_names) * len(problem.backups) * corners
    if rows > MAX_ROWS:
        raise ConfigError(
            "backup.steps times the constraints, the policies and the corners of the disturbance "
            f"is {rows}, and the limit is {MAX_ROWS}"
        )
    return problem


def _model_values(model: Model, name: str | None) -> dict[str, Any]:
    """The model's own numbers under their keys, so that they can be read and tuned."""
    values: dict[str, Any] = {"backup.horizon": float(model.horizon), "backup.steps": model.steps}
    if is_open(name):
        values["system.input_min"] = [float(limit) for limit in model.input_min]
        values["system.input_max"] = [float(limit) for limit in model.input_max]
        values |= {f"constants.{key}": float(value) for key, value in model.constants.items()}
    return values


def _settings(values: Values) -> Settings:
    return Settings(
        rate=values["rate"],
        alpha=values["filter.alpha"],
        solver=values["filter.solver"],
        weights=tuple(values["filter.weights"]),
        certify=values["filter.certify"],
        delay=values["filter.delay"],
        disturbance=section(values, "system.disturbance"),
        margin=values["filter.margin"],
        slow_only=values.get("robot.keep_curvature", False),
        compile=values["filter.compile"],
    )
