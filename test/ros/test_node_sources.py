"""A keyboard, Nav2's smoother, a docking server and doubtful sensors, through the running node."""

import math

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64

from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.graph import ERROR, OK, WARN, peer
from support.lockstep import Lockstep
from support.ros_messages import odometry, scan_of_wall, twist, twist_stamped

PERIOD = 0.02
WALL = -3.0 + 0.2  # m: the fence of config/diff_drive.yaml, less the robot's radius


class Base:
    """The shipped differential base, on simulated time."""

    def __init__(self, graph):
        graph.start({"config": "diff_drive", "use_sim_time": True, "filter.delay": 0.06})
        self.graph, self.outputs = graph, graph.record(Twist, "cmd_out")
        cycles = graph.record(Float64, "/safety_filter/h")  # which never goes quiet
        self.sim = Lockstep(graph, cycles, PERIOD, start=10.0)
        self.sim.connect({"state": Odometry, "cmd_in": TwistStamped})
        graph.collect(graph.reports, 3)

    def step(self, state, command=None):
        """One period, which the node may answer with silence. Gives what it sent."""
        sim, sent = self.sim, len(self.outputs)
        sim.time = round(sim.time + PERIOD, 9)
        sim.tick()  # first, or a state that ends a pause would find the clock stuck
        sim.publish({"state": odometry(*state, at=sim.time)})
        if command is not None:
            sim.publish({"cmd_in": command(sim.time)})
        return [each.linear.x for each in self.outputs[sent:]]

    def run(self, steps, command=None, v=0.3):
        return [u for _ in range(steps) for u in self.step((0.0, -1.0, 0.0, v, 0.0), command)]

    def settle(self):
        """Gives a function for the worst level that is reported from now on."""
        reports = self.graph.reports
        self.graph.collect(reports, 2)
        start = len(reports)

        def worst():
            self.graph.collect(reports, 2)
            return max(each.level for each in reports[start:])

        return worst


def go(v):
    return lambda time: twist_stamped(v, at=time)


@pytest.fixture(scope="module")
def started(shared_graph):
    return Base(shared_graph)


@pytest.fixture
def base(started):
    started.run(5, go(0.0), v=0.0)
    started.run(45, v=0.0)
    return started


def test_a_held_key_drives_smoothly_and_letting_go_stops_the_base_with_no_fault(base):
    worst = base.settle()
    base.run(1, go(0.3))
    sent = base.run(32)
    for _ in range(10):
        sent += base.run(1, go(0.3)) + base.run(1)
    assert set(sent[3:]) == {0.3}
    assert base.run(28)[-1] == 0.0
    assert worst() < ERROR


def test_a_stream_that_dies_is_a_fault_at_the_timeout(base):
    base.run(10, go(0.3))
    assert base.run(28)[-1] == 0.0
    base.graph.report(ERROR, "command is late")


def test_the_smoother_may_repeat_its_last_stamp_but_not_with_a_speed(base):
    base.run(5, go(0.3))
    worst, goal = base.settle(), base.sim.time
    for step in range(50):
        base.run(1, lambda _, step=step: twist_stamped(max(0.25 - 0.05 * step, 0.0), at=goal))
    assert worst() < ERROR

    base.run(5, go(0.3))
    died = base.sim.time
    assert base.run(28, lambda _: twist_stamped(0.3, at=died))[-1] == 0.0
    base.graph.report(ERROR, "repeats a stamp")


def test_a_docking_server_is_named_and_not_fought(base):
    with peer("docking_server") as (node, _):
        node.create_publisher(Twist, "cmd_out", 1)
        base.graph.report(WARN, "another publisher", "/docking_server")
        base.run(5, go(0.0))
        assert base.run(45) and not base.run(10)  # the base never stops, as it is being docked
        base.graph.report(WARN, "something else drives it")
    base.graph.next(base.graph.reports, lambda each: "another publisher" not in each.text)
    base.run(5, go(0.1), v=0.0)
    base.graph.wait_for(lambda: base.run(1, go(0.1), v=0.0) and base.graph.reports[-1].level == OK)


@pytest.mark.parametrize("share", [0.0, -1.0], ids=["zero", "world frame"])
def test_a_false_twist_is_reported_and_the_base_stops_at_the_fence(base, share):
    plant = Plant((Motor(1.0, 1.0, 0.1), Motor(4.0, 4.0, 0.1)), state=[-2.2, -1.0, math.pi, 0, 0])
    nearest = 0.0
    for _ in range(120):
        x, y, yaw, v, omega = plant.state
        base.step((x, y, yaw, share * v, omega), go(1.0))
        plant.step((base.outputs[-1].linear.x, base.outputs[-1].angular.z), PERIOD)
        nearest = min(nearest, plant.state[0])
    assert WALL < nearest < WALL + 0.15
    report = base.graph.next(base.graph.reports, lambda each: "goes by the poses" in each.message)
    assert report.level == WARN


def test_a_warning_of_the_sensors_is_reported_and_a_keyboard_is_known_by_its_name(graph):
    graph.start({"config": "turtlebot3", "scan.timeout": 5.0, "state.timeout": 5.0})
    scan, outputs = scan_of_wall(3.0), graph.record(Twist, "cmd_out")
    for beam in range(60):
        scan.ranges[beam] = math.nan
    graph.stream(LaserScan, "scan", scan, rate=5.0)
    graph.stream(Odometry, "state", odometry(v=0.1))
    with peer("teleop_twist_keyboard") as (node, _):
        keys = node.create_publisher(Twist, "cmd_in", 10)
        graph.report(WARN, "sector of NaN", "scan.nan_is_free")
        graph.wait_for(keys.get_subscription_count)
        graph.collect(graph.reports, 3)
        start = len(graph.reports)
        for _ in range(5):  # from any other node, this would be a stream that then dies
            keys.publish(twist(0.1))
            graph.next(outputs, lambda output: output == twist(0.1))
        graph.next(outputs, lambda output: output == twist())
        graph.collect(graph.reports, 2)
        assert not any(e.level == ERROR and "command" in e.message for e in graph.reports[start:])
