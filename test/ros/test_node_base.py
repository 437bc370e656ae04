"""What is special about a base that takes a velocity, and about stamped messages."""

import math
import signal
import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry

from support.graph import BEST_EFFORT, ERROR, OK
from support.lockstep import Lockstep
from support.ros_messages import odometry, seconds, twist, twist_stamped

STAMPED = "geometry_msgs/msg/TwistStamped"


class Base:
    def __init__(self, graph):
        self.node = graph.start(
            {"config": "diff_drive", "command.in_type": STAMPED, "command.out_type": STAMPED}
        )
        self.graph, self.outputs = graph, graph.record(TwistStamped, "cmd_out")
        self.state = graph.stream(Odometry, "state")
        self.command = graph.stream(TwistStamped, "cmd_in", qos=BEST_EFFORT)

    def expect(self, v, omega=0.0):
        return self.graph.next(self.outputs, lambda output: output.twist == twist(v, omega))

    def is_quiet_for(self, reports):
        count = len(self.outputs)
        self.graph.collect(self.graph.reports, reports)
        return len(self.outputs) == count


@pytest.fixture(scope="module")
def started(shared_graph):
    return Base(shared_graph)


@pytest.fixture
def base(started):
    started.state.message = lambda: odometry(v=0.2, at=time.time())
    started.command.message = lambda: twist_stamped(0.2, 0.1, at=time.time())
    started.graph.report(OK, "pass")
    started.expect(0.2, 0.1)
    return started


def test_fields_that_the_model_does_not_guard_never_get_through(base):
    command = twist_stamped(0.25, 0.1)
    command.twist.linear.y, command.twist.linear.z = 5.0, math.nan
    command.twist.angular.x = command.twist.angular.y = 5.0
    base.command.message = command
    output = base.graph.next(base.outputs, lambda each: each.twist.linear.x == 0.25)
    assert output.twist == twist(0.25, 0.1)


@pytest.mark.parametrize("w", [0.0, math.nan])
def test_a_quaternion_that_is_no_rotation_is_a_bad_state(base, w):
    base.state.message = odometry()
    base.state.message.pose.pose.orientation.w = w
    base.graph.report(ERROR, "state has a quaternion")
    base.expect(0.0)


def test_an_unset_stamp_counts_as_the_arrival_and_outgoing_stamps_are_fresh(base):
    base.state.message, base.command.message = odometry(v=0.2), twist_stamped(0.3)
    sent_at = time.time()
    output = base.expect(0.3)
    assert sent_at < seconds(output.header.stamp) < time.time()
    assert output.header.frame_id == "base_link"


@pytest.mark.parametrize("name", ["state", "command"])
@pytest.mark.parametrize(
    ("offset", "side"), [(3600.0, "ahead of"), (-1.5e9, "behind"), (-2.0, "late or on")]
)
def test_a_publisher_on_another_clock_is_named(base, name, offset, side):
    build = {"state": odometry, "command": twist_stamped}[name]
    getattr(base, name).message = lambda: build(v=0.2, at=time.time() + offset)
    base.graph.report(ERROR, f"the {name} is stamped", side, "another clock", "use_sim_time")
    base.expect(0.0)


def test_a_base_is_braked_until_it_has_stopped_and_then_goes_quiet(base):
    base.command.message = None
    base.graph.report(ERROR, "command is late")
    assert not base.is_quiet_for(5)
    assert base.outputs[-1].twist == twist()

    base.state.message = odometry(v=0.001)
    base.graph.report(OK, "idle")
    base.graph.wait_for(lambda: base.is_quiet_for(3))

    base.state.message = odometry(v=0.5)  # the multiplexer has let another source drive
    assert base.is_quiet_for(5)
    base.command.message = twist_stamped(0.4)
    base.expect(0.4)


def test_a_bad_command_keeps_a_stopped_base_braked(base):
    base.state.message, base.command.message = odometry(), twist_stamped(math.nan)
    base.graph.report(ERROR, "command is not finite")
    base.graph.collect(base.graph.reports, 5)
    assert not base.is_quiet_for(3)
    assert base.outputs[-1].twist == twist()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_base(graph, number):
    node = graph.start({"config": "diff_drive"})
    outputs = graph.record(Twist, "cmd_out")
    graph.stream(Odometry, "state", odometry(v=0.5, omega=0.3))
    graph.stream(Twist, "cmd_in", twist(0.5, 0.3))
    graph.next(outputs, lambda output: output == twist(0.5, 0.3))
    node.send_signal(number)
    graph.wait_for(lambda: node.poll() == 0 and outputs[-1] == twist())
    assert "Traceback" not in node.log


def test_a_command_can_start_a_cycle_at_once_while_the_timer_still_guards(graph):
    # The timer runs on a clock that is not advanced, so it cannot be what answers.
    graph.start({"config": "diff_drive", "use_sim_time": True, "command.immediate": True})
    outputs = graph.record(Twist, "cmd_out")
    sim = Lockstep(graph, outputs, period=0.02, start=5.0)
    sim.connect({"state": Odometry, "cmd_in": Twist})
    sim.step(lambda _: {"cmd_in": twist()})
    for _ in range(3):
        sim.step(lambda _: {"state": odometry()})

    def answers():
        sim.publish({"cmd_in": twist(0.25)})
        return outputs[-1] == twist(0.25)

    graph.wait_for(answers)
    graph.collect(graph.reports, 2)
    assert [sim.step(lambda _: {"state": odometry(v=0.25)}) for _ in range(30)][-1] == twist()
