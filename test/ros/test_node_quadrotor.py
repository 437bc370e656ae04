import numpy as np
from std_msgs.msg import Float64MultiArray

from backup_cbf_ros.config.shipped import find_config
from support import quadrotor_plant as plant


def test_the_node_passes_full_stick_in_the_open_and_brakes_at_the_fence(graph):
    patient = {"state.timeout": 30.0, "command.timeout": 30.0}  # for a busy machine
    graph.start({"config": find_config("quadrotor"), **patient})
    state = plant.hovering()
    forward = plant.pilot(state, (1, 0, 0, 0))
    states = graph.stream(Float64MultiArray, "state", Float64MultiArray(data=state.tolist()))
    graph.stream(Float64MultiArray, "cmd_in", Float64MultiArray(data=forward.tolist()))
    outputs = graph.record(Float64MultiArray, "cmd_out")
    graph.next(outputs, lambda output: np.array_equal(output.data, forward))

    state[[0, 3]] = 3.9, 2.0  # 0.8 m from touching the fence, at 2 m/s
    states.message = Float64MultiArray(data=state.tolist())
    front, _, back, _ = graph.next(outputs, lambda output: output.data[0] > output.data[2]).data
    assert forward[0] < forward[2]
    assert 0 <= back < front <= 1  # it pitches the other way
