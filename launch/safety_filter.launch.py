"""Start the safety filter between a source of commands and a robot."""

from launch import LaunchDescription

from backup_cbf_ros.ros.launching import include_filter


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([include_filter()])
