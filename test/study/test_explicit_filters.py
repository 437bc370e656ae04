"""The classic CBFs, against plants and rows worked out by hand. These need no [study] extra."""

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.study.explicit import ExplicitFilter, high_order_barrier, plain_barrier

WALL = shipped_configs()["double_integrator"]


def classic(path, order, overrides=None):
    config = load_config(path, overrides)
    problem, settings = config.problem, config.settings
    barrier = plain_barrier(problem) if order == 1 else high_order_barrier(problem, settings.alpha)
    return ExplicitFilter(problem, settings, barrier)


def drive_at_the_wall(controller):
    """The farthest position under full throttle, and the modes on the way."""
    s = v = farthest = 0.0
    modes = set()
    for _ in range(600):
        result = controller.filter([s, v], [1.0])
        (u,) = result.command
        s, v = s + 0.02 * v + 0.0002 * u, v + 0.02 * u
        farthest = max(farthest, s)
        modes.add(result.mode)
    return farthest, modes


@pytest.mark.parametrize("order", [1, 2])
def test_a_classic_cbf_turns_infeasible_and_hits_the_wall(order):
    farthest, modes = drive_at_the_wall(classic(WALL, order))
    assert "backup" in modes
    assert farthest > 12


def test_the_input_limit_is_what_defeats_the_high_order_cbf():
    farthest, modes = drive_at_the_wall(classic(WALL, 2, {"system.input_min": [-100.0]}))
    assert modes == {"pass", "filter"}
    assert 9.9 < farthest <= 10


def test_the_backup_cbf_stays_feasible_and_stops_at_the_wall():
    farthest, modes = drive_at_the_wall(SafetyFilter.from_yaml(WALL))
    assert modes == {"pass", "filter"}
    assert 9.9 < farthest <= 10


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_weighted_answer_is_the_projection_onto_the_row(solver):
    overrides = {"filter.solver": solver, "filter.weights": [1.0, 9.0]}
    controller = classic(shipped_configs()["lane_keeping"], 2, overrides)
    (y, v, psi), legacy = (1.0, 4.0, 0.2), np.array([1.0, 0.4])
    # b = 1.8 - Y must keep b'' + 4 b' + 4 b >= 0.
    slope = -np.array([np.sin(psi), v * np.cos(psi)])
    lack = -(slope @ legacy - 4 * v * np.sin(psi) + 4 * (1.8 - y))
    direction = slope / [1.0, 9.0]
    result = controller.filter([y, v, psi], legacy)
    assert result.mode == "filter"
    assert result.command == pytest.approx(
        legacy + lack * direction / (slope @ direction), abs=1e-6
    )


def test_an_input_that_cancels_does_not_lower_the_relative_degree():
    problem = load_config(shipped_configs()["aeroplane"]).problem
    closing = -10.0  # head on
    assert float(high_order_barrier(problem, 2.0)([12, 0, np.pi])) == pytest.approx(closing + 2 * 7)
