"""A checked configuration: its values, and the problem and settings that they describe."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

from backup_cbf_ros.config import assembly, catalogue
from backup_cbf_ros.config.values import resolve, with_overrides
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.expressions.formulas import names_used
from backup_cbf_ros.parameters.declaration import Parameter, Values, section
from backup_cbf_ros.parameters.spelling import suggest
from backup_cbf_ros.robots.custom.named import users_code
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.robots.table import ROBOTS, robot_named


@dataclass(frozen=True, eq=False)
class Config:
    """All that a filter, a node or a tool needs to know.

    Attributes:
        values: Every dotted key, with the defaults and the model's own numbers filled in.
        declarations: Those of the same keys.
        problem: The traced model.
        settings: The rate and the `filter.*` keys.
        given: Only the keys that the user set.
        ros_values: ROS's own keys, such as use_sim_time, unchecked.
        function_model: What a user's function returned, so that it runs only once.
    """

    values: Values
    declarations: Mapping[str, Parameter] = field(repr=False)
    problem: Problem = field(repr=False)
    settings: Settings = field(repr=False)
    given: Values = field(repr=False)
    ros_values: Values = field(repr=False)
    function_model: Model | None = field(repr=False)

    @property
    def robot(self) -> Robot:
        """What the family of `system.model` knows besides the model."""
        return robot_named(self.values.get("system.model"))

    @property
    def measured(self) -> Sequence[str]:
        """The names of the states that the filter is given. It keeps any others itself."""
        return self.robot.measured(self.problem.model)

    def updated(self, overrides: Values) -> "Config":
        """A copy with `overrides` of any keys. The horizon and the steps stay, unless named."""
        pinned = {key: self.values[key] for key in ("backup.horizon", "backup.steps")}
        given = with_overrides({**self.ros_values, **self.given, **pinned}, overrides)
        same_model = str(given.get("system.model")) == self.values["system.model"]
        config = _build(given, self.function_model if same_model else None)
        refuse_idle_constants(config, known=self.values)
        return config


def config_from_values(values: Values) -> Config:
    """Check a mapping from dotted keys to values. None leaves a key at its default."""
    return _build(with_overrides({}, values), None)


def refuse_idle_constants(config: Config, known: Values) -> None:
    """An override that brings a new constant which nothing uses is a slip of the keyboard."""
    if config.values["system.model"] is None:  # a named model refuses every idle constant
        before, used = section(known, "constants"), names_used(config.values)
        for name in section(config.values, "constants"):
            if name not in before and name not in used:
                key, hint = f"constants.{name}", suggest(name, before)
                raise ConfigError(f"unknown key '{key}': nothing uses it.{hint}", key)


def _build(given: dict[str, Any], function_model: Model | None) -> Config:
    ros_values = {key: given.pop(key) for key in list(given) if catalogue.belongs_to_ros(key)}
    values, declarations = resolve(given)
    given = {key: values[key] for key in given}
    name = values["system.model"]
    if name is not None and name not in ROBOTS:
        function_model = function_model or robot_named(name).build(values)
    with users_code(name) if function_model else nullcontext():
        model = assembly.build_model(values, function_model)
        assembly.check_across_keys(values, model)
        problem = assembly.build_problem(values, model)
    for key, value in assembly.model_values(values, model).items():
        if parameter := declarations.get(key) or catalogue.find(key, catalogue.common_parameters()):
            values[key], declarations[key] = value, parameter
    settings = assembly.build_settings(values)
    return Config(values, declarations, problem, settings, given, ros_values, function_model)
