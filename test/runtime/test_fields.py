"""Angles from a quaternion, against SciPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from backup_cbf_ros.runtime.fields import reader

ANGLES = ["turn.roll", "turn.pitch", "turn.yaw"]


@pytest.mark.parametrize("scale", [1.0, -1.0, 0.3])
def test_roll_pitch_and_yaw_are_about_fixed_axes(scale):
    for angles in np.random.default_rng(0).uniform(-1, 1, (50, 3)) * [3.1, 1.5, 3.1]:
        quaternion = scale * Rotation.from_euler("xyz", angles).as_quat()
        message = SimpleNamespace(
            turn=SimpleNamespace(**dict(zip("xyzw", quaternion, strict=True)))
        )
        assert reader(ANGLES)(message) == pytest.approx(angles)


def test_a_field_that_is_itself_named_yaw_is_read_as_it_is():
    assert reader(["yaw"])(SimpleNamespace(yaw=7.0)) == [7.0]
