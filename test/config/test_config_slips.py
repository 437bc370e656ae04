"""What people type by habit is taken, and what is plainly a slip is refused."""

import math

import numpy as np
import pytest

from backup_cbf_ros import ConfigError, SafetyFilter, load_config
from backup_cbf_ros.config.shipped import shipped_configs
from support.config_files import CART, write

FUNCTIONS = """
import casadi as ca
from backup_cbf_ros import Backup, Body, Footprint, Model

def model(terms=1, body=None):
    wave = lambda x: sum(ca.sin(k * x) for k in range(2, 2 + terms))
    hold = Backup(lambda x, c: [0.0], lambda x, c: {"held": 1.0})
    return Model(
        ["x", "y", "yaw"], ["u"], lambda x, u, c: [u[0] + wave(x[0]), 0, 0], [-1], [1],
        lambda x, c: {"wall": 1 - x[0]}, {"hold": hold}, 1.0, body=body,
    )

def large():
    return model(1000)

def too_large():
    return model(1500)

def in_millimetres():
    return model(body=Body(Footprint(250.0), lambda c: 0.05))
"""


def box(length, width):
    corners = [(length, width), (-length, width), (-length, -width), (length, -width)]
    return {"robot.footprint": (np.array(corners) / 2).tolist(), "robot.radius": None}


def test_a_shipped_robot_loads_by_name_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "turtlebot4").mkdir()  # as in a workspace
    shipped = load_config(shipped_configs()["turtlebot4"])
    assert SafetyFilter.from_yaml("turtlebot4").config.values == shipped.values
    (tmp_path / "jackal").write_text(CART)
    assert load_config("jackal").problem.states == ("y", "v")
    with pytest.raises(ConfigError, match="Did you mean 'turtlebot4'"):
        load_config("turtelbot4")


def test_numbers_take_pi(tmp_path):
    path = write(tmp_path, CART + "    system.ranges.y: [-pi, 2*pi/3]\n")
    assert load_config(path).problem.model.ranges["y"] == (-math.pi, 2 * math.pi / 3)


@pytest.mark.parametrize("text", ["pi/0", "pi * v", "pi pi", "__import__('os').pi", "2pi"])
def test_other_text_is_no_number(text):
    with pytest.raises(ConfigError, match=r"system\.ranges\.psi must be a finite number"):
        load_config("lane_keeping", {"system.ranges.psi": [-4.0, text]})


def test_hypot_has_a_slope_at_zero_and_keeps_a_nan():
    safety = SafetyFilter.from_yaml("lane_keeping", {"safe_set.disc": "1.5 - hypot(Y, psi, 0)"})
    problem = safety.problem
    disc = problem.safe_names.index("disc")
    assert float(problem.safe_set([3, 5, 4], problem.parameters)[disc]) == -3.5
    assert math.isnan(problem.safe_set([math.nan, 5, 4], problem.parameters)[disc])
    assert np.isfinite(safety.rows([0.0, 5.0, 0.0]).normals).all()
    assert safety.filter([0.0, 5.0, 0.0], [0.1, 0.01]).mode == "pass"


@pytest.mark.parametrize("size", [(700, 500), (70, 70), (700, 0.5)])
def test_a_footprint_in_millimetres_is_refused(size):
    with pytest.raises(ConfigError, match=r"robot\.footprint .* not in millimetres"):
        load_config("jackal", box(*size))


def test_a_long_vehicle_is_no_slip():
    assert load_config("jackal", box(45, 3)).problem.model.body.footprint.lever > 22


def test_a_function_has_the_limits_of_a_file(tmp_path, monkeypatch):
    (tmp_path / "sized_models.py").write_text(FUNCTIONS)
    monkeypatch.syspath_prepend(tmp_path)
    path = write(tmp_path, "/**: {ros__parameters: {system.model: 'sized_models:large'}}")
    assert load_config(path).problem.n == 3
    with pytest.raises(ConfigError, match="past the limit of 5000 terms"):
        load_config(path, {"system.model": "sized_models:too_large"})
    with pytest.raises(ConfigError, match="not in millimetres"):
        load_config(path, {"system.model": "sized_models:in_millimetres"})
