import math

import casadi as ca
import pytest

from backup_cbf_ros import Backup, Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.safety_filter import SafetyFilter

LANE = {
    "states": ["Y", "v", "psi"],
    "inputs": ["a", "r"],
    "dynamics": lambda x, u, c: [x[1] * ca.sin(x[2]), u[0], u[1]],
    "input_min": [-3.0, -0.5],
    "input_max": [3.0, 0.5],
    "constants": {"Y_max": 1.8},
    "safe_set": lambda x, c: {
        "left": c["Y_max"] - x[0],
        "right": c["Y_max"] + x[0],
        "heading_left": math.pi / 3 - x[2],
        "heading_right": math.pi / 3 + x[2],
    },
    "backups": {
        "centre": Backup(
            lambda x, c: [5 - x[1], -0.5 * x[0] - 2.4 * x[2]],
            lambda x, c: {
                "centred": 0.25 - (x[0] ** 2 + 2 * x[0] * x[2] + 5 * x[2] ** 2),
                "cruising": 1 - (x[1] - 5) ** 2,
            },
        )
    },
    "horizon": 4.0,
}

CART = {
    "states": ["s", "v"],
    "inputs": ["u"],
    "dynamics": lambda x, u, c: [x[1], u[0]],
    "input_min": [-1.0],
    "input_max": [1.0],
    "safe_set": lambda x, c: {"wall": 10 - x[0]},
    "backups": {
        "brake": Backup(
            lambda x, c: [ca.if_else(x[1] > 0, -1, 0)], lambda x, c: {"stopped": 0.05 - x[1]}
        )
    },
    "horizon": 6.0,
}


def factory(fields):
    """Makes filters: a keyword changes the model if it is a field of one, else the settings."""

    def make(**changes):
        model = {key: changes.pop(key) for key in list(changes) if key in Model.__annotations__}
        return SafetyFilter.from_problem(Problem(Model(**{**fields, **model})), Settings(**changes))

    return make


@pytest.fixture
def lane():
    return factory(LANE)


@pytest.fixture
def cart():
    return factory(CART)
