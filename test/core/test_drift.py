"""A system that is no base warns when its state leaves the model."""

import math
from collections import deque

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config

PERIOD = 0.02
BOUNDS = {"system.disturbance.Y": 0.1, "system.state_error.psi": 0.01}


@pytest.fixture(scope="module")
def lane():
    return SafetyFilter.from_yaml(find_config("lane_keeping"), BOUNDS)


def drive(safety, *, wind=0.0, noise=0.0, delay=0, every=1, obeys=True, seconds=6.0):
    """Dubins' car, whose state is measured in `every` cycle. Gives each cycle's warnings."""
    safety.reset()
    safety.tune({"filter.delay": delay * PERIOD})
    rng, in_flight, said = np.random.default_rng(0), deque([(0.0, 0.0)] * delay), []
    y, v, psi, dt = 0.0, 5.0, 0.0, PERIOD / 10
    for cycle in range(round(seconds / PERIOD)):
        if cycle % every == 0:
            seen = y, v, psi + noise * rng.choice([-1, 1])
        asked = math.copysign(2.0, math.sin(cycle / 9)), 0.5 * math.cos(cycle / 60)
        sent = safety.filter(seen, asked, age=cycle % every * PERIOD).command
        in_flight.append(sent if obeys else asked)
        a, r = in_flight.popleft()
        for _ in range(10):
            y += (v * math.sin(psi) + (wind if cycle < 150 else 0.0)) * dt
            v, psi = v + a * dt, psi + r * dt
        said.append(safety.warnings)
    return said


@pytest.mark.parametrize(
    "plant",
    [{}, {"delay": 7}, {"every": 5}, {"wind": 0.1, "noise": 0.01, "delay": 3}, {"obeys": False}],
)
def test_a_plant_within_its_bounds_never_warns(lane, plant):
    assert not any(drive(lane, **plant))


@pytest.mark.parametrize("plant", [{}, {"delay": 7}, {"every": 5}])
def test_too_much_wind_is_named(lane, plant):
    said = drive(lane, wind=0.4, seconds=3.1, **plant)
    (warning,) = said[150]
    assert "'Y'" in warning and "system.disturbance.Y is 0.1," in warning


def test_a_warning_ends_some_time_after_its_cause(lane):
    said = drive(lane, wind=0.4, seconds=15.0)
    assert said[400] and not said[-1]


def test_too_much_noise_is_named(lane):
    (warning,) = drive(lane, noise=0.05)[-1]
    assert "system.state_error.psi is 0.01," in warning


def test_it_only_warns_and_can_be_turned_off(lane):
    problem = lane.problem
    assert any(drive(lane, wind=0.4)) and lane.problem is problem
    lane.tune({"filter.check_model": False})
    said = drive(lane, wind=0.4)
    lane.tune({"filter.check_model": True})
    assert not any(said)


def test_unrelated_repeated_and_bad_states_get_no_alarm(lane):
    lane.reset()
    unrelated = np.random.default_rng(0).uniform([-1, 4, -0.3], [1, 6, 0.3], (200, 3))
    for state in [
        *unrelated,
        *[(0.5, 5.0, 0.2)] * 200,
        *[None, (1e300, 0, 0), (math.nan,) * 3] * 30,
    ]:
        lane.filter(state, (1.0, 0.1))
        assert not lane.warnings
