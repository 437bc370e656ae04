"""`backup-cbf monitor` and the files for rqt, RViz and the aggregator, against a running node."""

import ast
import json
import re
import sys
from pathlib import Path

import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from support.graph import ERROR, PATIENCE
from support.ros_messages import odometry, twist

MONITOR = (sys.executable, "-m", "backup_cbf_ros", "monitor")
VIEWERS = Path(__file__).parents[2] / "config" / "monitoring"


def test_monitor_follows_a_filter_from_fault_to_silence(graph):
    monitor = graph.start(command=MONITOR, environment={"COLUMNS": "300"})
    graph.wait_for(lambda: "No safety filter heard" in monitor.log)

    node = graph.start({"config": "diff_drive"}, {"__ns": "/robot1"})
    graph.stream(Twist, "/robot1/cmd_in", twist(1.0))
    graph.wait_for(lambda: "/robot1/safety_filter  ERROR" in monitor.log)
    graph.wait_for(lambda: re.search(r"input ages +state never, command 0\.\d+ s", monitor.log))

    graph.stream(Odometry, "/robot1/state", odometry(x=2.2, v=0.8))  # toward the fence
    braking = (
        r"/robot1/safety_filter  WARN\n"
        r"  mode +(filter|backup): .+\n"
        r"  margin +h_path 0\.\d+, h 0\.\d+\n"
        r"  active +.*keep_in.*\n"
        r"  solve time +\d+\.\d+ ms, \d+ overruns\n"
        r"  input ages +state 0\.\d+ s, command 0\.\d+ s\n"
    )
    graph.wait_for(lambda: re.search(braking, monitor.log))

    node.stop()
    graph.wait_for(lambda: re.search(r"SILENT\n  last heard +\d+ s ago\n\n", monitor.log))
    assert monitor.stop() == 0


def test_once_shows_one_namespace_and_keeps_text_inert(graph):
    def status(node, name="{}: backup_cbf"):
        return DiagnosticStatus(name=name.format(node), hardware_id=node, message="\x1b[2Jhello")

    statuses = [status("/robot1/a"), status("/robot10/b"), status("/robot1/c", "{}: battery")]
    graph.stream(DiagnosticArray, "/diagnostics", DiagnosticArray(status=statuses), rate=10)
    monitor = graph.start(command=(*MONITOR, "robot1", "--once"))
    graph.wait_for(lambda: monitor.poll() == 0)
    assert re.findall(r"^/\S+", monitor.log, re.MULTILINE) == ["/robot1/a"]
    assert "hello" in monitor.log
    assert "\x1b" not in monitor.log


def test_once_fails_when_no_filter_runs(graph):
    monitor = graph.start(command=(*MONITOR, "--once"))
    assert graph.spin_until(monitor.poll, PATIENCE) == 1
    assert "No safety filter heard" in monitor.log


def test_the_viewers_name_what_the_node_publishes(graph):
    graph.start({"config": "turtlebot4"})
    report = graph.report(ERROR)

    aggregator = yaml.safe_load((VIEWERS / "aggregator.yaml").read_text())
    (text,) = aggregator["analyzers"]["ros__parameters"]["safety_filter"]["contains"]
    assert text in report.name

    perspective = json.loads((VIEWERS / "safety_filter.perspective").read_text())
    plugins = perspective["groups"]["pluginmanager"]["groups"]
    expected = {}
    for number in (1, 2):
        keys = plugins[f"plugin__rqt_plot__Plot__{number}"]["groups"]["plugin"]["keys"]
        topic, field = ast.literal_eval(keys["topics"]["repr"]).rsplit("/", 1)
        assert field == "data"
        expected[topic] = ["std_msgs/msg/Float64"]

    rviz = yaml.safe_load((VIEWERS / "safety_filter.rviz").read_text())
    displays = {each["Name"]: each for each in rviz["Visualization Manager"]["Displays"]}
    expected["/" + displays["Lidar"]["Topic"]["Value"]] = ["sensor_msgs/msg/LaserScan"]
    markers = displays["Safety filter"]["Topic"]["Value"]
    expected["/" + markers] = ["visualization_msgs/msg/MarkerArray"]

    assert len(expected) == 4
    topics = graph.node.get_topic_names_and_types
    graph.wait_for(lambda: all(each in topics() for each in expected.items()), topics)
