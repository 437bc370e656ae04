"""The suite can fail: without each safeguard, a trip that is safe with it leaves the safe set."""

import pytest
from scipy.optimize import brentq

from backup_cbf_ros.core.numerics import tube
from support.contract_cases import CASES
from support.contract_loop import (
    adversary,
    assert_safe,
    constant,
    drive,
    hostile_command,
)


def assert_goes_red(case, trip):
    with pytest.raises(AssertionError, match="left the safe set"):
        assert_safe(case, trip)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_without_the_filter(case):
    assert_goes_red(
        case, drive(case, case.filter(), constant(hostile_command(case)), filtered=False)
    )


@pytest.mark.parametrize("name", ["lane_keeping", "double_integrator", "lift", "foil"])
def test_without_the_certificate(name):
    case, coarse = CASES[name], {"rate": 10, "filter.alpha": 15}
    driver = constant(hostile_command(case))
    assert_safe(case, drive(case, case.filter(coarse), driver))
    assert_goes_red(case, drive(case, case.filter({**coarse, "filter.certify": False}), driver))


@pytest.mark.parametrize("name", ["lane_keeping", "double_integrator", "pendulum", "relay"])
def test_without_the_delay_prediction(name):
    case, eager = CASES[name], {"filter.alpha": 15}
    driver = constant(hostile_command(case))
    assert_safe(case, drive(case, case.filter({**eager, "filter.delay": 0.2}), driver, delay=0.2))
    assert_goes_red(case, drive(case, case.filter(eager), driver, delay=0.2))


@pytest.mark.parametrize("name", ["lane_keeping", "double_integrator", "relay"])
def test_without_the_disturbance_bound(name):
    case, eager = CASES[name], {"filter.alpha": 25}
    driver = constant(hostile_command(case))
    robust = case.filter({**eager, **case.disturbed()})
    assert_safe(case, drive(case, robust, driver, wind=adversary(case)))
    assert_goes_red(case, drive(case, case.filter(eager), driver, wind=adversary(case)))


def test_without_the_tube(monkeypatch):
    """A disturbance that follows the swing does more than any constant one."""
    case = CASES["oscillator"]

    def resonant(time, state):
        return 0.0, case.disturbance["v"] * (1 if state[1] > 0 else -1)

    def fastest_safe_swing():
        safety = case.filter({**case.disturbed(), "rate": 200})
        speed = brentq(lambda v: safety.barrier([[0.0, v]])[0] - 1e-3, -30.0, -1.0)
        return drive(case, safety, constant(None), start=(0.0, speed), wind=resonant, seconds=1)

    assert_safe(case, fastest_safe_swing())
    monkeypatch.setattr(tube, "_RESERVE", 0.0)
    assert_goes_red(case, fastest_safe_swing())
