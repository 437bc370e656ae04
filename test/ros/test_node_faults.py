"""Bad, late and missing inputs, through a running node that keeps a lane."""

import math
import signal
import sys
import time

import pytest
from std_msgs.msg import Float64MultiArray

from support import faulty_node
from support.graph import BEST_EFFORT, ERROR, OK, WARN
from support.ros_messages import array

CRUISING = (0.2, 5.0, 0.0)
GENTLE = (0.1, -0.01)
BACKUP = pytest.approx((0.0, -0.1), abs=0.03)  # at CRUISING, carried forward over its age
RATE = 50


class Car:
    def __init__(self, graph):
        command = (sys.executable, faulty_node.__file__)
        self.node = graph.start({"config": "lane_keeping"}, command=command)
        self.graph, self.outputs = graph, graph.record(Float64MultiArray, "cmd_out")
        # One publisher of each kind.
        self.state = graph.stream(Float64MultiArray, "state", qos=BEST_EFFORT)
        self.command = graph.stream(Float64MultiArray, "cmd_in")

    def cruise(self):
        self.state.message, self.command.message = array(*CRUISING), array(*GENTLE)
        self.graph.report(OK)
        self.expect(GENTLE)

    def expect(self, command):
        self.graph.next(self.outputs, lambda output: tuple(output.data) == command)

    def commands(self, count):
        """Those from now on, once what was under way has arrived."""
        self.graph.collect(self.graph.reports, 1)
        return [tuple(output.data) for output in self.graph.collect(self.outputs, count)]


@pytest.fixture(scope="module")
def started(shared_graph):
    return Car(shared_graph)


@pytest.fixture
def car(started):
    started.cruise()
    return started


def test_with_no_state_yet_no_command_gets_through(graph):
    car = Car(graph)
    car.command.message = array(*GENTLE)
    report = graph.next(
        graph.reports, lambda each: each.values.get("command_age", "never") != "never"
    )
    assert (report.level, report.values["state_age"]) == (ERROR, "never")
    assert "no state yet" in report.message
    car.commands(10)
    assert {tuple(output.data) for output in car.outputs} == {(0.0, 0.0)}
    car.cruise()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (array(math.nan, 0.0), "command is not finite"),
        (array(0.0, -math.inf), "command is not finite"),
        (array(0.1), "command has 1 values, not 2"),
        (array(0.1, 0.1, 0.1), "command has 3 values, not 2"),
        (array(), "command has 0 values, not 2"),
        (None, "command is late"),
    ],
)
def test_a_bad_command_gives_the_backup_policy(car, command, cause):
    car.command.message = command
    assert car.graph.report(ERROR, cause).values["mode"] == "backup"
    assert sorted(car.commands(21))[10] == BACKUP
    assert GENTLE not in car.commands(10)


def test_the_backup_policy_runs_at_the_full_rate_and_floods_no_log(car):
    car.command.message = None
    overruns = int(car.graph.report(ERROR, "command is late").values["overruns"])
    lines, first, start = len(car.node.log.splitlines()), len(car.outputs), time.monotonic()
    overruns = int(car.graph.collect(car.graph.reports, 10)[-1].values["overruns"]) - overruns
    # A busy machine misses cycles, but then the node says so.
    assert len(car.outputs) - first > 0.8 * RATE * (time.monotonic() - start) or overruns
    assert len(car.outputs) - first > 20
    assert len(car.node.log.splitlines()) <= lines + 2
    assert 1 <= car.node.log.count("command is late") <= 3


def test_a_command_that_is_merely_too_large_is_limited(car):
    car.command.message = array(1e300, 0.0)
    assert car.graph.report(WARN).values["mode"] == "filter"
    assert 0.5 < max(a for a, _ in car.commands(10)) <= 3.0


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (array(0.2, math.nan, 0.0), "state is not finite"),
        (array(0.2, 5.0), "state has 2 values, not 3"),
        (None, "state is late"),
    ],
)
def test_without_a_good_state_the_backup_policy_runs_on_the_prediction(car, state, cause):
    car.state.message, car.command.message = array(0.0, 4.0, 0.0), array(0.0, 0.0)
    car.expect((0.0, 0.0))
    car.graph.collect(car.graph.reports, 2)
    car.state.message = state
    assert car.graph.report(ERROR, cause).values["mode"] == "backup"
    # The policy asks for 5 - v, which fades only if the predicted speed is following it.
    pushes = [a for a, _ in car.commands(30)]
    assert 1.0 > pushes[0] > 1.5 * pushes[-1] > 0.0
    assert pushes == sorted(pushes, reverse=True)
    car.cruise()


def test_a_short_fault_reaches_the_diagnostics(car):
    start, car.command.message = len(car.graph.reports), array(math.nan, 0.0)
    car.graph.next(car.outputs, lambda output: tuple(output.data) != GENTLE)
    car.command.message = array(*GENTLE)
    car.expect(GENTLE)
    car.graph.collect(car.graph.reports, 2)
    assert ERROR in [report.level for report in car.graph.reports[start:]]


def test_levels_are_ok_then_warn_then_error(car):
    well = car.graph.report(OK)
    assert (well.values["mode"], well.values["active_constraints"]) == ("pass", "")
    assert 0 < float(well.values["h"]) <= float(well.values["h_path"]) <= 1.6
    assert float(well.values["solve_time"]) > 0
    assert float(well.values["state_age"]) >= 0 and float(well.values["command_age"]) >= 0

    car.state.message, car.command.message = array(1.5, 5.0, 0.1), array(0.0, 0.5)
    assert "left_edge" in car.graph.report(WARN, "left_edge").values["active_constraints"]

    car.state.message = array(1.9, 5.0, 0.1)
    assert float(car.graph.report(ERROR, "recover").values["h"]) < 0


def test_an_exception_gives_the_backup_policy_and_an_error(car):
    car.command.message = array(faulty_node.BREAKS_FILTER, 0.0)
    car.graph.report(ERROR, "ZeroDivisionError", "a planted fault")
    assert sorted(car.commands(21))[10] == BACKUP

    car.state.message = array(faulty_node.BREAKS_BACKUP_TOO, 5.0, 0.0)
    car.expect(pytest.approx((0.0, -0.5 * faulty_node.BREAKS_BACKUP_TOO)))
    assert car.node.log.count("Traceback") == 1
    car.cruise()


def test_a_lasting_exception_in_the_reporting_does_not_end_the_node(graph):
    car = Car(graph)
    car.cruise()
    car.command.message = array(faulty_node.BREAKS_STATUS, 0.0)
    graph.report(ERROR, "a lasting fault")
    graph.collect(graph.reports, 3)
    car.expect(BACKUP)
    assert car.node.stop() == 0


def test_overruns_are_counted(car):
    before = int(car.graph.report(OK).values["overruns"])
    car.node.send_signal(signal.SIGSTOP)
    time.sleep(10 / RATE)
    car.node.send_signal(signal.SIGCONT)
    car.graph.next(car.graph.reports, lambda report: int(report.values["overruns"]) > before)


def test_sigterm_leaves_the_backup_command(graph):
    car = Car(graph)
    car.cruise()
    car.node.send_signal(signal.SIGTERM)
    graph.wait_for(lambda: car.node.poll() == 0)
    graph.wait_for(lambda: tuple(car.outputs[-1].data) != GENTLE)
    assert car.outputs[-1].data[1] < -0.02
    assert "Traceback" not in car.node.log
