"""A state whose joints come in several messages."""

from types import SimpleNamespace

import pytest

from backup_cbf_ros.runtime.fields import BadMessageError, OtherJointsError
from backup_cbf_ros.runtime.joint_merger import JointMerger


@pytest.fixture
def add():
    merger = JointMerger(["position[rail]", "position[elbow]"])

    def add(now, age=0.0, **joints):
        message = SimpleNamespace(name=list(joints), position=list(joints.values()))
        return merger.add(message, now, age, 0.2)

    with pytest.raises(BadMessageError, match="has no joint 'elbow'") as error:
        add(0.0, rail=1.0)
    assert not isinstance(error.value, OtherJointsError)
    return add


def test_the_state_is_as_old_as_its_oldest_part(add):
    assert add(0.02, 0.01, finger=9.0, elbow=2.0) == ([1.0, 2.0], 0.02)


def test_a_fast_part_waits_for_the_slow_one(add):
    add(0.0, elbow=2.0)
    for tick in range(1, 10):
        with pytest.raises(OtherJointsError):
            add(0.01 * tick, elbow=2.0 + tick)
    assert add(0.1, rail=3.0) == ([3.0, 11.0], pytest.approx(0.01))


def test_a_part_does_not_outlive_the_timeout(add):
    with pytest.raises(OtherJointsError, match="has no joint 'rail'"):
        add(0.3, elbow=2.0)


def test_a_part_on_another_clock_shows(add):
    assert add(0.01, -50.0, elbow=2.0)[1] == pytest.approx(-50.0)


def test_other_joints_change_nothing(add):
    with pytest.raises(OtherJointsError):
        add(0.0, finger=9.0)
    assert add(0.0, elbow=2.0)[0] == [1.0, 2.0]
