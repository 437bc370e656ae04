"""A change of live keys, checked in far less time than a control period."""

from typing import Any

from backup_cbf_ros.config import assembly, catalogue
from backup_cbf_ros.config.config import Config
from backup_cbf_ros.config.conversion import convert
from backup_cbf_ros.config.values import flattened, is_readable, with_defaults, with_overrides
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.declaration import Parameter, Values
from backup_cbf_ros.parameters.sensor import SECTIONS, sensor_settings

_OUTSIDE_THE_MODEL = (
    "filter.",
    "system.disturbance.",
    "system.state_error.",
    "state.",
    "command.",
    "guard.",
)
_SENSING = (*SECTIONS, "obstacles.")


def tuned(config: Config, overrides: Values) -> Config:
    """Like `Config.updated`, for live keys only, and without tracing the model again."""
    changes, own = _changes(config, overrides), config.robot.parameters
    come_or_go = [
        key
        for key, value in changes.items()
        if key not in config.values or (value is None and not key.startswith(SECTIONS))
    ]
    _keep_sensors(config, changes)
    if not all(catalogue.find(key, own) and is_readable(key) for key in come_or_go):
        return config.updated(changes)
    given = with_overrides(config.given, changes)
    values, declarations, problem = (
        {**config.values, **changes},
        config.declarations,
        config.problem,
    )
    if come_or_go:  # a robot's own live keys are data to its model
        values, declarations = _with_members(config, given, values)
    if not all(key.startswith(_OUTSIDE_THE_MODEL + _SENSING) for key in changes):
        start = {"system.initial_state": problem.model.initial_state}  # costly to find again
        rebuild = config.robot.rebuild
        given_model = rebuild(values, problem.model) if rebuild else config.function_model
        model = assembly.build_model(values | start, given_model)
        if list(model.constants) != list(problem.model.constants):
            raise _needs_restart(", ".join(changes))
        problem = problem.with_numbers(model)
    assembly.check_across_keys(values, problem.model)
    settings = assembly.build_settings(values)
    return Config(
        values, declarations, problem, settings, given, config.ros_values, config.function_model
    )


def split_facts(config: Config, overrides: Values) -> tuple[Values, Values]:
    """The `overrides` that report what is so, such as an obstacle, and those that are choices."""
    facts: dict[str, Any] = {}
    choices: dict[str, Any] = {}
    for key, value in flattened(overrides).items():
        parameter = catalogue.find(key, config.robot.parameters)
        (facts if parameter and parameter.is_fact else choices)[key] = value
    return facts, choices


def _with_members(
    config: Config, given: Values, changed: Values
) -> tuple[dict[str, Any], dict[str, Parameter]]:
    """The values and the declarations, with the robot's own keys as `given` now implies them."""
    own = config.robot.parameters
    values, declarations = with_defaults(given, own)
    names = {parameter.name for parameter in own}
    common = {key: each for key, each in config.declarations.items() if each.name not in names}
    kept = {key: changed[key] for key in common}
    return kept | values, common | declarations


def _changes(config: Config, overrides: Values) -> Values:
    """The overrides that differ from the present values. Unknown keys stay, to be refused."""
    changes, own = {}, config.robot.parameters
    for key, value in flattened(overrides).items():
        parameter = config.declarations.get(key)
        parameter = parameter or catalogue.find(key, (*own, *catalogue.common_parameters()))
        is_optional = parameter in own or key.startswith(SECTIONS)
        if is_optional and isinstance(value, list | tuple) and not value:
            value = None  # ROS has no other way to unset a key
        if parameter and value is not None:
            value = convert(key, parameter, value)
        if parameter and value == config.values.get(key):
            continue
        if catalogue.belongs_to_ros(key) or (parameter and not parameter.live):
            raise _needs_restart(key)
        changes[key] = value
    return changes


def _keep_sensors(config: Config, changes: Values) -> None:
    """The node subscribes at start, and any key under a new name would make a sensor."""
    keys = [key for key in changes if key.startswith(SECTIONS) and catalogue.is_declared(key)]
    if keys:
        values = {**config.values, **{key: changes[key] for key in keys}}
        before, after = ({s.key for s in sensor_settings(each)} for each in (config.values, values))
        for key in keys:
            if key.rpartition(".")[0] in before ^ after:
                raise ConfigError(f"{key} would add or remove a sensor, which needs a restart", key)


def _needs_restart(key: str) -> ConfigError:
    return ConfigError(f"{key} cannot change like this while the filter runs: restart with it", key)
