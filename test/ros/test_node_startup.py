"""Each way to configure the node, and each way to get that wrong."""

import os
import subprocess
import sys

import pytest
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64MultiArray

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.ros.startup import starting_config
from support.graph import NODE, OK, PATIENCE, WARN
from support.ros_messages import array, odometry

LANE = find_config("lane_keeping")
WITHOUT_MESSAGE = (
    "import sys; sys.modules['backup_cbf_ros.msg'] = None\n"
    "from backup_cbf_ros.ros.main import main; sys.exit(main())"
)


def saved(folder, old, new):
    assert old in LANE.read_text()
    (folder / "lane.yaml").write_text(LANE.read_text().replace(old, new))
    return folder / "lane.yaml"


def refusal(*arguments):
    done = subprocess.run([*NODE, *arguments], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--ros-args", "no configuration"),
        ("--ros-args --params-file LANE -p filter.alpah:=3.0", "Did you mean 'filter.alpha'"),
        ("--ros-args -p enable_stamped_cmd_vel:=true", "no configuration"),
        ("lane_keeping --ros-args -p autostart:=true -p filtr.alpha:=3.0", "'filter.alpha'"),
        ("lane_keeping --ros-args -p safety_filter:autostart:=true", "unknown key 'autostart'"),
        ("lane_keeping --ros-args -p filter.alpha:=[]", "filter.alpha"),
        ("lane_keeping --ros-args -p use_sim_time:=1", "use_sim_time"),
        ("lane_keeping --ros-args --nonsense", "--nonsense"),
        ("lane_keeping --ros-args state:=/odom", "state:=/odom"),
        ("turtlebot3 --ros-args -r scan:=/state", "different types"),
    ],
)
def test_a_bad_start_exits_with_2_and_one_message(arguments, words):
    assert words in refusal(*(LANE if word == "LANE" else word for word in arguments.split()))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("steps: 100", "steps: 100\n      steps: 50", "duplicate key 'backup.steps'"),
        ("[-3.0, -0.5]", "[-3, -0.5]", "-p config:=FILE"),
        ("/**", "/another_node", "under /** or /safety_filter"),
    ],
)
def test_a_bad_params_file_exits_with_2_and_one_message(tmp_path, old, new, words):
    assert words in refusal("--ros-args", "--params-file", saved(tmp_path, old, new))


def test_a_config_file_loads_where_ros_would_refuse_it_and_overrides_lie_on_top(graph, tmp_path):
    file = saved(tmp_path, "    rate: 50.0", "    use_sim_time: true\n    rate: 25")
    file.write_text(file.read_text().replace("[-3.0, -0.5]", "[-2, -0.5]"), encoding="utf-16")
    graph.start({"config": file, "filter.alpha": 4})
    assert (graph.get("rate"), graph.get("filter.alpha"), graph.get("use_sim_time")) == (
        25,
        4,
        True,
    )
    assert list(graph.get("system.input_min")) == [-2.0, -0.5]


def test_overrides_alone_are_a_configuration():
    figures = {"radius": 0.2, "max_speed": 1, "max_turn_rate": 1, "braking": 1, "turn_braking": 2}
    given = {f"robot.{name}": value for name, value in figures.items()}
    given |= {"system.model": "diff_drive", "geofence.keep_out.post.circle": [2, 0, 1]}
    assert starting_config(given | {"use_sim_time": False}, [], "/a").values["robot.braking"] == 1
    with pytest.raises(ConfigError, match="robot.braking"):
        starting_config(given | {"robot.breaking": 2.0}, [], "/a")


def test_other_nodes_parameters_are_ignored_with_one_note(graph, tmp_path):
    file = saved(tmp_path, "    rate: 50.0", "    rate: 25.0\n    robot_radius: 0.22")
    bringup = tmp_path / "bringup.yaml"
    bringup.write_text("/**: {ros__parameters: {FollowPath: {critics: [a, b]}}}")
    files = ("--params-file", bringup, "--params-file", file)
    node = graph.start({"enable_stamped_cmd_vel": True}, None, *files)
    out = graph.record(Float64MultiArray, "cmd_out")
    graph.stream(Float64MultiArray, "state", array(0.0, 5.0, 0.0))
    graph.stream(Float64MultiArray, "cmd_in", array(0.125, 0.0))
    graph.next(out, lambda command: list(command.data) == [0.125, 0.0])
    assert graph.get("rate") == 25
    (note,) = [line for line in node.log.splitlines() if "ignored" in line]
    assert "[safety_filter]" in note
    assert note.endswith("'FollowPath.critics', 'enable_stamped_cmd_vel', 'robot_radius'")


@pytest.mark.parametrize("source", ["config", "params file", "overrides"])
def test_an_unknown_key_is_refused_when_given_to_the_filter_alone(source, tmp_path, caplog):
    given, arguments = {
        "config": ({"config": "diff_drive"}, []),
        "params file": ({}, ["--params-file", str(find_config("diff_drive"))]),
        "overrides": (load_config(find_config("diff_drive")).given, []),
    }[source]

    def start(*more):
        return starting_config({**given, "autostart": True}, [*arguments, *more], "/r1/guard")

    def under(heading):
        (tmp_path / "more.yaml").write_text(f"{heading}:\n  ros__parameters: {{autostart: true}}")
        return start("--params-file", str(tmp_path / "more.yaml"))

    for config in (start("-p", "autostart:=true"), under("/**"), under("/r1/*")):
        assert config.values["robot.braking"] == 1
    assert caplog.text.count("'autostart'") == 3
    for heading in ("/r1/guard", "/**/guard"):
        with pytest.raises(ConfigError, match="unknown key 'autostart'"):
            under(heading)


def test_a_path_in_a_params_file_starts_at_that_file(tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text(find_config("diff_drive").read_text() + "    map.file: site.yaml\n")
    config = starting_config({"map.file": "site.yaml"}, ["--params-file", str(file)], "/a")
    assert config.values["map.file"] == str(tmp_path / "site.yaml")


def test_it_runs_with_no_status_message_and_no_log_folder(graph):
    node = graph.start(
        {"config": LANE},
        command=(sys.executable, "-c", WITHOUT_MESSAGE),
        environment={"ROS_LOG_DIR": os.path.join(os.devnull, "log")},
    )
    graph.record(Float64MultiArray, "cmd_out")
    graph.stream(Float64MultiArray, "state", array(0.0, 5.0, 0.0))
    graph.stream(Float64MultiArray, "cmd_in", array(0.0, 0.0))
    graph.report(OK)
    assert node.log.count("without ~/status") == 1
    assert graph.node.count_publishers("/safety_filter/status") == 0


def test_it_tracks_with_no_tracks_message(graph):
    parameters = {"config": "diff_drive", "neighbours.tug.radius": 0.3}
    graph.start(parameters, command=(sys.executable, "-c", WITHOUT_MESSAGE))
    graph.stream(Odometry, "state", odometry())
    graph.stream(Odometry, "/tug/odom", odometry(x=2.0))
    graph.next(graph.reports, lambda each: each.values["tracks"] == "1")
    assert graph.node.count_publishers("/safety_filter/tracks") == 0


def test_the_quick_check_runs_at_start(graph):
    node = graph.start({"config": LANE, "backup.terminal_set.centred": "0.25 - Y**2 - 4 * psi**2"})
    graph.record(Float64MultiArray, "cmd_out")
    graph.stream(Float64MultiArray, "state", array(0.0, 5.0, 0.0))
    graph.stream(Float64MultiArray, "cmd_in", array(0.0, 0.0))
    graph.report(WARN, "pass", "at start", "invariant")
    assert node.log.count("at start") == 1


def test_it_says_that_it_is_compiling(graph, tmp_path):
    node = graph.start(
        {"config": "double_integrator"}, environment={"XDG_CACHE_HOME": str(tmp_path)}
    )
    graph.wait_for(lambda: "guarding" in node.log)
    assert "[safety_filter]: compiling" in node.log.partition("guarding")[0]
