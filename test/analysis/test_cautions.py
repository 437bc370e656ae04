"""Warnings that are no defect: a tether, and a cycle that is longer than its period."""

import itertools

import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.analysis import cautions as module
from backup_cbf_ros.analysis.cautions import cautions

SPRING = {
    "backup.policy.u": "-0.5 * s - v",
    "backup.terminal_set.stopped": "0.1 - (s**2 + 2 * s * v + 3 * v**2)",
}


@pytest.fixture
def cycles_take(monkeypatch):
    return lambda seconds: monkeypatch.setattr(
        module, "thread_time", itertools.count(0.0, seconds).__next__
    )


def test_a_tether_is_named_with_the_place_where_it_holds(cycles_take):
    cycles_take(0.0)
    safety = SafetyFilter.from_yaml("double_integrator", SPRING)
    (warning,) = cautions(safety)
    place = float(warning.split("at s = ")[1].split()[0].strip(","))
    inside, outside = safety.barrier([[0.99 * place, 0.0], [1.01 * place, 0.0]])
    assert place < 0 and outside < 0 < inside


@pytest.mark.parametrize("name", ["double_integrator", "lane_keeping", "aeroplane", "diff_drive"])
def test_a_backup_that_serves_everywhere_is_no_tether(name, cycles_take):
    cycles_take(0.0)
    assert cautions(SafetyFilter.from_yaml(name)) == []


def test_a_cycle_must_fit_in_its_period(cycles_take):
    safety = SafetyFilter.from_yaml("lane_keeping")
    cycles_take(0.019)
    assert cautions(safety) == []
    cycles_take(0.021)
    (warning,) = cautions(safety)
    assert "takes 21 ms" in warning and "leaves 20 ms" in warning
    assert safety.state is None
