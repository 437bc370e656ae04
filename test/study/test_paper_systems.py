"""The shipped numbers are what their comments say. These need no [study] extra."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.shipped import shipped_configs

CASE = Path(__file__).resolve().parents[3] / "shared" / "cases" / "lane_keeping.yaml"


def problem_of(name, overrides=None):
    return load_config(shipped_configs()[name], overrides).problem


@pytest.mark.parametrize(
    ("name", "weights"), [("lane_keeping", [0.25, 0.76]), ("lane_keeping_aggressive", [1, 90])]
)
def test_the_steering_gain_is_that_of_lqr(name, weights):
    a, b = np.array([[0.0, 5.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])
    gain = b.T @ solve_continuous_are(a, b, np.diag(weights), np.eye(1))
    constants = problem_of(name).model.constants
    assert [constants["k_Y"], constants["k_psi"]] == pytest.approx(gain[0], abs=1e-9)


@pytest.mark.skipif(not CASE.exists(), reason="no ../shared/cases beside the checkout")
@pytest.mark.parametrize("name", ["lane_keeping", "lane_keeping_aggressive"])
def test_both_lanes_are_the_benchmark_system(name):
    ours, case = problem_of(name), load_config(CASE).problem
    assert (ours.states, ours.inputs, ours.safe_names) == (
        case.states,
        case.inputs,
        case.safe_names,
    )
    assert [*ours.input_min, *ours.input_max] == [*case.input_min, *case.input_max]
    states = np.random.default_rng(0).normal(size=(3, 20))
    np.testing.assert_allclose(
        ours.safe_set(states, ours.parameters), case.safe_set(states, case.parameters)
    )


def fly_one_period(x, y, psi, period):
    """Both planes' exact motion while the policy's turn is held, as seen from plane a after it."""
    turn = -np.sign(y) * period
    ours = 5 * period * np.exp(0.5j * turn) * np.sinc(turn / 2 / np.pi)
    seen = (x + 1j * y + 5 * period * np.exp(1j * psi) - ours) * np.exp(-1j * turn)
    return seen.real, seen.imag, psi - turn


def deepest_exit(problem, period):
    """The least terminal-set value on 4 s of flights that start in the set, many on its edge."""

    def terminal(*state):
        return np.array(problem.terminal_sets[0](np.array(state), problem.parameters)).min(axis=0)

    rng = np.random.default_rng(0)
    distance = 5 * 10 ** rng.uniform(0, 3, 20_000)
    bearing, psi = rng.normal(size=(2, 20_000)) * rng.choice([0.01, 0.15, 2.0], (2, 20_000))
    state = np.array([-distance * np.cos(bearing), distance * np.sin(bearing), psi])
    values = terminal(*state)
    state = state[:, np.argsort(np.where(values >= 0, values, np.inf))[:500]]
    assert 0 <= terminal(*state).min() < 1e-3
    least = np.inf
    for _ in range(round(4 / period)):
        state = fly_one_period(*state, period)
        least = min(least, terminal(*state).min())
    return least


@pytest.mark.parametrize("rate", [25, 50])
def test_the_aeroplanes_terminal_set_is_invariant_under_the_sampled_policy(rate):
    assert deepest_exit(problem_of("aeroplane"), 1 / rate) >= 0


def test_a_growing_distance_alone_is_not_invariant_in_a_tail_chase():
    assert deepest_exit(problem_of("aeroplane", {"constants.cos_tail": 1.0}), 1 / 50) < -1e-4
