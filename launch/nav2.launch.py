"""Sit last before a mobile base, after Nav2 or twist_mux, whose output goes to cmd_vel_raw.

A path follower should stay on its path, so here the filter slows the robot and never steers it.
"""

from launch import LaunchDescription

from backup_cbf_ros.ros.launching import include_filter


def generate_launch_description() -> LaunchDescription:
    guard = include_filter(
        state="odom", cmd_in="cmd_vel_raw", cmd_out="cmd_vel", keep_curvature="true"
    )
    return LaunchDescription([guard])
