"""Angles from a quaternion, against SciPy."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.assembly import standing_notes
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.runtime.fields import BadMessageError, OtherJointsError, reader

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


def joints(**positions):
    return SimpleNamespace(name=list(positions), position=list(positions.values()), velocity=[])


def test_joints_are_read_by_name_in_any_order():
    read = reader(["position[elbow]", "position['2']", "position[left/wrist.1]"])
    assert read(joints(elbow=1.0, **{"2": 2.0, "left/wrist.1": 3.0})) == [1, 2, 3]
    assert read(joints(**{"left/wrist.1": 3.0, "other": 9.0, "2": 2.0}, elbow=1.0)) == [1, 2, 3]


def test_a_message_that_does_not_say_where_a_joint_is_is_refused():
    with pytest.raises(OtherJointsError, match="has no joint 'a'"):
        reader(["position[a]", "position[b]"])(joints(finger=0.0))
    with pytest.raises(BadMessageError, match="has no joint 'b'") as error:
        reader(["position[a]", "position[b]"])(joints(a=0.0))
    assert not isinstance(error.value, OtherJointsError)
    with pytest.raises(BadMessageError, match="names 1 joints, but has 0 values"):
        reader(["velocity[a]"])(joints(a=0.0))
    with pytest.raises(BadMessageError, match="twice"):
        reader(["position[a]"])(SimpleNamespace(name=["a", "a"], position=[0.0, 1.0]))


@pytest.mark.parametrize(("joint", "is_noted"), [("1", True), ("cart", False)])
def test_check_warns_of_joints_that_are_read_by_index(joint, is_noted):
    fields = [f"position[{joint}]", f"velocity[{joint}]"]
    state = {"state.type": "sensor_msgs/msg/JointState", "state.fields": fields}
    config = load_config(find_config("double_integrator"), state)
    notes = standing_notes(config.values, config.problem.model)
    assert ["position[elbow_joint]" in note for note in notes] == [True] * is_noted
