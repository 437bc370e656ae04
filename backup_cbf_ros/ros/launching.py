"""What the launch files for particular set-ups share."""

from launch import LaunchDescriptionSource
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import get_launch_description_from_python_launch_file
from launch.substitutions import LaunchConfiguration

from backup_cbf_ros.config.shipped import share_directory


def include_filter(**defaults: str) -> GroupAction:
    """safety_filter.launch.py with other defaults for some of its arguments."""
    path = share_directory() / "launch" / "safety_filter.launch.py"
    description = get_launch_description_from_python_launch_file(str(path))
    # Declared again out here, so that --show-args lists each one with its new default.
    arguments = [
        DeclareLaunchArgument(
            argument.name,
            default_value=defaults.get(argument.name, argument.default_value),
            description=argument.description,
        )
        for argument in description.get_launch_arguments()
    ]
    passed = [(argument.name, LaunchConfiguration(argument.name)) for argument in arguments]
    include = IncludeLaunchDescription(
        LaunchDescriptionSource(description), launch_arguments=passed
    )
    return GroupAction([*arguments, include])
