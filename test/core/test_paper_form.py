"""The rollout and the rows against the paper's own equations, and its results as properties."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

LOWER, UPPER = np.array([-3.0, -0.5]), np.array([3.0, 0.5])
G = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
GAIN = np.array([[0.0, -1.0, 0.0], [-0.5, 0.0, -2.4]])
SAFE_GRADIENTS = np.array([[-1.0, 0, 0], [1.0, 0, 0], [0, 0, -1.0], [0, 0, 1.0]])
SAFE_OFFSETS = np.array([1.8, 1.8, np.pi / 3, np.pi / 3])
SMOOTH, SATURATING = [0.3, 5.5, 0.05], [0.2, 9.0, 0.3]


def drift(x):
    return np.array([x[1] * np.sin(x[2]), 0.0, 0.0])


def policy(x):
    return np.clip(GAIN @ x + [5.0, 0.0], LOWER, UPPER)


def full_flow(x0):
    """phi and the n x n matrix Q at the 101 checkpoints."""

    def rate(_, y):
        x, q = y[:3], y[3:].reshape(3, 3)
        jacobian = G @ (GAIN * ((policy(x) > LOWER) & (policy(x) < UPPER))[:, None])
        jacobian[0] += [0.0, np.sin(x[2]), x[1] * np.cos(x[2])]
        return np.r_[drift(x) + G @ policy(x), (jacobian @ q).ravel()]

    times = np.linspace(0, 4, 101)
    y = solve_ivp(
        rate, (0, 4), np.r_[x0, np.eye(3).ravel()], t_eval=times, rtol=1e-10, atol=1e-12
    ).y
    return y[:3].T, y[3:].T.reshape(-1, 3, 3)


def paper_rows(x, alpha=2.0):
    """`a @ u + b >= 0`, as printed: grad h (Q (f + g u) - f_pi) + alpha h."""
    flow, sensitivities = full_flow(x)
    a, b = [], []
    for phi, q in zip(flow, sensitivities, strict=True):
        a += list(SAFE_GRADIENTS @ q @ G)
        moved = q @ drift(x) - drift(phi) - G @ policy(phi)
        b += list(SAFE_GRADIENTS @ moved + alpha * (SAFE_GRADIENTS @ phi + SAFE_OFFSETS))
    y, v, psi = flow[-1]
    gradients = np.array([[-2 * y - 2 * psi, 0, -2 * y - 10 * psi], [0, -2 * (v - 5), 0]])
    values = np.array([0.25 - (y**2 + 2 * y * psi + 5 * psi**2), 1 - (v - 5) ** 2])
    a += list(gradients @ sensitivities[-1] @ G)
    b += list(gradients @ sensitivities[-1] @ drift(x) + alpha * values)
    return np.array(a), np.array(b)


def sample(count, seed):
    return np.random.default_rng(seed).uniform([-1.8, 0, -1], [1.8, 10, 1], (count, 3))


# Leaving saturation inside a step costs the sensitivity an error of the order of that step.
# Each tolerance is a share of the largest entry.
CASES = [(SMOOTH, 1, 1e-5), (SATURATING, 1, 3e-2), (SATURATING, 20, 3e-2 / 20)]


@pytest.mark.parametrize(("x", "finer", "tolerance"), CASES)
def test_tangents_are_the_full_sensitivity_times_g(lane, x, finer, tolerance):
    safety = lane(steps=100 * finer)
    flow, sensitivities = full_flow(np.array(x))
    assert safety.backup_trajectory(x)[::finer] == pytest.approx(flow, abs=tolerance / 10)
    tangents = safety._core.selector.current.rollout.checkpoints[0, ::finer, 3:].reshape(-1, 2, 3)
    expected = sensitivities @ G
    assert abs(tangents.transpose(0, 2, 1) - expected).max() < tolerance * abs(expected).max()


@pytest.mark.parametrize(("x", "finer", "tolerance"), CASES)
def test_rows_are_the_papers(lane, x, finer, tolerance):
    rows = lane(certify=False, steps=100 * finer).rows(x)
    ours = np.column_stack([rows.normals, -rows.bounds])
    ours = np.vstack([ours[:-2].reshape(-1, 4, 3)[::finer].reshape(-1, 3), ours[-2:]])
    a, b = paper_rows(np.array(x))
    real = np.linalg.norm(a, axis=1) > 1e-6
    assert real.sum() > 300
    # A row is known only up to a positive factor. Take the one that matches at u = pi(x).
    paper, at_policy = np.column_stack([a, b])[real], np.r_[policy(np.array(x)), 1.0]
    factors = (paper @ at_policy) / (ours[real] @ at_policy)
    assert (factors > 0).all()
    assert abs(ours[real] * factors[:, None] - paper).max() < tolerance * abs(a).max()


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
@pytest.mark.parametrize("weights", [(1.0, 1.0), (0.01, 4.0)])
@pytest.mark.parametrize("acceleration", [1.0, -3.0, 3.0])
def test_the_command_solves_the_papers_qp(lane, solver, weights, acceleration):
    x, wanted = np.array([0.9, 6.0, 0.02]), np.array([acceleration, 0.5])
    a, b = paper_rows(x, alpha=1.0)
    best = minimize(
        lambda u: np.dot(weights, (u - wanted) ** 2),
        policy(x),
        bounds=list(zip(LOWER, UPPER, strict=True)),
        constraints={"type": "ineq", "fun": lambda u: a @ u + b, "jac": lambda u: a},
        tol=1e-12,
    )
    result = lane(certify=False, alpha=1.0, solver=solver, weights=weights).filter(x, wanted)
    assert (result.mode, result.active) == ("filter", ("left",))
    assert result.command == pytest.approx(best.x, abs=2e-3)


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_qp_is_feasible_wherever_h_is_not_negative(lane, solver):
    safety, states = lane(certify=False, solver=solver), sample(400, seed=1)
    inside = states[safety.barrier(states) >= 0]
    assert len(inside) > 100
    commands = np.random.default_rng(2).uniform(LOWER, UPPER, (len(inside), 2))
    for x, command in zip(inside, commands, strict=True):
        rows = safety.rows(x)
        assert (rows.normals @ policy(x) - rows.bounds).min() >= -1e-9
        assert safety.filter(x, command).mode in ("pass", "filter")


def test_the_set_grows_with_the_horizon(lane):
    states = sample(2000, seed=3)
    sets = [lane(horizon=t, steps=round(25 * t)).barrier(states) >= 0 for t in (1.0, 2.0, 4.0)]
    for smaller, larger in zip(sets, sets[1:], strict=False):
        assert not (smaller & ~larger).any()
        assert larger.sum() > smaller.sum() > 0


def test_rows_depend_on_the_input_despite_relative_degree_two(lane):
    rows = lane().rows(SMOOTH)
    left = rows.normals[[name == "left" for name in rows.names]]
    assert not left[0].any()  # the constraint itself
    assert np.linalg.norm(left[1:], axis=1) == pytest.approx(1.0)
