"""A topic that is wired wrongly is named in the log and the diagnostics, with its fix."""

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile

from support.graph import ERROR, WARN
from support.ros_messages import odometry, twist, twist_stamped


def named_once(graph, node, level, *words):
    def lines():
        return [line for line in node.log.splitlines() if all(word in line for word in words)]

    graph.report(level, *words)
    graph.wait_for(lines)
    graph.collect(graph.reports, 6)
    return len(lines()) == 1


def test_a_missing_publisher_and_wrong_types(graph):
    types = dict.fromkeys(("command.in_type", "command.out_type"), "geometry_msgs/msg/Twist")
    node = graph.start({"config": "diff_drive", **types}, {"cmd_out": "/cmd_vel"})
    graph.stream(Odometry, "/odom", odometry())
    graph.stream(TwistStamped, "cmd_in", twist_stamped(0.1))
    graph.record(TwistStamped, "/cmd_vel")
    assert named_once(graph, node, ERROR, "no publisher on /state", "-r state:=", "/odom")
    for key in types:
        assert named_once(graph, node, ERROR, f"set {key} to geometry_msgs/msg/TwistStamped")


def test_a_missing_subscriber_an_incompatible_qos_and_a_bypass(graph):
    node = graph.start({"config": "diff_drive"})
    graph.stream(Odometry, "state", odometry())
    graph.stream(Twist, "cmd_in", twist(0.1))
    assert named_once(graph, node, WARN, "no subscriber on /cmd_out", "-r cmd_out:=")

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    deaf = graph.node.create_subscription(Twist, "cmd_out", lambda message: None, latched)
    assert named_once(graph, node, ERROR, "/probe", "incompatible QoS", "durability to volatile")

    graph.node.destroy_subscription(deaf)
    graph.record(Twist, "cmd_out")
    graph.stream(Twist, "cmd_out")
    graph.report(WARN, "/cmd_out has another publisher", "remap /probe onto /cmd_in")


def test_an_output_remapped_onto_the_input(graph):
    node = graph.start({"config": "diff_drive"}, {"cmd_in": "/cmd_vel", "cmd_out": "/cmd_vel"})
    outputs = graph.record(Twist, "/cmd_vel")
    graph.stream(Odometry, "state", odometry(v=0.3))
    teleop = graph.stream(Twist, "/cmd_vel", twist(0.3))
    assert named_once(graph, node, ERROR, "cmd_out and cmd_in are both remapped to /cmd_vel")
    teleop.message = None
    graph.collect(graph.reports, 2)
    assert all(output == twist() for output in graph.collect(outputs, 10))
