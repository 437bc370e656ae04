"""The node's parameters, through the parameter services."""

import math

import pytest
from rcl_interfaces import srv
from rcl_interfaces.msg import ParameterType
from std_msgs.msg import Float64MultiArray

from support.graph import ERROR, OK
from support.ros_messages import array

AS_SHIPPED = {"constants.Y_max": 1.8, "constants.k_Y": 0.5, "filter.alpha": 2.0}


@pytest.fixture(scope="module")
def started(shared_graph, tmp_path_factory):
    shared_graph.cache = tmp_path_factory.mktemp("cache")
    shared_graph.start(
        {"config": "lane_keeping", "command.timeout": 5, "state.timeout": 5},
        environment={"XDG_CACHE_HOME": str(shared_graph.cache)},
    )
    shared_graph.record(Float64MultiArray, "cmd_out")
    shared_graph.stream(Float64MultiArray, "state", array(1.2, 5.0, 0.0))
    shared_graph.command = shared_graph.stream(Float64MultiArray, "cmd_in", array(0.0, -0.1))
    return shared_graph


@pytest.fixture
def lane(started):
    assert started.set_atomically(AS_SHIPPED).successful
    wait_for_margin(started, 0.6)
    return started


def wait_for_margin(graph, margin):
    graph.next(graph.reports, lambda each: abs(float(each.values.get("h_path", 9)) - margin) < 0.01)


def test_every_parameter_has_a_description_and_every_number_a_range(lane):
    names = lane.call(srv.ListParameters, "list_parameters").result.names
    assert {"config", "rate", "safe_set.left_edge", "state.type", *AS_SHIPPED} <= set(names)
    ours = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    described = lane.call(srv.DescribeParameters, "describe_parameters", names=ours).descriptors
    assert len(lane.call(srv.GetParameters, "get_parameters", names=ours).values) == len(ours)
    for each in described:
        assert each.description, each.name
        if each.type in (ParameterType.PARAMETER_DOUBLE, ParameterType.PARAMETER_INTEGER):
            spans = [*each.floating_point_range, *each.integer_range]
            assert spans or each.additional_constraints, each.name
            # rqt_reconfigure divides by the width.
            assert all(0 < span.to_value - span.from_value < math.inf for span in spans), each.name
    by_name = {each.name: each for each in described}
    assert by_name["rate"].read_only and not by_name["filter.alpha"].read_only
    assert by_name["filter.alpha"].floating_point_range[0].step == 0


def test_a_constant_changes_live_with_no_compile(lane):
    compiled = sorted(lane.cache.rglob("*"))
    assert lane.set("constants.Y_max", 1.5).successful
    wait_for_margin(lane, 0.3)
    assert lane.get("constants.Y_max") == 1.5
    assert compiled and sorted(lane.cache.rglob("*")) == compiled


def test_whole_numbers_are_taken_for_doubles(lane):
    assert lane.get("state.timeout") == 5.0 and isinstance(lane.get("state.timeout"), float)
    assert lane.set("constants.Y_max", 2).successful
    wait_for_margin(lane, 0.8)
    assert isinstance(lane.get("constants.Y_max"), float)
    assert lane.set_atomically({"filter.alpha": 3, "filter.weights": [1, 2]}).successful
    assert list(lane.get("filter.weights")) == [1.0, 2.0]


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("filter.alpha", -1.0, "range"),
        ("filter.alpha", 0.0, "filter.alpha"),
        ("filter.alpha", "fast", "type"),
        ("filter.alpha", None, "undeclared"),
        ("constants.k_Y", math.nan, "k_Y"),
        ("constants.k_Y", math.inf, "k_Y"),
        ("filter.solver", "dapq", "daqp"),
        ("filter.weights", [1.0], "filter.weights"),
        ("rate", 10.0, "read-only"),
        ("safe_set.left_edge", "1", "read-only"),
        ("use_sim_time", True, "cannot change"),
        ("constants.Y_max", 0.5, "no safe backup"),
    ],
)
def test_a_bad_value_is_refused_with_a_reason_and_changes_nothing(lane, name, value, reason):
    before = lane.get(name)
    result = lane.set(name, value)
    assert not result.successful and reason in result.reason
    assert lane.get(name) == before
    lane.collect(lane.reports, 1)
    assert float(lane.report(OK).values["h_path"]) == pytest.approx(0.6, abs=0.01)


def test_a_misspelt_name_is_refused(lane):
    result = lane.set("filter.alpah", 3.0)
    assert not result.successful and "Did you mean 'filter.alpha'" in result.reason


def test_an_atomic_set_is_all_or_nothing(lane):
    assert not lane.set_atomically({"filter.alpha": 7.0, "constants.Y_max": 0.5}).successful
    assert lane.get("filter.alpha") == 2.0
    limits = {"system.input_min": [4.0, -0.5], "system.input_max": [3.0, 0.5]}
    assert not lane.set_atomically(limits).successful
    assert list(lane.get("system.input_min")) == [-3.0, -0.5]


def test_a_timeout_changes_live(lane):
    assert lane.set("command.timeout", 0.125).successful
    message, lane.command.message = lane.command.message, None
    lane.report(ERROR, "timeout of 0.125 s")
    lane.command.message = message
    assert lane.set("command.timeout", 5.0).successful
