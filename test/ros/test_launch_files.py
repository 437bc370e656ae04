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
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from support.graph import BEST_EFFORT, OK, PATIENCE
from support.ros_messages import odometry, twist

pytest.importorskip("launch_ros", reason="launch_ros comes only with a full ROS 2 install")

ROOT = Path(__file__).parents[2]
# LAUNCH_PYTHON names the Python of `ros2 launch`, where it is not the one that runs the node.
RUN = (os.environ.get("LAUNCH_PYTHON", sys.executable), ROOT / "test" / "support" / "run_launch.py")
PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def include(name, **arguments):
    source = PythonLaunchDescriptionSource({folder!r} + f"/{{name}}.launch.py")
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())

def generate_launch_description():
    return LaunchDescription([{actions}])
"""


@pytest.fixture
def launch(graph):
    started = []

    def start(file, *arguments):
        started.append(graph.start(command=(*RUN, ROOT / "launch" / file, *arguments)))
        return started[-1]

    yield start
    for process in started:
        assert process.stop(signal.SIGINT) == 0  # SIGTERM would orphan its nodes


def parent(folder, *actions):
    """A user's launch file, which includes ours."""
    text = PARENT.format(folder=str(ROOT / "launch"), actions=", ".join(actions))
    (folder / "parent.launch.py").write_text(text)
    return folder / "parent.launch.py"


def drive(graph, state, cmd_in, cmd_out, out_type=Twist):
    """Ask for a gentle, safe speed, and give the commands that come out."""
    graph.stream(Odometry, state, odometry())
    graph.stream(Twist, cmd_in, twist(0.125))
    return graph.record(out_type, cmd_out)


def test_mavros_gets_its_setpoints(graph, launch):
    launch("mavros.launch.py", "config:=px4")
    state, command = odometry(), TwistStamped(twist=twist(0.125))
    state.pose.pose.position.z = 5.0
    graph.stream(Odometry, "mavros/local_position/odom", state, qos=BEST_EFFORT)
    graph.stream(TwistStamped, "cmd_vel", command)
    outputs = graph.record(TwistStamped, "mavros/setpoint_velocity/cmd_vel", BEST_EFFORT)
    graph.next(outputs, lambda output: output.twist == command.twist)


def test_an_arms_controller_gets_its_velocities(graph, launch):
    launch("arm.launch.py", "config:=arm")
    joints = ["pan", "shoulder", "elbow", "wrist_pitch", "wrist_roll"]
    state = JointState(name=joints, position=[0.0, 0.3, 1.3, 1.0, 0.0])
    command = Float64MultiArray(data=[0.0, 0.0, 0.0, 0.0, 0.03125])
    graph.stream(JointState, "joint_states", state)
    graph.stream(Float64MultiArray, "arm_commands", command)
    outputs = graph.record(Float64MultiArray, "forward_velocity_controller/commands")
    graph.next(outputs, lambda output: output.data == command.data)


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


@pytest.mark.parametrize("key", ["guard.watch_only", "node.managed"])
def test_how_it_guards_is_an_argument(graph, launch, key):
    launch("nav2.launch.py", "config:=diff_drive", f"{key.split('.')[1]}:=true")
    assert graph.get(key) is True


def test_one_robots_arguments_do_not_leak_to_the_next(graph, launch, tmp_path):
    robots = [f"include({n!r}, config='diff_drive', namespace={n!r})" for n in ("teleop", "nav2")]
    launch(parent(tmp_path, *robots))
    out = drive(graph, "/nav2/odom", "/nav2/cmd_vel_raw", "/nav2/cmd_vel")
    graph.next(out, lambda command: command.linear.x == 0.125)


def test_a_bringup_with_its_own_namespace_parameters_and_remaps(graph, launch, tmp_path):
    bringup = parent(
        tmp_path,
        "DeclareLaunchArgument('namespace')",
        "DeclareLaunchArgument('use_sim_time', default_value='False')",
        "DeclareLaunchArgument('cmd_out', default_value='')",
        "DeclareLaunchArgument('config', default_value='its_own.yaml')",
        "PushRosNamespace(LaunchConfiguration('namespace'))",
        "SetParameter('enable_stamped_cmd_vel', True)",
        "SetParameter('FollowPath.max_vel_x', 0.5)",
        "SetRemap('docking_server:cmd_vel', 'cmd_vel_raw')",
        "SetRemap('safety_filter:state', 'odometry/filtered')",
        "GroupAction([include('nav2', config='diff_drive')])",
        "LogInfo(msg=[LaunchConfiguration(name, default='?') for name in ('config', 'scan')])",
    )
    process = launch(bringup, "namespace:=robot1")
    out = drive(graph, "/robot1/odometry/filtered", "/robot1/cmd_vel_raw", "/robot1/cmd_vel")
    graph.next(out, lambda command: command.linear.x == 0.125)
    graph.wait_for(lambda: "'FollowPath.max_vel_x', 'enable_stamped_cmd_vel'" in process.log)
    assert "its_own.yaml?" in process.log


@pytest.mark.parametrize(
    ("pushed", "argument", "expected"),
    [
        ("robot1", "robot1", "/robot1"),
        ("robot1", "", "/robot1"),
        ("", "robot1", "/robot1"),
        ("/robot1", "/robot1", "/robot1"),
        ("fleet", "robot1", "/fleet/robot1"),
        ("fleet/robot1", "robot1", "/fleet/robot1"),
        ("fleet/robot1", "fleet/robot1/", "/fleet/robot1"),
        ("robot1/base", "robot1", "/robot1/base"),
        ("robot10", "robot1", "/robot10/robot1"),
        ("robot1", "/robot1/robot1", "/robot1/robot1"),
    ],
)
def test_a_namespace_counts_once(pushed, argument, expected):
    from launch import LaunchContext
    from launch_ros.actions import PushRosNamespace

    from backup_cbf_ros.ros.launching import robot_namespace

    context = LaunchContext()
    context.launch_configurations["namespace"] = argument
    PushRosNamespace(pushed).execute(context)
    if namespace := robot_namespace(context):
        PushRosNamespace(namespace).execute(context)
    assert context.launch_configurations["ros_namespace"] == expected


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


@pytest.mark.parametrize(("person", "cause"), [("false", "obstacle"), ("true", "moving")])
def test_the_demo_drives_in_a_domain_of_its_own(graph, launch, person, cause):
    process = launch("demo.launch.py", "rviz:=false", f"person:={person}")
    domain = graph.wait_for(lambda: re.search(r"ROS_DOMAIN_ID=(\d+)", process.log))[1]
    assert domain != os.environ["ROS_DOMAIN_ID"]
    monitor = graph.start(
        command=(sys.executable, "-m", "backup_cbf_ros", "monitor"),
        environment={"ROS_DOMAIN_ID": domain},
    )
    graph.wait_for(lambda: re.search(rf"active +{cause}", monitor.log))
    assert not graph.reports
