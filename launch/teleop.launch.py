"""Guard a mobile base against a teleop whose cmd_vel is remapped to cmd_vel_teleop."""

from launch import LaunchDescription

from backup_cbf_ros.ros.launching import include_filter


def generate_launch_description() -> LaunchDescription:
    guard = include_filter(state="odom", cmd_in="cmd_vel_teleop", cmd_out="cmd_vel")
    return LaunchDescription([guard])
