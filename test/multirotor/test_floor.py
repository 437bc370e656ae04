"""Take-offs and landings that nobody asked for, and flight under the floor."""

import numpy as np
import pytest
from small_plant import CENTRED, fly, px4

from backup_cbf_ros import ConfigError


@pytest.mark.parametrize("down", [-3.0, -0.01])
def test_it_closes_behind_a_take_off_whatever_the_stick_does_then(down):
    safety = px4()
    fly(safety, (0, 0, 0), lambda time: [0, 0, 3 if time < 0.8 else down, 0], 4)
    assert safety.barrier([[0, 0, 0.5, 0, 0, 0]])[0] < 0


@pytest.mark.parametrize(("floor", "z"), [(0.0, 0.0), (1.0, 1.15)], ids=["ground", "air"])
def test_noise_does_not_lift_it(floor, z):
    states, _ = fly(px4({"geofence.floor": floor}), (0, 0, z), CENTRED, 10, noise=3)
    assert states[:, 2].max() <= z * 1.2


def test_a_noisy_velocity_does_not_keep_it_shut_after_a_land_mode():
    def obeys(time):
        return (0, 0, -0.7) if time < 6 else None

    states, _ = fly(px4(), (0, 0, 2), CENTRED, 8, noise=3, obeys=obeys)
    assert not states[200:, 2].any()


def test_noise_does_not_put_a_landing_off():
    states, _ = fly(px4(), (0, 0, 1.7), [0, 0, -0.5, 0], 6.5, noise=5)
    assert states[-1, 2] == 0


def test_a_change_that_is_refused_leaves_it_where_it_was():
    safety = px4()
    fly(safety, (0, 0, 1.2), CENTRED, 0.2, noise=0)
    with pytest.raises(ConfigError):
        safety.tune({"geofence.floor": 5.0})
    assert fly(safety, (0, 0, 1.2), CENTRED, 2, noise=0)[0][:, 2].max() < 1.21


@pytest.mark.parametrize("z", [0.0, 1.6], ids=["from the start", "after a landing"])
def test_on_the_ground_outside_the_fence_it_does_not_wind_up(z):
    def pilot(time):
        return [0, 0, -0.5 if time < 10 else 0.5, 0]

    states, commands = fly(px4(), (50, 0, z), pilot, 11.5)
    assert np.hypot(*commands[480:, :2].T).max() < 1.2
    assert states[-1, 2] > 0.4
