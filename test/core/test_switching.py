"""Policies that jump, against closed forms."""

import casadi as ca
import numpy as np
import pytest

from backup_cbf_ros import Backup, ConfigError

BRAKES = {
    "where": lambda v: ca.if_else(v > 0, -1, 0),
    "sign": lambda v: -ca.sign(v),
    "saturated sign": lambda v: -10 * ca.sign(v),
    "nested": lambda v: ca.if_else(v > 0, -1, ca.if_else(v < 0, 1, 0)),
    "summed": lambda v: (v < 0) - (v > 0),
}


def with_policy(cart, policy, **changes):
    backup = Backup(lambda x, c: [policy(*x)], lambda x, c: {"stopped": 0.05 - x[1]})
    return cart(backups={"only": backup}, compile=False, **changes)


def end_tangent(safety, state):
    safety.backup_trajectory(state)
    return safety._core.selector.current.rollout.checkpoints[0, -1, 2:]


def test_h_path_of_the_double_integrator_is_its_closed_form(cart):
    s, v = np.random.default_rng(0).uniform([-5, -3], [11, 5.9], (500, 2)).T
    h_path, _ = cart().barrier_parts(np.column_stack([s, v]))
    assert h_path == pytest.approx(10 - s - np.maximum(v, 0) ** 2 / 2, abs=1e-9)


@pytest.mark.parametrize("name", BRAKES)
def test_braking_to_a_stop_has_the_exact_sensitivity(cart, name):
    safety = with_policy(cart, lambda s, v: BRAKES[name](v))
    for v in np.random.default_rng(1).uniform(0.01, 5, 20):
        assert safety.backup_trajectory([0, v])[-1] == pytest.approx([v * v / 2, 0], abs=1e-9)
        assert end_tangent(safety, [0, v]) == pytest.approx([v, 0], abs=1e-9)


def test_crossing_a_switch_applies_the_saltation_jump(cart):
    safety = with_policy(cart, lambda s, v: ca.if_else(s > 1, -0.2, 0), horizon=3.0)
    for v in np.random.default_rng(2).uniform(1, 3, 20):
        braking = 3 - 1 / v  # s
        expected = [3 - 0.2 * braking / v**2, 1 - 0.2 / v**2]
        assert end_tangent(safety, [0, v]) == pytest.approx(expected, abs=1e-9)


def test_sliding_along_a_surface_follows_it(cart):
    safety = with_policy(cart, lambda s, v: -ca.sign(s + v), horizon=2.0)
    start = 0.3  # from (0, start), s + v reaches 0 at:
    reach = start - 1 + np.sqrt((start - 1) ** 2 + 2 * start)

    def end(v):
        t = v - 1 + np.sqrt((v - 1) ** 2 + 2 * v)
        return (v * t - t * t / 2) * np.exp(t - 2)

    slope = (end(start + 1e-6) - end(start - 1e-6)) / 2e-6
    assert 0 < reach < 2
    assert safety.backup_trajectory([0, start])[-1, 0] == pytest.approx(end(start), rel=0.02)
    assert end_tangent(safety, [0, start]) == pytest.approx([slope, -slope], rel=0.03)


def test_too_many_switches_are_refused(cart):
    with pytest.raises(ConfigError, match="switches on 40 conditions"):
        with_policy(cart, lambda s, v: sum(-0.02 * (v > k) for k in range(40)))


@pytest.mark.parametrize("v", [0.0, -0.01, 1e-9])
def test_a_cart_at_rest_on_its_switch_may_start_at_full_command(cart, v):
    assert cart().filter([0.0, v], [1.0]).mode == "pass"
    assert cart().filter([10.0 - 1e-4, v], [1.0]).mode != "pass"
