"""The SOS certificate, the check that samples it, and the lane's exact answer."""

import dataclasses

import casadi as ca
import numpy as np
import pytest

pytest.importorskip("cvxpy", reason="needs the [study] extra")
pytest.importorskip("hj_reachability", reason="needs the [study] extra")

from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.study import sos_check, sum_of_squares
from backup_cbf_ros.study.lane import best_margin

LANE = load_config(shipped_configs()["lane_keeping"]).problem
BOX = [-1.8, 0, -np.pi / 3], [1.8, 10, np.pi / 3]


@pytest.fixture(scope="module")
def certificate():
    return sum_of_squares.solve(LANE, alpha=2.0)


def broken_claims(certificate):
    counts = sos_check.check(certificate, LANE)
    assert all(tried > 1000 for _, tried in counts.values())
    return {claim for claim, (broken, _) in counts.items() if broken}


def test_the_certificate_holds_until_the_inputs_saturate(certificate):
    assert certificate.radius > 0.8
    assert broken_claims(certificate) == {sos_check.SATURATED}


@pytest.mark.parametrize(
    ("stretch", "claim"),
    [
        ([0.7, 0.7, 0.7], sos_check.IN_BALL),
        ([1.5, 1.0, 1.0], sos_check.IN_SAFE_SET),
        ([0.3, 1.0, 1.0], sos_check.AS_PROVED),
    ],
)
def test_sampling_catches_a_false_certificate(certificate, stretch, claim):
    x = ca.SX.sym("x", 3)
    moved = certificate.centre + (x - certificate.centre) / ca.DM(stretch)
    false = ca.Function("false", [x], [certificate.function(moved)])
    assert claim in broken_claims(dataclasses.replace(certificate, function=false))


def test_the_closed_form_is_braking_and_straightening_at_the_limits():
    states = np.random.default_rng(0).uniform(*BOX, (300, 3))
    y, v, psi = states.T[:, :, None]
    t = (np.arange(4000) + 0.5) * 1e-3
    drift = np.maximum(v - 3 * t, 0) * np.sin(np.sign(psi) * np.maximum(np.abs(psi) - t / 2, 0))
    farthest = np.abs(np.hstack([y, y + 1e-3 * drift.cumsum(axis=1)])).max(axis=1)
    np.testing.assert_allclose(best_margin(LANE, states), 1.8 - farthest, atol=1e-4)


def test_the_largest_set_is_0_69_of_the_box():
    states = np.random.default_rng(0).uniform(*BOX, (2_000_000, 3))
    assert np.mean(best_margin(LANE, states) >= 0) == pytest.approx(0.690, abs=1e-3)
