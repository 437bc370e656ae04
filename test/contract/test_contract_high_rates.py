"""At a high rate an estimate stands in for the certificate, and changes no command."""

import numpy as np
import pytest

from backup_cbf_ros.core.evaluator import BackupEvaluator
from support.contract_cases import CASES
from support.contract_loop import assert_safe, bang_bang, constant, drive, hostile_command


def fast(case, periods=2000, overrides=None):
    model = case.config.problem.model
    return case.filter({"rate": max(periods, 6 * model.steps) / model.horizon} | (overrides or {}))


@pytest.mark.parametrize(
    ("name", "disturbed"),
    [(name, False) for name in ("lane_keeping", "pendulum", "lift", "cart_pole", "reactor")]
    + [("oscillator", True)],
)
def test_it_is_below_the_exact_margins_and_the_commands_are_the_same(name, disturbed):
    case = CASES[name]
    overrides = case.disturbed() if disturbed else {}
    quick, exact = fast(case, 1000, overrides), fast(case, 1000, overrides)
    (backup,), exact._core.selector.backups[0].estimate = quick._core.selector.backups, None
    estimate, pairs = backup.estimate.lower_bounds, []

    def compared(command):
        pairs.append((estimate(command), backup.certify(command)))
        return pairs[-1][0]

    backup.estimate.lower_bounds = compared
    seconds = min(case.seconds, 1200 * quick.settings.period)
    for driver in (constant(hostile_command(case)), bang_bang(case, 1)):
        trips = [drive(case, each, driver, seconds=seconds) for each in (quick, exact)]
        assert_safe(case, trips[0])
        assert np.array_equal(trips[0].commands, trips[1].commands)
    bounds, margins = np.swapaxes(pairs, 0, 1)
    used = (bounds >= 0).all(axis=1)
    assert used.mean() > 0.3
    assert np.all(bounds[used] <= margins[used])


@pytest.mark.parametrize("periods", [2000, 16000])
def test_the_steps_of_a_cycle_with_room_do_not_grow_with_the_rate(periods, monkeypatch):
    safety = fast(CASES["lane_keeping"], periods)
    monkeypatch.setattr(BackupEvaluator, "certify", None)
    assert safety.filter([0.5, 5.0, 0.05], [0.1, 0.05]).mode == "pass"
    assert safety.filter([0.9, 5.0, 0.15], [1.0, 0.5]).mode == "filter"
    tallies = safety._core.selector.backups[0].estimate._tallies
    assert [each.values.shape[1] for each in tallies] == [201, 101]


def test_a_policy_that_switches_is_always_simulated_in_full():
    assert fast(CASES["double_integrator"])._core.selector.backups[0].estimate is None
