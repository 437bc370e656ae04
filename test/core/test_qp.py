"""One set of tests for every solver."""

import numpy as np
import pytest
from scipy.optimize import minimize

from backup_cbf_ros import ConfigError
from backup_cbf_ros.core import qp

BOX = np.full(2, -1.0), np.full(2, 1.0)
every_solver = pytest.mark.parametrize("name", qp.BACKENDS)


@every_solver
@pytest.mark.parametrize("size", [1, 2, 4])
def test_random_problems_agree_with_scipy(name, size):
    random, solver = np.random.default_rng(size), qp.Solver(name, size)
    for _ in range(20):
        normals = random.normal(size=(30, size))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        inside = random.uniform(-0.9, 0.9, size)
        bounds = normals @ inside - random.uniform(0.01, 1, 30)
        rows = {"type": "ineq", "fun": lambda z, a=normals, b=bounds: a @ z - b}
        best = minimize(
            lambda z: z @ z, inside, bounds=[(-1, 1)] * size, constraints=rows, tol=1e-13
        )
        z = solver.solve(normals, bounds, -np.ones(size), np.ones(size))
        assert z == pytest.approx(best.x, abs=1e-5)


@every_solver
def test_a_limit_can_be_active(name):
    z = qp.Solver(name, 2).solve(np.array([[0.8, 0.6]]), np.array([1.34]), *BOX)
    assert z == pytest.approx([1.0, 0.9], abs=1e-6)


@every_solver
@pytest.mark.parametrize("bound", [2.0, np.nan, np.inf])
def test_an_impossible_problem_has_no_answer(name, bound):
    assert qp.Solver(name, 2).solve(np.array([[1.0, 0.0]]), np.array([bound]), *BOX) is None


def crash(*_):
    raise RuntimeError("inside the solver")


@pytest.mark.parametrize(
    "backend",
    [
        lambda *_: None,
        lambda *_: np.full(2, np.nan),
        lambda *_: np.zeros(2),  # the legacy command
        lambda *_: np.array([0.0, -50.0]),  # meets the rows, but not the limits
        crash,
    ],
)
def test_a_wrong_answer_gives_the_backup_policy(lane, monkeypatch, backend):
    monkeypatch.setitem(qp.BACKENDS, "daqp", lambda size: backend)
    result = lane(alpha=1.0).filter([0.7, 3.1, 0.2], [-3.0, 0.5])  # a row and a limit bind
    assert (result.mode, result.reason) == ("backup", "the QP has no checked answer")
    assert result.command == pytest.approx([1.9, -0.5])


def test_an_unknown_solver_is_named_with_the_choices():
    with pytest.raises(ConfigError, match="'quadprog'.*daqp, osqp"):
        qp.Solver("quadprog", 2)
