"""Joint states as real cells publish them."""

import math

import pytest
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.graph import ERROR

pytest.importorskip("yourdfpy")

from benchmarks.arm.robots import EXAMPLE

JOINTS, HOME = list(EXAMPLE.joints), list(EXAMPLE.home)


def drive(graph):
    values = EXAMPLE.values({"filter.check_model": False})
    graph.start({key: value for key, value in values.items() if value is not None})
    graph.stream(Float64MultiArray, "cmd_in", Float64MultiArray(data=[0.0] * 4 + [0.2]))
    return graph.record(Float64MultiArray, "cmd_out")


def test_a_position_that_is_nan_stops_the_arm(graph):
    sent = drive(graph)
    states = graph.stream(JointState, "state", JointState(name=JOINTS[::-1], position=HOME[::-1]))
    graph.next(sent, lambda message: message.data[4] == 0.2)
    states.message = JointState(name=JOINTS, position=[math.nan, *HOME[1:]])
    graph.report(ERROR, "state")
    graph.next(sent, lambda message: not any(message.data))


def test_a_rail_and_an_arm_may_each_publish_their_own_joints(graph):
    sent = drive(graph)
    for part in (slice(1), slice(1, None)):
        graph.stream(JointState, "state", JointState(name=JOINTS[part], position=HOME[part]))
    graph.collect(sent, 200)
    assert sent[-1].data[4] == 0.2
