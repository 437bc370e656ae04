"""The node suits its peers, whenever they come: Twist or TwistStamped, reliable or best effort."""

import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField

from backup_cbf_ros.ros.endpoints import Annex
from backup_cbf_ros.ros.inputs import NEWEST
from backup_cbf_ros.ros.listener import Listener
from backup_cbf_ros.ros.wiring import Link
from support.graph import BEST_EFFORT, ERROR, OK, PATIENCE, peer, private_graph
from support.ros_messages import odometry, seconds, stamp, twist, twist_stamped

RELIABLE = ReliabilityPolicy.RELIABLE


@contextmanager
def spinning(graph, name):
    with peer(name) as (node, spin):
        timer = graph.node.create_timer(0.01, spin)
        yield node
        graph.node.destroy_timer(timer)


@contextmanager
def source(graph, kind, v=None, qos=10):
    """Streams a speed, or with none only advertises."""
    with spinning(graph, "source") as node:
        publisher = node.create_publisher(kind, "cmd_in", qos)
        if v is not None:
            build = twist if kind is Twist else lambda v: twist_stamped(v, at=time.time())
            node.create_timer(0.05, lambda: publisher.publish(build(v)))
        yield


@contextmanager
def sink(graph, kind):
    with spinning(graph, "sink") as node:
        heard = []
        node.create_subscription(kind, "cmd_vel", lambda message: heard.append(message), 1)
        yield heard


def hears(graph, heard, v):
    return graph.next(heard, lambda each: getattr(each, "twist", each) == twist(v))


def reliabilities(graph, topic):
    ends = graph.node.get_subscriptions_info_by_topic(topic)
    return sorted(end.qos_profile.reliability for end in ends)


@pytest.fixture(scope="class", params=["steady", "simulated"])
def running(request, tmp_path_factory):
    """Each kind of time has an executor of its own."""
    with private_graph(tmp_path_factory.mktemp("peers")) as graph:
        parameters = {"config": "diff_drive", "use_sim_time": request.param == "simulated"}
        node = graph.start(parameters, {"cmd_out": "cmd_vel"})
        graph.stream(Odometry, "state", odometry())
        graph.stream(Clock, "/clock", lambda: Clock(clock=stamp(time.time())))
        yield graph
        assert node.stop() == 0 and "Traceback" not in node.log
        assert "another publisher" not in node.log


class TestOneNode:
    @pytest.fixture
    def graph(self, running):
        return running

    def test_each_side_follows_a_peer_that_restarts_with_the_other_type(self, graph):
        for into, out, v in [(TwistStamped, TwistStamped, 0.1), (Twist, TwistStamped, 0.2)]:
            with source(graph, into, v), sink(graph, out) as heard:
                before = time.time()
                header = hears(graph, heard, v).header
                assert header.frame_id == "base_link"
                assert before < seconds(header.stamp) < time.time()
                assert len(graph.node.get_publishers_info_by_topic("/cmd_vel")) == 1
        with source(graph, TwistStamped, 0.3), sink(graph, Twist) as heard:
            hears(graph, heard, 0.3)

    def test_an_onlooker_of_the_other_type_that_came_first_takes_nothing_away(self, graph):
        with source(graph, Twist), sink(graph, Twist) as onlooker:
            graph.wait_for(lambda: RELIABLE in reliabilities(graph, "/cmd_in"))
            with source(graph, TwistStamped, 0.15), sink(graph, TwistStamped) as driver:
                hears(graph, driver, 0.15)
                hears(graph, onlooker, 0.15)
                graph.report(OK, "pass")

    def test_a_best_effort_publisher_is_heard_beside_a_reliable_one(self, graph):
        with sink(graph, Twist) as heard, source(graph, Twist, 0.1):
            graph.wait_for(lambda: reliabilities(graph, "/cmd_in") == [RELIABLE])
            with source(graph, Twist, 0.25, BEST_EFFORT):
                hears(graph, heard, 0.25)
                hears(graph, heard, 0.1)


def test_a_type_or_a_qos_that_is_set_wins(graph, tmp_path):
    config = tmp_path / "robot.yaml"
    config.write_text(
        "/**:\n  ros__parameters:\n    system.model: diff_drive\n"
        "    robot: {radius: 0.2, max_speed: 1.0, max_turn_rate: 2.0, braking: 1.0,"
        " turn_braking: 4.0}\n"
        "    geofence.keep_in: [-3.0, -2.0, 3.0, -2.0, 3.0, 2.0, -3.0, 2.0]\n"
        "    qos_overrides:\n      /odom:\n"
        "        subscription: {reliability: reliable, depth: 3}\n"
    )
    parameters = {
        "config": config,
        "command.in_type": "geometry_msgs/msg/Twist",
        "qos_overrides./cmd_out.publisher.reliability": "best_effort",
    }
    graph.start(parameters, {"state": "odom"})
    graph.stream(Odometry, "odom", odometry(), qos=BEST_EFFORT)
    graph.stream(TwistStamped, "cmd_in", twist_stamped(0.1))
    graph.report(ERROR, "set command.in_type", "/odom with an incompatible QoS")
    (end,) = graph.node.get_publishers_info_by_topic("/cmd_out")
    assert end.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    assert graph.get("command.out_type") == ""


@pytest.mark.parametrize(("policy", "value"), [("reliability", "relaible"), ("depth", 0)])
def test_a_bad_override_is_refused_by_name(graph, policy, value):
    key = f"qos_overrides./state.subscription.{policy}"
    node = graph.start({"config": "diff_drive", key: value})
    graph.spin_until(lambda: node.poll() is not None, PATIENCE)
    assert node.poll() == 2 and f"{key} is '{value}'" in node.log


def test_a_large_reliable_cloud_arrives_once_beside_a_best_effort_publisher(graph):
    with ExitStack() as stack:
        camera, other = (stack.enter_context(spinning(graph, name)) for name in ("camera", "other"))
        publisher = camera.create_publisher(PointCloud2, "points", 5)
        other.create_publisher(PointCloud2, "points", BEST_EFFORT)
        stamps = []
        link = Link("points", "sensor_msgs/msg/PointCloud2", "", NEWEST)
        stack.callback((annex := Annex(graph.node)).close)
        listener = Listener(annex, link, lambda m: stamps.append(m.header.stamp.sec))
        graph.wait_for(lambda: listener.follow() or publisher.get_subscription_count() == 2)
        for second, size in enumerate([1, 640 * 480 * 16, 1, 640 * 480 * 16, 1], start=1):
            cloud = PointCloud2()
            cloud.header.stamp = stamp(second)
            cloud.data.frombytes(bytes(size))
            publisher.publish(cloud)
            graph.wait_for(lambda second=second: second in stamps)
        assert stamps == [1, 2, 3, 4, 5]


def test_a_depth_camera_is_heard_reliably(graph):
    parameters = {
        "config": "turtlebot3",
        "scan.type": "sensor_msgs/msg/PointCloud2",
        "scan.timeout": 5.0,
    }
    graph.start(parameters)
    points = np.tile(np.float32([4.0, 0.0, 0.0, 0.0]), (640 * 480, 1))
    points[:, 1] = np.linspace(-2.0, 2.0, len(points))
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    cloud = PointCloud2(height=480, width=640, point_step=16, row_step=640 * 16, fields=fields)
    cloud.data.frombytes(points.tobytes())
    graph.stream(PointCloud2, "scan", cloud, rate=6.0)
    graph.stream(Odometry, "state", odometry())
    graph.stream(Twist, "cmd_in", twist(0.1))
    outputs = graph.record(Twist, "cmd_out")
    graph.wait_for(lambda: reliabilities(graph, "/scan") == [RELIABLE])
    hears(graph, outputs, 0.1)
