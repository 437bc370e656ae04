"""The running node names a figure that its base does not keep to."""

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.graph import WARN
from support.lockstep import Lockstep
from support.ros_messages import odometry, twist

PERIOD = 0.02


def test_the_diagnostics_name_the_key_and_both_values(graph):
    graph.start({"config": "diff_drive", "use_sim_time": True, "filter.delay": 0})
    sim = Lockstep(graph, graph.record(Twist, "cmd_out"), PERIOD)
    sim.connect({"state": Odometry, "cmd_in": Twist})
    plant = Plant((Motor(0.45, 1.0, 0.1), Motor(4.0, 4.0, 0.1)), state=[-2.0, 0.0, 0.0, 0.0, 0.0])
    for cycle in range(200):
        asked = twist(0.6 if 10 < cycle < 70 else 0.0)
        sent = sim.step(lambda now, a=asked: {"state": odometry(*plant.state, at=now), "cmd_in": a})
        plant.step((sent.linear.x, sent.angular.z), PERIOD)
    graph.report(WARN, "robot.braking is 1, but 0.4")
    assert graph.get("robot.braking") == 1.0
