"""Off and on, and watch only, in closed loop. The tests share a node, and run in order."""

import math
import re
import sys

import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool
from visualization_msgs.msg import Marker, MarkerArray

from support.graph import ERROR, WARN
from support.late_base import WALL, LateBase
from support.ros_messages import odometry, twist


@pytest.fixture(scope="module")
def base(shared_graph):
    return LateBase(shared_graph, {"guard.start_enabled": False})


def enable(base, is_enabled):
    return base.graph.call(SetBool, "enable", data=is_enabled)


def test_started_disabled_it_says_so_and_relays_with_no_state(base):
    report = base.graph.report(ERROR, "NOT GUARDING (off)", "~/enable")
    assert report.message.startswith("NOT GUARDING") and report.values["guard"] == "off"
    assert re.search(r"ERROR.*NOT GUARDING \(off\)", base.node.log)
    assert not re.search(r"\bguarding\b", base.node.log)
    for _ in range(5):
        base.sim.step(lambda _: {"cmd_in": twist(0.3, -0.2)})
    base.graph.wait_for(lambda: base.commands[-1:] == [twist(0.3, -0.2)])


def test_off_hits_the_wall_but_never_relays_nan_and_stops_when_the_commands_end(base):
    assert enable(base, False).success
    base.place(1.5)
    assert set(base.drive(1.0, 150, until=WALL + 0.1)[2:]) == {1.0} and base.farthest > WALL
    assert set(base.drive(math.nan, 5)[2:]) == {0.0}
    assert base.drive(1.0, 30, has_state=False)[-1] == 1.0
    assert base.drive(None, 50, has_state=False)[-1] == 0.0


def test_switched_on_at_full_speed_at_the_last_moment_it_stops_short(base):
    enable(base, False)
    assert base.graph.set("filter.alpha", 15.0).successful  # which brakes late, and hides nothing
    base.place(0.5)
    base.drive(1.0, 150, until=1.91, has_state=False)  # the filter would have sent only stops
    assert base.plant.state[3] > 0.99
    answer = enable(base, True)
    assert answer.success and answer.message.startswith("guarding")
    speeds = base.drive(1.0, 100)
    assert speeds[2] < 0.4  # taking those stops for sent, it would still drive on at 0.8
    assert WALL - 0.15 < base.farthest < WALL - 0.03
    report = base.graph.report(WARN)
    assert report.values["guard"] == "on" and "was measured" not in base.node.log


def test_the_time_limit_switches_it_on(base):
    assert not base.graph.set("guard.max_off_time", -1.0).successful
    assert base.graph.set_atomically({"guard.max_off_time": 0.8, "filter.alpha": 1.0}).successful
    enable(base, True)
    base.place(1.5)
    assert "for 0.8 s more" in enable(base, False).message
    speeds = base.drive(1.0, 140)
    assert set(speeds[2:39]) == {1.0} and speeds[42] < 1.0
    assert base.farthest < WALL
    assert base.graph.set("guard.max_off_time", 0).successful


def test_watch_only_changes_nothing_and_reports_what_it_would_have_done(base, status_type):
    graph = base.graph
    statuses = graph.record(status_type, "/safety_filter/status")
    pictures = graph.record(MarkerArray, "/safety_filter/markers")
    assert graph.set("guard.watch_only", True).successful
    answer = enable(base, True)
    assert not answer.success and "guard.watch_only" in answer.message
    base.place(0.0)
    graph.report(WARN, "NOT GUARDING (watch only)", "verdict: the command is safe")

    assert set(base.drive(1.0, 250, until=WALL)[2:]) == {1.0} and base.farthest >= WALL
    assert {each.mode for each in statuses} >= {"pass", "filter", "recover"}
    assert all(each.reason.startswith("NOT GUARDING (watch only): ") for each in statuses[2:])
    assert list(statuses[-1].command_in) == [1.0, 0.0] and statuses[-1].command_out[0] == 0.0
    values = graph.collect(graph.reports, 2)[-1].values
    assert 20 < float(values["would_change"].rstrip("%")) < 80
    assert "keep_in" in values["would_change_for"]

    def caption(picture):
        return next((each for each in picture.markers if each.ns == "caption"), None)

    assert caption(graph.next(pictures)).text == "NOT GUARDING (watch only)"
    count = len(pictures)
    assert graph.set("guard.watch_only", False).successful
    gone = graph.wait_for(lambda: [each for each in pictures[count:] if not caption(each)])[0]
    assert caption(pictures[pictures.index(gone) - 1]).action == Marker.DELETE
    assert base.drive(1.0, 5)[-1] == 0.0


def test_wired_beside_the_robot_it_asks_for_no_subscriber_until_it_is_to_guard(graph):
    graph.start({"config": "diff_drive", "guard.watch_only": True})
    command = (sys.executable, "-m", "backup_cbf_ros", "monitor")
    monitor = graph.start(command=command, environment={"COLUMNS": "300"})
    graph.stream(Odometry, "state", odometry(x=2.05, v=0.8))
    graph.report(ERROR, "no publisher on /cmd_in")  # so the wiring has been looked at
    assert not any("no subscriber" in each.text for each in graph.reports)
    graph.stream(Twist, "cmd_in", twist(1.0))
    shown = (
        r"/safety_filter  WARN, NOT GUARDING\n  guard +NOT GUARDING \(watch only\).+verdict.+\n"
        r"  would be +(filter|backup)\n  so far +would have changed 100.0% of \d+ cycles"
    )
    graph.wait_for(lambda: re.search(shown, monitor.log))
    graph.set("guard.watch_only", False)
    graph.report(WARN, "no subscriber on /cmd_out")
    assert graph.call(SetBool, "enable", data=False).success  # on the events executor too
    graph.report(ERROR, "NOT GUARDING (off)")
