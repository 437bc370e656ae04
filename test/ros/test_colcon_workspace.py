"""A fresh colcon workspace, built as on ROS 2's own packages, guards an ordinary robot.

scripts/env builds the other way, on the wheels as they are, and test_installation.py checks that.
"""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan

from backup_cbf_ros.sim.ground.plant import Motor, Plant
from support.lockstep import Lockstep
from support.ros_messages import odometry, scan_of_wall, seconds, twist_stamped

ROOT = Path(__file__).parents[2]
PACKAGE = "backup_cbf_ros"
PERIOD = 0.02  # s
WALL, RADIUS, LIDAR = 1.5, 0.2, -0.15  # m: the wall's x, and the lidar's place behind the centre


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    if not all(map(shutil.which, ("colcon", "make", "c++"))):
        pytest.skip("a colcon build needs scripts/env and a compiler")
    folder = tmp_path_factory.mktemp("workspace")
    unwanted = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder / "src" / PACKAGE, ignore=unwanted)
    options = [
        f"-DPython3_EXECUTABLE={sys.executable}",
        f"-DCMAKE_PROJECT_INCLUDE={ROOT / 'test' / 'support' / 'upstream_build.cmake'}",
    ]
    command = ["colcon", "build", "--cmake-args", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return folder


def sourced(workspace, *command):
    """The command, in a shell that has sourced the workspace."""
    script = 'source "$0/install/local_setup.bash" && exec "$@"'
    return ("bash", "-c", script, workspace, *command)


def test_the_install_holds_the_library_and_the_message(workspace):
    program = (
        "from backup_cbf_ros import SafetyFilter, msg; import inspect;"
        "from rclpy.serialization import serialize_message; serialize_message(msg.FilterStatus());"
        "print(inspect.getfile(SafetyFilter), msg.__file__, sep='\\n')"
    )
    command = sourced(workspace, "python3", "-c", program)
    done = subprocess.run(command, cwd=workspace, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert os.path.commonpath(done.stdout.splitlines()).startswith(str(workspace / "install"))


def test_the_installed_node_guards_a_stamped_robot_in_a_namespace(workspace, graph, interfaces):
    environment = interfaces("tf2_msgs")
    from tf2_msgs.msg import TFMessage

    executable = workspace / "install" / PACKAGE / "lib" / PACKAGE / "safety_filter"
    bringup = {"use_sim_time": True, "enable_stamped_cmd_vel": True}
    graph.start(
        {"config": "diff_drive", "scan.timeout": 0.5, **bringup},
        {"__ns": "/robot1", "state": "odom", "cmd_in": "cmd_vel_raw", "cmd_out": "cmd_vel"},
        command=sourced(workspace, executable),
        environment=environment,
    )
    mount = TransformStamped(child_frame_id="laser")
    mount.header.frame_id, mount.transform.translation.x = "base_link", LIDAR
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    mounts = graph.node.create_publisher(TFMessage, "/robot1/tf_static", latched)
    mounts.publish(TFMessage(transforms=[mount]))
    commands = graph.record(TwistStamped, "/robot1/cmd_vel")
    kinds = {
        "/robot1/odom": Odometry,
        "/robot1/scan": LaserScan,
        "/robot1/cmd_vel_raw": TwistStamped,
    }
    sim = Lockstep(graph, commands, PERIOD, start=100.0)
    sim.connect(kinds)
    graph.wait_for(mounts.get_subscription_count)

    motors = (Motor(1.0, 1.0, 0.1), Motor(4.0, 4.0, 0.1))
    guarded, unguarded = (Plant(motors, state=[0.0, -1.0, 0, 0, 0]) for _ in range(2))

    def inputs(time):
        x, _, yaw, *_ = guarded.state
        scan = scan_of_wall(WALL - x - LIDAR * math.cos(yaw), yaw, at=time)
        messages = (odometry(*guarded.state, at=time), scan, twist_stamped(1.0, at=time))
        return dict(zip(kinds, messages, strict=True))

    def has_found_the_wheels():
        sim.publish(inputs(sim.time))
        sim.jump_to(sim.time + PERIOD)
        return commands

    graph.wait_for(has_found_the_wheels)
    farthest = 0.0
    for _ in range(250):
        command = sim.step(inputs)
        guarded.step((command.twist.linear.x, command.twist.angular.z), PERIOD)
        unguarded.step((1.0, 0.0), PERIOD)
        farthest = max(farthest, guarded.state[0])
    assert WALL - 0.14 < farthest + RADIUS < WALL < unguarded.state[0]
    assert seconds(command.header.stamp) == pytest.approx(sim.time, abs=5 * PERIOD)
    assert graph.reports[-1].hardware_id == "/robot1/safety_filter"
    assert graph.node.count_publishers("/robot1/safety_filter/status") == 1
