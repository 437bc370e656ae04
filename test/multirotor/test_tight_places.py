"""Passages, wedges, the way back from outside, and cycles that come early."""

import numpy as np
import pytest
from small_plant import CENTRED, fly, px4


def corridor(width):
    return px4(
        {
            "geofence.keep_in": (
                np.array([-1, -1, 1, -1, 1, 1, -1, 1]) * ([20, width / 2] * 4)
            ).tolist()
        }
    )


@pytest.mark.parametrize("width", [0.9, 1.15])
def test_it_flies_along_a_passage_that_is_narrower_than_its_margins(width):
    states, _ = fly(corridor(width), (-15, 0.05, 5), [3, 1, 0, 0], 6)
    assert states[-1, 3] > 2.8
    assert np.abs(states[:, 1]).max() < width / 2 - 0.3


def test_it_flies_between_walls_as_narrow():
    safety = px4()
    safety.set_obstacles([[x, y] for x in np.arange(-5, 15, 0.08) for y in (-0.8, 0.8)])
    states, _ = fly(safety, (0, 0.05, 5), [2, 0, 0, 0], 5)
    assert states[-1, 3] > 1.8
    assert np.abs(states[:, 1]).max() < 0.2


@pytest.mark.parametrize("width", [0.5, 0.7, 1.0])
def test_it_does_not_swing_between_the_sides_of_a_passage(width):
    states, _ = fly(corridor(width), (0, 0.05, 5), CENTRED, 10)
    assert np.abs(states[:, 1]).max() < 0.11
    assert np.abs(states[250:, 4]).max() < 0.1


def test_it_comes_back_in_through_the_tip_of_a_wedge():
    safety = px4({"geofence.keep_in": [-20.0, -8, 30, 0, -20, 8]})
    states, _ = fly(safety, (31, 0.1, 5), CENTRED, 20)
    assert states[-1, 0] < 27.5
    assert np.abs(states[-100:, 4]).max() < 0.1


def test_a_stick_held_outward_does_not_send_it_sideways():
    states, _ = fly(px4(), (60, 0, 5), [10, 0, 0, 0], 10)
    assert states[-1, 0] < 42
    assert np.abs(states[:, 1]).max() < 0.3


def test_with_no_certificate_it_comes_back_as_gently():
    states, _ = fly(px4({"filter.certify": False}), (24, 0, 5), CENTRED, 8)
    assert 18.5 < states[:, 0].min() < 19.7


@pytest.mark.parametrize("x", [0.0, 19.4], ids=["in the open", "along the fence"])
def test_early_cycles_do_not_hasten_the_ramp(x):
    safety, state = px4(), [x, 0, 5, 0, 0, 0]
    safety.filter(state, CENTRED)
    for _ in range(20):
        command = safety.filter_early(state, [1, 3, 3, 0], elapsed=0.005).command
    assert 0.3 < np.hypot(*command[:2]) < 4.0 * 0.1 + 0.01
    assert command[2] < 3.0 * 0.1 + 0.01
