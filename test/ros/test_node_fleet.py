"""Five robots in one graph."""

import math

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from support.graph import ERROR, OK
from support.ros_messages import odometry, twist

SPEEDS = {f"robot{number}": 0.05 * number for number in range(1, 6)}


def test_five_robots_do_not_disturb_each_other(graph):
    outputs, states = {}, {}
    for name, speed in SPEEDS.items():
        slow = {"rate": 20, "state.timeout": 5, "command.timeout": 5}
        graph.start({"config": "diff_drive", **slow}, {"__ns": f"/{name}"})
        outputs[name] = graph.record(Twist, f"/{name}/cmd_out")
        states[name] = graph.stream(Odometry, f"/{name}/state", odometry(v=speed), rate=20)
        graph.stream(Twist, f"/{name}/cmd_in", twist(speed), rate=20)

    def levels():
        return {report.hardware_id: report.level for report in graph.reports}

    well = {f"/{name}/safety_filter": OK for name in SPEEDS}
    graph.wait_for(lambda: levels() == well and all(outputs.values()), levels)
    states["robot3"].message = odometry(x=math.nan)
    graph.wait_for(lambda: levels() == well | {"/robot3/safety_filter": ERROR}, levels)

    for name, speed in (SPEEDS | {"robot3": 0.0}).items():
        graph.next(outputs[name], lambda output, speed=speed: output == twist(speed))
        assert {output.linear.x for output in outputs[name]} <= {0.0, SPEEDS[name]}
    names = {report.name for report in graph.reports}
    assert names == {f"{name}/safety_filter: backup_cbf" for name in SPEEDS}
