"""Safety must come from neither timidity nor chatter."""

import numpy as np
import pytest

from support.contract_cases import CASES
from support.contract_loop import assert_safe, constant, drive, hostile_command

LANE, MASS = CASES["lane_keeping"], CASES["double_integrator"]
DRIFT = constant((1.0, 0.4))
PAPER_LANE = {"constants.k_Y": 0.5, "constants.k_psi": 2.4}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_hostile_command_gets_close_to_the_boundary(case):
    trip = drive(case, case.filter(), constant(hostile_command(case)))
    # The reactor runs away at 361 K, which leaves 27% of its room out of any filter's reach.
    assert (trip.closest / case.room).min() < (0.28 if case.name == "reactor" else 0.25)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_gentle_command_passes_bit_for_bit(case):
    safety = case.filter()
    start = case.initial_state
    command = safety.backup_command(start) * (1 - 1e-3) + 1e-3 * safety.problem.input_max
    result = safety.filter(start, command)
    assert result.mode == "pass"
    assert result.command.tobytes() == command.tobytes()


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_papers_qp_comes_to_167_mm_from_the_edge(solver):
    safety = LANE.filter({**PAPER_LANE, "filter.certify": False, "filter.solver": solver})
    trip = drive(LANE, safety, DRIFT, seconds=10)
    assert trip.closest[:2].min() == pytest.approx(0.167, abs=1e-3)


def test_the_certificate_costs_no_room_and_adds_no_chatter():
    trip = drive(LANE, LANE.filter(PAPER_LANE), DRIFT, seconds=10)
    assert trip.closest[:2].min() == pytest.approx(0.167, abs=5e-3)
    assert trip.variation.sum() < 3


@pytest.mark.parametrize(
    ("overrides", "gap"),
    [
        ({"rate": 10, "filter.alpha": 15}, 0.02),
        ({"filter.delay": 0.2, "filter.alpha": 15}, 0.05),
        ({"filter.delay": 0.2}, 0.25),
        (LANE.disturbed(), 0.35),
    ],
    ids=str,
)
def test_each_allowance_leaves_the_lane_usable_and_the_command_smooth(overrides, gap):
    trip = drive(LANE, LANE.filter(overrides), DRIFT, seconds=10)
    assert 0 <= trip.closest[:2].min() + 1e-6 < gap
    swings = trip.variation / np.ptp(trip.commands, axis=0).clip(0.1)
    assert swings.max() < 4  # down and up again is 2


@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_double_integrator_drives_up_to_the_wall(solver):
    trip = drive(MASS, MASS.filter({"filter.solver": solver}), constant((1.0,)))
    assert_safe(MASS, trip)
    assert trip.margins[-1, 0] < 0.01
    assert trip.states[:, 1].max() > 0.85 * np.sqrt(10)  # the peak of the fastest way there


@pytest.mark.parametrize("name", ["double_integrator", "pendulum", "relay", "tanker", "reactor"])
def test_the_command_is_steady_while_the_robot_leans_on_the_boundary(name):
    case = CASES[name]
    problem = case.config.problem
    trip = drive(case, case.filter(), constant(hostile_command(case)), seconds=2 * case.seconds)
    late = np.abs(np.diff(trip.commands[len(trip.commands) // 2 :], axis=0)).sum(axis=0)
    assert np.all(late < 0.5 * (problem.input_max - problem.input_min))
