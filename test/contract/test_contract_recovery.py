"""From an unsafe state nothing worse than the backup gets through, and the way out is open."""

import numpy as np
import pytest

from support.contract_cases import CASES
from support.contract_loop import bang_bang, constant, drive, full_commands, noisy

# Either outside the safe set, or too fast to stay in it.
UNSAFE = [
    ("double_integrator", (10.5, 0.0)),
    ("double_integrator", (9.0, 2.5)),
    ("lane_keeping", (2.0, 5.0, 0.0)),
    ("lane_keeping", (1.5, 8.0, 0.4)),
    ("pendulum", (0.55, 0.0)),
    ("oscillator", (0.4, 6.0)),
    ("lift", (3.5, 1.5, 0.5)),
    ("relay", (1.5, 2.0)),
    ("tanker", (5.40105e6, 0.0)),
    ("reactor", (338.0,)),
    ("px4", (23.0, 0.0, 8.0, 0.0, 0.0, 0.0)),
    ("px4", (15.0, 0.0, 8.0, 8.0, 0.0, 0.0)),
]


@pytest.mark.parametrize(("name", "start"), UNSAFE)
def test_no_driver_goes_deeper_than_the_backup_policy(name, start):
    case = CASES[name]
    safety = case.filter()
    brief = {"start": start, "seconds": case.seconds / 2}
    backup = drive(case, safety, constant(None), **brief)
    assert backup.closest.min() < 0
    for driver in [*map(constant, full_commands(case)), bang_bang(case), noisy(case)]:
        trip = drive(case, safety, driver, **brief)
        assert trip.results[0].mode == "recover"
        assert np.all(trip.closest >= np.minimum(backup.closest, 0) - 1e-3 * case.room)


@pytest.mark.parametrize(
    ("name", "start", "way_out"),
    [
        ("double_integrator", (10.5, 0.0), (-0.7,)),
        ("foil", (7.995, 0.0), (-1.0,)),
        ("slalom", (12.3, 0.0, 0.0, 0.0), (-1.0, 0.0)),
        ("diff_drive", (2.9, 0.0, 0.0, 0.0, 0.0), (-0.4, 0.0)),
        ("arm", (0.0, 1.25, 1.45, 0.5, 0.0), (0.0, -0.3, 0.0, 0.0, 0.0)),
    ],
)
def test_a_backup_that_only_stops_does_not_hold_the_robot_in_the_wall(name, start, way_out):
    case = CASES[name]
    trip = drive(case, case.filter(), constant(way_out), start=start, seconds=2.0)
    assert trip.results[0].mode == "recover"
    assert trip.results[-1].mode == "pass"
    assert trip.margins[0].min() < 0 < trip.margins[-1].min()


@pytest.mark.parametrize(
    ("name", "toward", "away"),
    [
        ("double_integrator", (1.0,), (-0.5,)),
        ("foil", (2.0,), (-1.0,)),
        ("diff_drive", (1.0, 0.0), (-0.5, 0.0)),
        ("turtlebot4", (0.46, 0.0), (-0.2, 0.0)),
    ],
)
@pytest.mark.parametrize("alpha", [2.0, 15.0])
def test_a_robot_pressed_against_the_wall_can_leave(name, toward, away, alpha):
    case = CASES[name]
    safety = case.filter({"filter.alpha": alpha})
    trip = drive(case, safety, lambda time, _: toward if time < 12 else away, seconds=13.0)
    leaving = trip.commands[round(12.5 * safety.settings.rate) :]
    assert trip.closest.min() < 0.1
    assert np.all(leaving == away)
    assert trip.margins[-1].min() > trip.closest.min() + 0.1
