"""The estimate of the steady force, and how the filter treats it."""

from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.analysis.checks import quick_check
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.robots.quadrotor.model import FORCE
from support import quadrotor_plant as plant
from support.contract_cases import CASES
from support.contract_loop import bang_bang, constant, drive

CONFIG, CASE = find_config("quadrotor"), CASES["quadrotor"]
PUSH = [2.0, -1.0, -1.0]  # m/s^2


@pytest.fixture
def safety():
    return SafetyFilter.from_yaml(CONFIG)


def force(safety):
    return [safety.problem.model.constants[name] for name in FORCE]


def pushed(safety, push, seconds=1.5, **options):
    wind = constant([0.0] * 3 + push + [0.0] * 10)
    return drive(CASE, safety, constant(None), wind=wind, seconds=seconds, **options)


@pytest.mark.parametrize("keys", [{}, {"filter.check_model": False}, {"filter.delay": 0.035}])
def test_the_force_is_found_and_the_backup_stands_still_against_it(keys):
    safety = SafetyFilter.from_yaml(CONFIG, keys)
    trip = pushed(safety, PUSH)
    assert force(safety) == pytest.approx(PUSH, abs=0.03)
    assert np.abs(trip.states[-1, 3:6]).max() < 0.02
    assert safety.warnings == ()


def test_a_force_beyond_the_limit_is_cut_and_named(safety):
    pushed(safety, [4.0, 4.0, 0.0])
    assert force(safety) == pytest.approx([3.54, 3.54, 0.0], abs=0.1)
    assert "more than quadrotor.max_disturbance (5 m/s²)" in safety.warnings[0]
    pushed(safety, PUSH, 0.5)
    assert safety.warnings == ()


def test_with_no_estimate_the_model_check_names_the_force():
    safety = SafetyFilter.from_yaml(CONFIG, {"quadrotor.max_disturbance": 0.0})
    pushed(safety, [2.0, 0.0, 0.0])
    assert force(safety) == [0.0] * 3
    assert "system.disturbance.vx is 0" in safety.warnings[0]


def test_a_vehicle_that_fits_the_model_is_given_no_force():
    safety, seen = SafetyFilter.from_yaml(CONFIG, {"filter.delay": 0.034}), []
    wild = bang_bang(CASE, 6)

    def driver(time, state):
        seen.append(force(safety))
        return wild(time, state)

    drive(CASE, safety, driver)
    assert not np.any(seen)


def test_tuning_keeps_the_force_and_a_reset_forgets_it(safety):
    other = SafetyFilter(safety.config)
    pushed(safety, PUSH)
    safety.tune({"fence.max": [4.0, 5.0, 4.0]})
    assert force(safety) == pytest.approx(PUSH, abs=0.03)
    assert force(other) == [0.0] * 3
    safety.reset()
    safety.filter(plant.hovering(), None)
    assert force(safety) == [0.0] * 3


def test_a_bad_state_or_a_jump_leaves_the_force_as_it_was(safety):
    last = pushed(safety, PUSH).states[-1]
    jumps = [last + size * np.eye(16)[3] for size in (3.0, 1e20, 1.7e308)]
    for state in [None, last[:3], np.full(16, np.nan), *jumps, np.full(16, 1e200), last]:
        for age in (0.0, np.nan, np.inf, -1.0):
            assert np.isfinite(safety.filter(state, last[12:], age=age).command).all()
    for _ in range(5):
        safety.filter(last, None)
    assert force(safety) == pytest.approx(PUSH, abs=0.05)


@pytest.mark.parametrize("start", [(4.69, 0.0, 2.0), (5.3, 0.0, 4.2), (2.5, 1.8, 2.0)])
def test_the_backup_returns_to_the_margin_even_from_outside(safety, start):
    trip = pushed(safety, [0.0] * 3, 4.0, start=plant.hovering(start).tolist())
    assert trip.margins[-1].min() == pytest.approx(0.25, abs=0.03)


def test_the_backup_returns_from_a_fence_that_has_moved(safety):
    safety.tune({"fence.max": [0.4, 5.0, 4.0], "fence.margin": 0.5})
    assert pushed(safety, [0.0] * 3, 3.0).states[-1, 0] == pytest.approx(-0.4, abs=0.03)


def test_the_backup_does_not_take_off_by_itself(safety):
    landed = plant.hovering((0.0, 0.0, 0.1))
    assert max(safety.filter(landed, None).command.max() for _ in range(20)) < plant.HOVER + 1e-9
    for state in [plant.hovering()] * 5 + [landed] * 5:
        command = safety.filter(state, None).command
    assert command.min() > 1.05 * plant.HOVER


@pytest.mark.parametrize("push", [(5.0, 0.0, 0.0), (0.0, 0.0, 5.0), (0.0, -3.0, -4.0)])
def test_the_terminal_set_is_invariant_under_the_largest_force(safety, push):
    model = safety.problem.model
    constants = {**model.constants, **dict(zip(FORCE, push, strict=True))}
    problem = safety.problem.with_numbers(replace(model, constants=constants))
    assert quick_check(SafetyFilter.from_problem(problem, safety.settings)) == []
