"""A change of live keys, checked in far less time than a control period."""

from dataclasses import replace

from backup_cbf_ros.config import assembly, catalogue
from backup_cbf_ros.config.config import Config
from backup_cbf_ros.config.conversion import convert
from backup_cbf_ros.config.values import flattened
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.parameters.declaration import Values

_OUTSIDE_THE_MODEL = ("filter.", "system.disturbance.", "system.state_error.", "state.", "command.")


def tuned(config: Config, overrides: Values) -> Config:
    """Like `Config.updated`, for live keys only, and without tracing the model again."""
    changes = _changes(config, overrides)
    if any(value is None or key not in config.values for key, value in changes.items()):
        return config.updated(changes)
    values, problem = {**config.values, **changes}, config.problem
    if not all(key.startswith(_OUTSIDE_THE_MODEL) for key in changes):
        model = assembly.build_model(values, config.function_model)
        if list(model.constants) != list(problem.model.constants):
            raise _needs_restart(", ".join(changes))
        problem = problem.with_numbers(model)
    assembly.check_across_keys(values, problem.model)
    settings, given = assembly.build_settings(values), {**config.given, **changes}
    return replace(config, values=values, problem=problem, settings=settings, given=given)


def _changes(config: Config, overrides: Values) -> Values:
    """The overrides that differ from the present values. Unknown keys stay, to be refused."""
    changes = {}
    for key, value in flattened(overrides).items():
        parameter = config.declarations.get(key)
        parameter = parameter or catalogue.find(key, catalogue.common_parameters())
        if parameter and value is not None:
            value = convert(key, parameter, value)
        if parameter and value == config.values.get(key):
            continue
        if catalogue.belongs_to_ros(key) or (parameter and not parameter.live):
            raise _needs_restart(key)
        changes[key] = value
    return changes


def _needs_restart(key: str) -> ConfigError:
    return ConfigError(f"{key} cannot change like this while the filter runs: restart with it")
