"""Guard an arm, between MoveIt Servo or a policy and a controller of ros2_control."""

from launch import LaunchDescription

from backup_cbf_ros.ros.launching import include_filter


def generate_launch_description() -> LaunchDescription:
    guard = include_filter(
        state="joint_states", cmd_in="arm_commands", cmd_out="forward_velocity_controller/commands"
    )
    return LaunchDescription([guard])
