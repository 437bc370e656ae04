"""Guard a multirotor behind mavros. Whatever flies it publishes TwistStamped on cmd_vel."""

from launch import LaunchDescription

from backup_cbf_ros.ros.launching import include_filter


def generate_launch_description() -> LaunchDescription:
    guard = include_filter(
        state="mavros/local_position/odom",
        cmd_in="cmd_vel",
        cmd_out="mavros/setpoint_velocity/cmd_vel",
    )
    return LaunchDescription([guard])
