"""A base's figures under their keys, and its problem with worse ones."""

import math
from collections.abc import Mapping
from dataclasses import replace

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.robots.ground.base import REST_SPEED
from backup_cbf_ros.robots.ground.model_check.axis import worst
from backup_cbf_ros.robots.ground.turning import REST_TURN_RATE

_NAMES = "delay", "lag", "braking", "reverse_lag", "reverse_braking", "acceleration"
_FORWARD = dict(zip(_NAMES, _NAMES, strict=True))
_SIDEWAYS = {name: name.removeprefix("reverse_") for name in _NAMES}
_TURNING = {name: key if key == "delay" else f"turn_{key}" for name, key in _SIDEWAYS.items()}
# For each command but a car's steering: its row of `travel`, and the base's name for each figure.
AXES = {"v": (0, _FORWARD), "vx": (0, _FORWARD), "vy": (1, _SIDEWAYS), "omega": (2, _TURNING)}
_FOLLOWERS = {"reverse_braking": "braking", "reverse_lag": "lag", "turn_lag": "lag"}  # if unset
_USABLE = 0.95  # of the horizon


def figures_of(values: Values, problem: Problem, settings: Settings) -> dict[str, float]:
    """The figures as a user writes them, which is with no reserve taken off."""
    constants = problem.model.constants
    keys = {key for _, names in AXES.values() for key in names.values() if key in constants}
    return {"delay": settings.delay} | {key: constants[key] / _share(values, key) for key in keys}


def worsened(
    values: Values, problem: Problem, settings: Settings, found: Mapping[str, float]
) -> tuple[Problem, Settings]:
    """With the worse of each figure, and no more speed than the compiled horizon can stop from."""
    model, found = problem.model, dict(found)
    for key, leader in _FOLLOWERS.items():
        if leader in found and values[f"robot.{key}"] is None:
            found[key] = worst(key, found[leader], found.get(key, found[leader]))
    delay, c = max(settings.delay, found.pop("delay", 0.0)), dict(model.constants)
    c |= {key: worst(key, c[key], value * _share(values, key)) for key, value in found.items()}
    if "swerve_curvature" in c:
        c["swerve_curvature"] = min(c["swerve_curvature"], c["turn_braking"] / c["braking"])
    lower, upper = list(model.input_min), list(model.input_max)
    for i, command in enumerate(model.inputs):
        if command not in AXES:
            continue
        rest = REST_TURN_RATE if command == "omega" else REST_SPEED / math.sqrt(problem.m - 1)
        for limits, side in ((upper, ""), (lower, "reverse_")):
            lag, braking = (AXES[command][1][side + name] for name in ("lag", "braking"))
            if (c[lag], c[braking]) != (model.constants[lag], model.constants[braking]):
                top = _stoppable(_USABLE * model.horizon, rest, c[lag], c[braking])
                limits[i] = min(max(limits[i], -top), top)
    model = replace(model, constants=c, input_min=lower, input_max=upper)
    return problem.with_numbers(model), replace(settings, delay=delay)


def _share(values: Values, key: str) -> float:
    return float(1 - values["robot.reserve"]) if "braking" in key else 1.0


def _stoppable(seconds: float, rest: float, lag: float, braking: float) -> float:
    """The speed whose `stopping_time` is `seconds`."""
    knee = max(braking * lag, rest)
    decay = lag * math.log(knee / rest)
    return rest * math.exp(seconds / lag) if seconds < decay else knee + braking * (seconds - decay)
