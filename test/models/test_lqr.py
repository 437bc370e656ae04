from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
import yaml
from scipy.integrate import solve_ivp

from backup_cbf_ros.config import SafetyFilter, load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Body, Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.design.lqr import lqr_backup
from backup_cbf_ros.obstacles.footprint import Footprint
from support import quadrotor_plant


def second_order(acceleration, limit=1.0, wall=10.0):
    return Model(
        states=["s", "v"],
        inputs=["u"],
        dynamics=lambda x, u, c: [x[1], acceleration(*x) + u[0]],
        input_min=[-limit],
        input_max=[limit],
        safe_set=lambda x, c: {"wall": wall - x[0]},
        backups={},
        horizon=2.0,
    )


def coasting(s, v):
    return 0.0


def rim(design, count=200):
    directions = np.random.default_rng(1).normal(size=(count, len(design.state)))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return design.state + directions @ np.linalg.inv(np.linalg.cholesky(design.shape))


def level(design, states):
    return np.sum((states - design.state) @ design.shape * (states - design.state), axis=-1)


def extent(design, direction):
    return np.sqrt(direction @ np.linalg.solve(design.shape, direction))


def test_the_double_integrator_gets_the_textbook_gain():
    design = lqr_backup(second_order(coasting), [0, 0], [0])
    assert design.gain == pytest.approx(np.array([[1, np.sqrt(3)]]))
    assert design.shape / design.shape[0, 1] == pytest.approx(
        np.array([[np.sqrt(3), 1], [1, np.sqrt(3)]])
    )


def test_the_ellipsoid_nearly_fills_the_input_limits():
    design = lqr_backup(second_order(coasting, limit=0.7), [2, 0], [0])
    assert 0.9 * 0.7 < extent(design, design.gain[0]) <= 0.7


def test_the_ellipsoid_nearly_touches_the_safe_set():
    design = lqr_backup(second_order(coasting, wall=2.1), [2, 0], [0])
    assert 0.09 < extent(design, np.array([1.0, 0.0])) <= 0.1


def test_the_nonlinear_model_limits_the_ellipsoid_where_its_linearisation_would_not():
    def runaway(s, v):
        return s**3

    def escapes(design):
        def flow(_, x):
            return [x[1], runaway(*x) - design.gain[0] @ x]

        ends = [solve_ivp(flow, (0, 0.05), x, rtol=1e-9).y[:, -1] for x in rim(design, 60)]
        return level(design, np.array(ends)).max() > 1

    design = lqr_backup(second_order(runaway, limit=50.0), [0, 0], [0])
    assert not escapes(design)
    assert escapes(replace(design, shape=design.shape / 1.3**2))


def test_sixteen_states_stay_in_their_ellipsoid_on_an_independent_plant():
    model = load_config(find_config("quadrotor")).problem.model
    hover = quadrotor_plant.hovering((4.69, 0.0, 2.0))  # 1 cm from the fence
    design = lqr_backup(model, hover, hover[12:], input_weights=[100] * 4, rate=200)
    assert 0.009 < extent(design, np.eye(16)[0]) <= 0.01
    for x in rim(design, 50):
        command = design.command - design.gain @ (x - design.state)
        assert ((command >= 0) & (command <= 1)).all()
        held = solve_ivp(
            lambda _, y, u=command: quadrotor_plant.rate(y, u), (0, 0.005), x, rtol=1e-8
        )
        assert level(design, held.y[:, -1]) < 1


def test_the_yaml_is_the_same_backup_and_guards_a_pendulum(tmp_path):
    model = second_order(lambda s, v: 9.81 * ca.sin(s), limit=8.0, wall=0.4)
    design = lqr_backup(model, [-0.1, 0], [9.81 * np.sin(0.1)])
    parameters = {
        "system": {
            "states": ["s", "v"],
            "inputs": ["u"],
            "dynamics": {"s": "v", "v": "9.81 * sin(s) + u"},
            "input_min": [-8.0],
            "input_max": [8.0],
        },
        "safe_set": {"wall": "0.4 - s"},
        "filter": {"alpha": 20.0},
        "backup": yaml.safe_load(design.to_yaml()) | {"horizon": 2.0},
    }
    path = tmp_path / "pendulum.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    safety = SafetyFilter.from_yaml(path)

    from_text, from_python = safety.problem, Problem(replace(model, backups={"a": design.backup}))
    for part in ("policies", "terminal_sets"):
        text, python = (
            np.array(getattr(problem, part)[0](rim(design).T, problem.parameters))
            for problem in (from_text, from_python)
        )
        assert text == pytest.approx(python, abs=1e-6)

    x, furthest = np.array([-0.1, 0.0]), -np.inf
    for _ in range(250):
        (u,) = safety.filter(x, [8.0]).command
        path = solve_ivp(lambda _, y, u=u: [y[1], 9.81 * np.sin(y[0]) + u], (0, 0.02), x, rtol=1e-9)
        x, furthest = path.y[:, -1], max(furthest, path.y[0].max())
    assert 0.35 < furthest <= 0.4


PLAIN = second_order(coasting)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"state": [0, 1]}, "not an equilibrium: the rate of 's' is 1"),
        ({"state": [11, 0]}, "not inside the safe set: 'wall'"),
        ({"state": [0]}, "state has 1 values, not 2"),
        ({"command": [np.nan]}, "command is not finite"),
        ({"state_weights": [1, 0]}, "must be positive"),
        ({"rate": 0}, "rate must be positive"),
        ({"input_weights": [1e-4], "rate": 2.0}, "raise the rate"),
        ({"model": replace(PLAIN, input_min=[0.0])}, "'u' must be strictly between"),
        ({"model": replace(PLAIN, dynamics=lambda x, u, c: [x[0], u[0]])}, "no linear feedback"),
        ({"model": replace(PLAIN, dynamics=lambda x, u, c: [0, u[0]])}, "no linear feedback"),
        ({"model": replace(PLAIN, body=Body(Footprint(0.1), lambda c: 0.0))}, "obstacles"),
    ],
)
def test_what_cannot_be_designed_is_refused_with_its_cause(changes, message):
    with pytest.raises(ConfigError, match=message):
        lqr_backup(**{"model": PLAIN, "state": [0, 0], "command": [0]} | changes)
