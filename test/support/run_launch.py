"""`ros2 launch` without ros2cli: run_launch.py FILE NAME:=VALUE..."""

import sys

from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

if __name__ == "__main__":
    arguments = [tuple(word.split(":=", 1)) for word in sys.argv[2:] if ":=" in word]
    source = PythonLaunchDescriptionSource(sys.argv[1])
    service = LaunchService(noninteractive=True)
    service.include_launch_description(
        LaunchDescription([IncludeLaunchDescription(source, launch_arguments=arguments)])
    )
    sys.exit(service.run())
