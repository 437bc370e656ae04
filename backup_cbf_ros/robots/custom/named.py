"""A model that `system.model` names: a built-in robot, or a user's Python function."""

import importlib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Constants, Model, Symbols
from backup_cbf_ros.expressions.formulas import Formulas, check_names, names_used
from backup_cbf_ros.obstacles.points import Body
from backup_cbf_ros.parameters.declaration import Values, members, section
from backup_cbf_ros.parameters.outlines import check_footprint
from backup_cbf_ros.parameters.spelling import error_in, refusal, suggest

_WRITTEN_ONLY = (
    *("system.states", "system.inputs", "system.dynamics."),
    *("backup.polic", "backup.terminal_set."),
)


def call_function(name: str) -> Model:
    """Import and call `package.module:function`."""
    module_name, _, function_name = name.partition(":")
    with users_code(name):
        module = importlib.import_module(module_name)
        if not callable(function := getattr(module, function_name, None)):
            options = [word for word in dir(module) if not word.startswith("_")]
            hint = suggest(function_name, options)
            raise error_in(
                "system.model", f"{module_name} has no function '{function_name}'.{hint}"
            )
        model = function()
    if not isinstance(model, Model):
        raise error_in("system.model", f"{name} returned {type(model).__name__}, not a Model")
    if isinstance(model.body, Body):
        check_footprint("system.model", model.body.footprint)
    return model


@contextmanager
def users_code(name: str) -> Iterator[None]:
    """Report a failure in a user's model as bad input, with the line of theirs that raised it."""
    try:
        yield
    except ConfigError:
        raise
    except (Exception, SystemExit) as error:
        stem = name.partition(":")[0].rpartition(".")[2]
        frames = [f for f in traceback.extract_tb(error.__traceback__) if stem in f.filename]
        message = f"system.model: {name} raised {type(error).__name__}"
        if frames:
            message += f" at {frames[-1].filename}:{frames[-1].lineno}"
        message += f": {str(error).strip()[:300]}"
        if isinstance(error, ModuleNotFoundError):
            message += ". Install it, or add its folder to PYTHONPATH"
        raise ConfigError(message, "system.model") from error


def amended(model: Model, values: Values, built_in: bool = False) -> Model:
    """The model with the configuration's constants, limits and further constraints.

    The limits and constants of one that is `built_in` come from keys of its own.
    """
    name = values["system.model"]
    closed = ("system.input_min", "system.input_max") if built_in else ()
    for key, value in values.items():
        if value is not None and key.startswith(_WRITTEN_ONLY + closed):
            raise refusal(key, f"cannot be set with system.model: {name} has its own")
    given = section(values, "constants")
    added = [constant for constant in given if constant not in model.constants]
    used = names_used(values)
    for constant in given:
        if constant in model.constants and built_in:
            raise refusal(f"constants.{constant}", f"belongs to {name}: use the robot's own keys")
        if constant in added and constant not in used:
            hint = "" if built_in else suggest(constant, model.constants)
            raise refusal(f"constants.{constant}", f"is not a constant of {name}.{hint}")
    model = replace(
        model,
        constants={**model.constants, **given},
        input_min=values["system.input_min"] or model.input_min,
        input_max=values["system.input_max"] or model.input_max,
    )
    has_formulas = section(values, "safe_set") or section(values, "definitions")
    return _with_constraints(model, values, added) if has_formulas else model


def _with_constraints(model: Model, values: Values, added: list[str]) -> Model:
    definitions = members(values, "definitions")
    own = [name for name in model.constants if name in definitions and name not in added]
    states = [name for name in model.states if name.isidentifier()]
    check_names({"system.model": states + own, "constants": added, "definitions": definitions})
    formulas = Formulas(values, model.states, model.inputs, list(model.constants))
    further = formulas.constraints("safe_set")

    def safe_set(x: Symbols, c: Constants) -> dict[str, Scalar]:
        first, second = model.safe_set(x, c), further(x, c)
        for name in second:
            if name in first:
                raise error_in(f"safe_set.{name}", "the model has a constraint of that name")
        return {**first, **second}

    return replace(model, safe_set=safe_set)
