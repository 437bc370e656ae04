"""Hamilton-Jacobi sets beside closed forms, on small grids."""

import dataclasses

import casadi as ca
import numpy as np
import pytest

pytest.importorskip("hj_reachability", reason="needs the [study] extra")

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.model import Actuator, Backup, Model
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.study import hamilton_jacobi
from backup_cbf_ros.study.grid import Grid
from backup_cbf_ros.study.sets import UNEXPLAINED, measure_sets, outside_largest


def solve(dynamics, safe, limits, box, cells, disturbance=None, **more):
    """The value function, and the centres of its cells with one row for each state."""
    backup = Backup(lambda x, c: [0.0] * len(limits), lambda x, c: {"any": 1.0})
    model = Model(
        [f"x{i}" for i in range(len(box))],
        [f"u{i}" for i in range(len(limits))],
        lambda x, u, c: dynamics(*x, *u),
        *zip(*limits, strict=True),
        lambda x, c: dict(zip("ab", safe(*x), strict=False)),
        {"idle": backup},
        horizon=4.0,
        **more,
    )
    grid = Grid(*np.array(box, dtype=float).T, (cells,) * len(box))
    states = np.moveaxis(grid.evaluate(lambda x: x), -1, 0)
    return hamilton_jacobi.solve(Problem(model), grid, disturbance), states


def assert_same_set(value, exact, tolerance):
    clear = np.abs(exact) > tolerance
    assert 0.1 < np.mean(exact[clear] > 0) < 0.9
    assert value.settled
    np.testing.assert_array_equal(value.in_box[clear] > 0, exact[clear] > 0)


def stopping_room(s, v, braking):
    return 3 - s - np.maximum(v, 0) ** 2 / (2 * braking)


@pytest.mark.parametrize("push", [0.0, 0.5])
def test_a_mass_with_uneven_limits_and_a_disturbance(push):
    value, (s, v) = solve(
        lambda s, v, u: [v, u],
        lambda s, v: [3 - s],
        [(-1.5, 4)],
        [(0, 4), (-1, 3)],
        41,
        {"x1": push},
    )
    assert_same_set(value, stopping_room(s, v, 1.5 - push), 0.03)


def test_an_unstable_state_behind_a_servo():
    servo = Actuator(lambda x, u, c: [u[0] - 2 * x[0]], lambda x, u, c: [u[0] + 2 * x[0]])
    value, (x,) = solve(
        lambda x, u: [3 * x + u], lambda x: [2 - x, 2 + x], [(-1, 1)], [(-2, 2)], 101, servo=servo
    )
    assert_same_set(value, 1 - np.abs(x), 0.05)


def test_four_states():
    value, (s, v, r, w) = solve(
        lambda s, v, r, w, a, b: [v, a, w, b],
        lambda s, v, r, w: [3 - s, 3 - r],
        [(-1, 1), (-2, 2)],
        [(0, 4), (-1, 2)] * 2,
        7,
    )
    assert_same_set(value, np.minimum(stopping_room(s, v, 1), stopping_room(r, w, 2)), 0.2)


def test_an_angle_wraps_and_so_does_its_table():
    value, (y, psi) = solve(
        lambda y, psi, u: [ca.sin(psi), u],
        lambda y, psi: [2 - y],
        [(-1, 1)],
        [(0, 3), (-2, 4.2832)],
        41,
    )
    assert value.periodic == (False, True)
    assert_same_set(value, 2 - y - (np.sin(psi) > 0) * (1 - np.abs(np.cos(psi))), 0.08)
    for turns in (-1, 0, 3):
        states = np.array([y.ravel(), psi.ravel() + turns * 6.2832])
        np.testing.assert_allclose(
            value.function()(states).T, value.in_box.reshape(-1, 1), atol=1e-9
        )


def test_a_set_that_keeps_shrinking_is_flagged():
    value, _ = solve(lambda x, u: [1 + u], lambda x: [30 - x], [(-0.1, 0.1)], [(0, 30)], 31)
    assert not value.settled


@pytest.mark.parametrize(
    ("dynamics", "safe"),
    [
        (lambda x, u: [ca.sqrt(x) + u], lambda x: [1 - x]),
        (lambda x, u: [u], lambda x: [1 - x, ca.sqrt(x)]),
        (lambda x, u: [1e9 * x + u], lambda x: [1 - x]),
    ],
)
def test_a_model_that_would_stall_the_solver_is_refused(dynamics, safe):
    with pytest.raises(BackupCbfError, match=r"at x0=.*system\.ranges"):
        solve(dynamics, safe, [(-1, 1)], [(0, 2)], 11)


def test_a_backup_set_that_claims_too_much_is_reported():
    sets = measure_sets(SafetyFilter.from_yaml(shipped_configs()["double_integrator"]), 31)
    assert UNEXPLAINED not in [each.reason for each in outside_largest("", sets, sets.backup)]
    wrong = dataclasses.replace(sets, h_path=sets.safe, h_terminal=sets.safe)
    found = {each.reason: each for each in outside_largest("", wrong, wrong.backup)}
    s, v = found[UNEXPLAINED].states.T
    assert len(s) > 50
    assert (s + v**2 / 2 > 10).all()
