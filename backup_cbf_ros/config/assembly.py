"""Checked values, put together as the core's Model, Problem and Settings."""

from dataclasses import replace
from typing import Any

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.expressions.formulas import MAX_TERMS
from backup_cbf_ros.parameters import filter, sensing, system
from backup_cbf_ros.parameters.declaration import Values, section
from backup_cbf_ros.parameters.spelling import error_in, refusal
from backup_cbf_ros.robots.custom.named import amended
from backup_cbf_ros.robots.messages import ODOMETRY, Layouts, read_layouts
from backup_cbf_ros.robots.table import ROBOTS, robot_named

MAX_ROWS = 2_000_000  # constraint values of one cycle; bounds the memory


def build_model(values: Values, function_model: Model | None) -> Model:
    """The model. `function_model` is what a user's function returned, where one is named."""
    name = values["system.model"]
    if name is None and values["system.states"] is None:
        raise ConfigError(
            f"set system.model ({', '.join(ROBOTS)}, or package.module:function), "
            "or write the system out, starting with system.states"
        )
    model = function_model or robot_named(name).build(values)
    if name is not None:
        model = amended(model, values, built_in=name in ROBOTS)
    ranges = {state: tuple(ends) for state, ends in section(values, "system.ranges").items()}
    start = values["system.initial_state"]
    if start and model.initial_state and len(start) == len(robot_named(name).measured(model)):
        start = [*start, *model.initial_state[len(start) :]]
    return replace(
        model,
        horizon=values["backup.horizon"] or model.horizon,
        steps=values["backup.steps"] or model.steps,
        ranges={**model.ranges, **ranges},
        initial_state=model.initial_state if start is None else start,
    )


def check_across_keys(values: Values, model: Model) -> None:
    """The rules that tie keys to each other and to the model."""
    filter.check(values, model)
    state = layouts(values, model).state
    if values["state.twist_topic"] and state.type != ODOMETRY:
        raise refusal(
            "state.twist_topic", f"stands in for {ODOMETRY}, but the state is {state.type}"
        )
    robot = robot_named(values["system.model"])
    has_speed = robot.messages(model).twist_axes(model.inputs).get("linear.x") in model.states
    sensing.check(values, can_sense=robot.senses(model) and has_speed)
    system.check(values, model)


def layouts(values: Values, model: Model) -> Layouts:
    """The messages that a configuration gives or implies. Raises ConfigError."""
    robot = robot_named(values.get("system.model"))
    return read_layouts(values, replace(model, states=robot.measured(model)), robot.messages(model))


def standing_notes(values: Values, model: Model) -> list[str]:
    """What a user should know of a configuration that is valid."""
    own = robot_named(values.get("system.model")).notes(model)
    return [*own, *(note for layout in layouts(values, model) if (note := layout.warning))]


def build_problem(values: Values, model: Model) -> Problem:
    """Trace the model."""
    try:
        problem = Problem(model)
    except ConfigError as error:
        if error.key in values and not str(error).startswith(error.key):
            raise error_in(error.key, error) from None
        raise
    if values["system.model"] not in (None, *ROBOTS):  # expressions are counted as they are read
        _check_terms(problem)
    corners = 2 ** sum(len(section(values, f"system.{k}")) for k in ("disturbance", "state_error"))
    rows = model.steps * len(problem.safe_names) * len(problem.backups) * corners
    if rows > MAX_ROWS:
        raise refusal(
            "backup.steps",
            "times the constraints, the policies and the corners of the disturbance "
            f"is {rows}, and the limit is {MAX_ROWS}",
        )
    return problem


def _check_terms(problem: Problem) -> None:
    """Each number, name and operation counts once, however often its result is used."""
    parts = [problem.held, problem.safe_set, *problem.policies, *problem.terminal_sets]
    parts += [problem.to_command, problem.worst_step] if problem.model.servo else []
    terms = sum(part.n_instructions() for part in parts)
    if terms > MAX_TERMS:
        raise refusal(
            "system.model",
            f"has {terms} terms in its dynamics, safe set and backups, "
            f"which is past the limit of {MAX_TERMS} terms",
        )


def model_values(values: Values, model: Model) -> dict[str, Any]:
    """The numbers that follow from the model, under their keys, to be read and tuned."""
    own: dict[str, Any] = {
        "backup.horizon": float(model.horizon),
        "backup.steps": int(model.steps),
        "filter.weights": values["filter.weights"] or [1.0] * len(model.inputs),
    }
    if values["system.model"] not in ROBOTS:
        own["system.input_min"] = [float(limit) for limit in model.input_min]
        own["system.input_max"] = [float(limit) for limit in model.input_max]
        own |= {f"constants.{name}": float(value) for name, value in model.constants.items()}
    return own


def build_settings(values: Values) -> Settings:
    """How the filter is to run."""
    return Settings(
        rate=values["rate"],
        alpha=values["filter.alpha"],
        solver=values["filter.solver"],
        weights=tuple(values["filter.weights"]),
        certify=values["filter.certify"],
        delay=values["filter.delay"],
        disturbance=section(values, "system.disturbance"),
        state_error=section(values, "system.state_error"),
        margin=values["filter.margin"],
        slow_only=values.get("robot.keep_curvature", False),
        compile=values["filter.compile"],
    )
