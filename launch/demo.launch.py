"""Watch the demo's simulated Jackal in RViz, in a ROS domain that no real robot uses."""

import atexit
import sys
from contextlib import ExitStack

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from backup_cbf_ros.config.shipped import share_directory
from backup_cbf_ros.ros.isolation import private_domain
from backup_cbf_ros.ros.launching import include_filter
from backup_cbf_ros.sim.ground.scene import ROBOT


def generate_launch_description() -> LaunchDescription:
    guard = include_filter(
        config=ROBOT, state="odom", cmd_in="cmd_teleop", cmd_out="cmd_vel", use_sim_time="true"
    )
    namespace = LaunchConfiguration("namespace", default="")
    simulation = [
        Node(
            executable=sys.executable,
            arguments=["-m", f"backup_cbf_ros.ros.demo.{name}"],
            exec_name=name,
            namespace=namespace,
            output="screen",
        )
        for name in ("robot", "driver")
    ]
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(share_directory() / "config" / "monitoring" / "safety_filter.rviz")],
        namespace=namespace,
        parameters=[{"use_sim_time": True}],
        condition=IfCondition(LaunchConfiguration("rviz")),
        on_exit=Shutdown(),
    )
    show_rviz = DeclareLaunchArgument("rviz", default_value="true", description="Open RViz.")
    return LaunchDescription(
        [show_rviz, OpaqueFunction(function=isolate), rviz, guard, *simulation]
    )


def isolate(context: LaunchContext) -> list[Action]:
    held = ExitStack()
    domain = held.enter_context(private_domain())
    atexit.register(held.close)
    return [LogInfo(msg=f"To look in from another terminal: export ROS_DOMAIN_ID={domain}")]
