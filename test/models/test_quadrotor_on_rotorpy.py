"""The shipped file, as it stands, on a vehicle with drag, in wind, and of another mass."""

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config

pytest.importorskip("rotorpy")
from support.rotorpy_quadrotor import CALM, Conditions, fly

CONFIG = find_config("quadrotor")
LIMITS = ("x_min", "x_max", "y_min", "y_max", "z_min", "z_max", "pillar_1", "pillar_2")
EAST, NORTH_EAST = (5.0, 0.0, 0.0), (3.54, 3.54, 0.0)  # m/s
MIDDLE, BY_THE_WALL, BY_THE_PILLAR = (0.0, 0.0, 2.0), (4.45, -2.0, 2.0), (1.757, 1.757, 2.0)
LET_GO = (0, 0, 0, 0)


@pytest.fixture(scope="module")
def safety():
    return SafetyFilter.from_yaml(CONFIG)


@pytest.mark.parametrize(
    ("limit", "stick", "start", "conditions"),
    [
        ("x_max", (1, 0, 0, 0), (-3.0, -2.0, 2.0), Conditions(EAST, 1.1, noise=1)),
        ("x_max", (1, 0, 0, 0), (2.0, -2.0, 2.0), Conditions(EAST, dither=0.05)),
        ("y_min", (0, -1, 0, 1), MIDDLE, Conditions((0.0, 5.0, 0.0), 0.9, noise=1)),
        ("z_min", (0, 0, -1, 0), MIDDLE, Conditions(mass=1.1, noise=1)),
        ("z_max", (0, 0, 1, 0), MIDDLE, Conditions(EAST, 0.9, noise=1)),
        ("pillar_1", (1, 1, 0, 0), MIDDLE, Conditions(NORTH_EAST, 1.1, noise=1)),
        ("x_max", LET_GO, BY_THE_WALL, Conditions(EAST, noise=1)),
        ("z_min", LET_GO, (0.0, 0.0, 0.55), Conditions(mass=1.1)),
        ("pillar_1", LET_GO, BY_THE_PILLAR, Conditions(NORTH_EAST)),
    ],
)
def test_a_pilot_arrives_at_the_fence_and_stays_inside(safety, limit, stick, start, conditions):
    which = LIMITS.index(limit)
    assert fly(None, lambda time: stick, 5, conditions, start).clearances[:, which].min() < 0
    flight = fly(safety, lambda time: stick, 5, conditions, start)
    assert flight.closest > 0.05
    assert flight.clearances[:, which].min() < 0.35


def test_a_gust_while_it_leans_on_the_wall_needs_the_margin():
    gust = Conditions(lambda time: np.multiply(EAST, time > 3), noise=1, delay=2)

    def closest(margin):
        safety = SafetyFilter.from_yaml(CONFIG, {"filter.delay": 0.02, "fence.margin": margin})
        return fly(safety, lambda time: (1, 0, 0, 0), 5, gust, (4.0, -2.0, 2.0)).closest

    assert closest(0.0) < 0 < closest(None)


@pytest.mark.parametrize(
    ("start", "conditions"),
    [
        ((4.45, -4.45, 0.55), Conditions((3.54, -3.54, 0), 1.1, 1, (-0.06, 0.06, 0.06))),
        ((1.757, 1.757, 3.45), Conditions(NORTH_EAST, 0.9, 1, (-0.06, -0.06, -0.06))),
    ],
)
def test_the_backup_alone_stays_inside_though_the_velocity_is_biased(safety, start, conditions):
    blind = SafetyFilter.from_yaml(CONFIG, {"quadrotor.max_disturbance": 0.0})
    assert fly(blind, lambda time: None, 2, conditions, start).closest < -0.2
    flight = fly(safety, lambda time: None, 10, conditions, start)
    assert {result.mode for result in flight.results} == {"backup"}
    assert flight.closest > 0.05
    assert flight.clearances[-1].min() > 0.15


def test_a_wind_that_is_too_strong_is_reported(safety):
    flight = fly(safety, lambda time: None, 2, Conditions((7.07, -7.07, 0), noise=1), BY_THE_WALL)
    assert flight.closest < 0
    assert any("quadrotor.max_disturbance" in warning for warning in safety.warnings)


def test_it_slides_along_a_wall_at_its_height(safety):
    flight = fly(safety, lambda time: (1, 0.2, 0, 0), 4, CALM, (4.0, -4.0, 2.0))
    assert flight.states[-1, 1] > 1
    assert flight.clearances[-1, 1] < 0.3
    assert np.abs(flight.states[:, 2] - 2).max() < 0.5


@pytest.mark.parametrize("stick", [(1, 0.06, 0, 0), (1, -1, -1, 0.3), (1, 1, 0, 0)])
def test_the_commands_do_not_chatter(safety, stick):
    def variation(stick, noise):
        conditions = Conditions(EAST, 1.1, noise)
        return fly(safety, lambda time: stick, 4, conditions, (0.0, 0.1, 2.0)).variation(3.5)

    assert variation(stick, 0) < 0.15
    assert variation(stick, 1) < 1.5 * variation(None, 1)  # the backup's own answer to the noise
