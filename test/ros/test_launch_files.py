"""Each launch file starts the real node. These run wherever launch_ros is installed."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry

from support.graph import OK, PATIENCE
from support.ros_messages import odometry, twist

pytest.importorskip("launch_ros", reason="launch_ros comes only with a full ROS 2 install")

ROOT = Path(__file__).parents[2]
RUN = (sys.executable, str(ROOT / "test" / "support" / "run_launch.py"))


@pytest.fixture
def launch(graph):
    started = []

    def start(file, *arguments):
        started.append(graph.start(command=(*RUN, ROOT / "launch" / file, *arguments)))
        return started[-1]

    yield start
    for process in started:
        assert process.stop(signal.SIGINT) == 0  # SIGTERM would orphan its nodes


def drive(graph, state, cmd_in, cmd_out, out_type=Twist):
    """Ask for a gentle, safe speed, and give the commands that come out."""
    graph.stream(Odometry, state, odometry())
    graph.stream(Twist, cmd_in, twist(0.125))
    return graph.record(out_type, cmd_out)


def test_topics_namespace_and_a_file_that_ros_cannot_parse(graph, launch, tmp_path):
    text = (ROOT / "config" / "diff_drive.yaml").read_text().replace("-3.0, -2.0", "-3, -2.0")
    (tmp_path / "my robot: 1.yaml").write_text(text, encoding="utf-16")
    launch(
        "safety_filter.launch.py",
        *("config:=my robot: 1.yaml", "namespace:=robot1", "use_sim_time:=false"),
        *("state:=odom", "cmd_in:=/joy", "cmd_out:=wheels"),
        "out_type:=geometry_msgs/msg/TwistStamped",
    )
    out = drive(graph, "/robot1/odom", "/joy", "/robot1/wheels", TwistStamped)
    graph.next(out, lambda command: command.twist.linear.x == 0.125)
    assert graph.report(OK).hardware_id == "/robot1/safety_filter"


def test_teleop_and_the_filter_respawns(graph, launch):
    process = launch("teleop.launch.py", "config:=diff_drive")
    out = drive(graph, "odom", "cmd_vel_teleop", "cmd_vel")
    graph.next(out, lambda command: command.linear.x == 0.125)

    def pids():
        return re.findall(r"process started with pid \[(\d+)\]", process.log)

    os.kill(int(pids()[0]), signal.SIGKILL)
    graph.wait_for(lambda: len(pids()) == 2)
    graph.stream(Twist, "cmd_vel_teleop", twist(0.25))  # which the first one never heard
    graph.next(out, lambda command: command.linear.x == 0.25)


def test_nav2_keeps_the_curvature(graph, launch):
    launch("nav2.launch.py", "config:=diff_drive")
    out = drive(graph, "odom", "cmd_vel_raw", "cmd_vel")
    graph.next(out, lambda command: command.linear.x == 0.125)
    assert graph.get("robot.keep_curvature") is True


def test_use_sim_time(graph, launch):
    launch("safety_filter.launch.py", "config:=lane_keeping", "use_sim_time:=true")
    assert graph.get("use_sim_time") is True


def test_one_robots_arguments_do_not_leak_to_the_next(graph, launch, tmp_path):
    fleet = tmp_path / "fleet.launch.py"
    fleet.write_text(f"""
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription as Include
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source

def generate_launch_description():
    return LaunchDescription([
        Include(
            Source({str(ROOT / "launch")!r} + f"/{{name}}.launch.py"),
            launch_arguments=[("config", "diff_drive"), ("namespace", name)],
        )
        for name in ("teleop", "nav2")
    ])
""")
    launch(fleet)
    out = drive(graph, "/nav2/odom", "/nav2/cmd_vel_raw", "/nav2/cmd_vel")
    graph.next(out, lambda command: command.linear.x == 0.125)


@pytest.mark.parametrize(
    ("config", "words"), [("turtlebot", "Did you mean 'turtlebot"), ("typo.yaml", "'rate'")]
)
def test_a_bad_configuration_ends_the_launch(config, words, tmp_path):
    (tmp_path / "typo.yaml").write_text(
        "/**: {ros__parameters: {system.model: diff_drive, rat: 5}}"
    )
    command = [*RUN, ROOT / "launch" / "teleop.launch.py", f"config:={config}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1
    assert words in done.stdout + done.stderr
    assert done.stdout.count("process started") <= 1


def test_the_demo_drives_in_a_domain_of_its_own(graph, launch):
    process = launch("demo.launch.py", "rviz:=false")
    domain = graph.wait_for(lambda: re.search(r"ROS_DOMAIN_ID=(\d+)", process.log))[1]
    assert domain != os.environ["ROS_DOMAIN_ID"]
    monitor = graph.start(
        command=(sys.executable, "-m", "backup_cbf_ros", "monitor"),
        environment={"ROS_DOMAIN_ID": domain},
    )
    graph.wait_for(lambda: re.search(r"active +obstacle", monitor.log))
    assert not graph.reports
