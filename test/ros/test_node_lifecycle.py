"""The node under a lifecycle manager, and at real-time priority."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist
from lifecycle_msgs import srv
from lifecycle_msgs.msg import State, Transition, TransitionEvent
from nav_msgs.msg import Odometry
from rclpy.lifecycle import LifecycleNode

from support.graph import NODE, OK, WARN
from support.late_base import WALL, LateBase
from support.ros_messages import odometry, twist

# Runs the rest of its arguments with neither the limit nor root's capability for real time.
UNPRIVILEGED = """
import ctypes, os, resource, sys
resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
ctypes.CDLL(None).prctl(24, 23, 0, 0, 0)  # PR_CAPBSET_DROP, CAP_SYS_NICE
os.execv(sys.argv[1], sys.argv[1:])
"""


def change(graph, **transition):
    return graph.call(srv.ChangeState, "change_state", transition=Transition(**transition)).success


def state(graph):
    return graph.call(srv.GetState, "get_state").current_state


def test_it_drives_only_while_active_and_leaves_a_moving_robot_with_a_stop(graph):
    base = LateBase(graph, {"node.managed": True})
    base.place(0.0)
    assert graph.report(WARN, "NOT GUARDING (inactive)").values["guard"] == "inactive"
    assert not change(graph, label="activate") and not change(graph, id=200)
    assert change(graph, label="configure")
    assert base.drive(1.0, 10) == [] == base.commands

    assert change(graph, label="activate")
    assert base.drive(1.0, 60)[-1] == 1.0
    assert change(graph, label="deactivate")
    graph.wait_for(lambda: base.commands[-1] == twist())
    assert base.drive(1.0, 85) == [] and base.plant.state[3] < 0.02

    assert change(graph, label="activate")
    base.drive(1.0, 170)
    assert WALL - 0.15 < base.farthest < WALL
    assert base.drive(-0.5, 30)[-1] < 0
    assert change(graph, label="shutdown") and state(graph).label == "finalized"
    graph.wait_for(lambda: base.commands[-1] == twist())
    count = len(base.commands)
    assert base.node.stop() == 0
    assert not graph.spin_until(lambda: len(base.commands) > count, 0.2)
    assert ("bond_timeout to 0.0" in base.node.log) != has_bond()


def has_bond():
    return not subprocess.run([sys.executable, "-c", "import bond.msg"], check=False).returncode


def test_its_graph_and_its_events_are_those_of_rclpys_own_managed_node(graph):
    graph.start({"config": "diff_drive", "node.managed": True})
    model = LifecycleNode("model", context=graph.node.context)
    ours, theirs = (
        graph.record(TransitionEvent, f"/{name}/transition_event")
        for name in ("safety_filter", "model")
    )
    graph.collect(graph.reports, 3)

    def edges(service):
        found = graph.call(srv.GetAvailableTransitions, service).available_transitions
        parts = ((each.transition, each.start_state, each.goal_state) for each in found)
        return {tuple(x for part in each for x in (part.id, part.label)) for each in parts}

    try:
        machine = model._state_machine  # what its services answer from
        states = graph.call(srv.GetAvailableStates, "get_available_states").available_states
        assert {(each.id, each.label) for each in states} == set(machine.available_states)
        assert edges("get_transition_graph") == set(machine.transition_graph)
        for label in ("configure", "activate", "deactivate", "cleanup", "shutdown"):
            assert edges("get_available_transitions") == set(machine.available_transitions)
            assert change(graph, label=label)
            getattr(model, f"trigger_{label}")()
            assert (state(graph).id, state(graph).label) == machine.current_state
        graph.wait_for(lambda: len(ours) == len(theirs) == 10)
    finally:
        model.destroy_node()
    for mine, its in zip(ours, theirs, strict=True):
        assert (mine.start_state, mine.goal_state) == (its.start_state, its.goal_state)


def test_nav2s_manager_gets_a_new_bond_with_each_activation(graph, interfaces):
    environment = interfaces("bond")
    from bond.msg import Status

    node = graph.start({"config": "diff_drive", "node.managed": True}, environment=environment)
    beats, outputs = graph.record(Status, "bond"), graph.record(Twist, "cmd_out")
    graph.stream(Odometry, "state", odometry(v=0.5))
    graph.stream(Twist, "cmd_in", twist(0.5))
    assert change(graph, id=Transition.TRANSITION_CONFIGURE)  # that manager asks by id
    graph.collect(graph.reports, 2)
    assert beats == [] == outputs

    def activate():
        assert change(graph, id=Transition.TRANSITION_ACTIVATE)
        assert state(graph).id == State.PRIMARY_STATE_ACTIVE
        graph.next(outputs, lambda each: each == twist(0.5))
        found = {(each.id, each.active, each.instance_id) for each in graph.collect(beats, 3)}
        ((name, is_active, instance),) = found
        assert name == "safety_filter" and is_active
        return instance

    first = activate()
    assert change(graph, id=Transition.TRANSITION_DEACTIVATE)
    graph.wait_for(lambda: not beats[-1].active and outputs[-1] == twist())
    count = len(beats)
    graph.collect(graph.reports, 2)
    assert len(beats) == count
    assert activate() != first
    assert node.stop() == 0
    graph.wait_for(lambda: not beats[-1].active and outputs[-1] == twist())


def guarding_at_priority(graph, command):
    node = graph.start({"config": "diff_drive", "node.realtime_priority": 7}, command=command)
    graph.stream(Odometry, "state", odometry())
    graph.stream(Twist, "cmd_in", twist(0.1))
    graph.next(graph.record(Twist, "cmd_out"), lambda each: each == twist(0.1))
    threads = [int(each.name) for each in Path(f"/proc/{node.pid}/task").iterdir()]
    priorities = {each: os.sched_getparam(each).sched_priority for each in threads}
    return node, {thread: priority for thread, priority in priorities.items() if priority}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's scheduler")
def test_only_the_control_thread_gets_the_priority_and_an_unmanaged_node_has_no_lifecycle(graph):
    trial = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(7))"
    if subprocess.run([sys.executable, "-c", trial], check=False).returncode:
        pytest.skip("this user may not have real-time priority")
    node, raised = guarding_at_priority(graph, NODE)
    assert raised == {node.pid: 7} and "has real-time priority 7" in node.log
    assert os.sched_getscheduler(node.pid) & ~os.SCHED_RESET_ON_FORK == os.SCHED_FIFO
    graph.report(OK, "pass")
    services = dict(graph.node.get_service_names_and_types())
    assert "/safety_filter/enable" in services and "/safety_filter/change_state" not in services


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's scheduler")
def test_a_priority_that_is_denied_is_named_with_its_fix_and_the_node_guards(graph):
    node, raised = guarding_at_priority(graph, (sys.executable, "-c", UNPRIVILEGED, *NODE))
    assert raised == {}
    graph.report(WARN, "real-time priority 7 was denied", "rtprio 7")
    assert "LimitRTPRIO=7" in node.log
