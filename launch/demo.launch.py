"""Watch the demo's simulated Jackal in RViz, in a ROS domain that no real robot uses."""

import atexit
from contextlib import ExitStack
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from backup_cbf_ros.ros.isolation import private_domain
from backup_cbf_ros.ros.launching import include_filter, robot_namespace

RVIZ_FILE = Path(__file__).resolve().parents[1] / "config" / "monitoring" / "safety_filter.rviz"


def generate_launch_description() -> LaunchDescription:
    guard = include_filter(
        config="jackal", state="odom", cmd_in="cmd_teleop", cmd_out="cmd_vel", use_sim_time="true"
    )
    show_rviz = DeclareLaunchArgument("rviz", default_value="true", description="Open RViz.")
    person = DeclareLaunchArgument(
        "person", default_value="false", description="A person crosses the robot's way."
    )
    demo = GroupAction([show_rviz, person, guard, OpaqueFunction(function=start_simulation)])
    return LaunchDescription([OpaqueFunction(function=isolate), demo])


def isolate(context: LaunchContext) -> list[Action]:
    held = ExitStack()
    domain = held.enter_context(private_domain())
    atexit.register(held.close)
    return [LogInfo(msg=f"To look in from another terminal: export ROS_DOMAIN_ID={domain}")]


def start_simulation(context: LaunchContext) -> list[Action]:
    namespace = robot_namespace(context)
    flags = ["--person"] if IfCondition(LaunchConfiguration("person")).evaluate(context) else []
    simulation = [
        Node(
            executable="python3",  # from the PATH, as for the filter; launch's own may lack CasADi
            arguments=["-m", f"backup_cbf_ros.ros.demo.{name}", *flags],
            exec_name=name,
            namespace=namespace,
            output="screen",
        )
        for name in ("robot", "driver")
    ]
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(RVIZ_FILE)],
        namespace=namespace,
        parameters=[{"use_sim_time": True}],
        condition=IfCondition(LaunchConfiguration("rviz")),
        on_exit=Shutdown(),
    )
    return [rviz, *simulation]
