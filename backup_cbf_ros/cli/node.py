"""Run the ROS 2 node.

example:
  backup-cbf node turtlebot4 --ros-args -r state:=/odom -r cmd_in:=/teleop -r cmd_out:=/cmd_vel
"""

import argparse

from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.ros import main


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        nargs="?",
        metavar="CONFIG",
        help="a file or a shipped robot's name; or give --params-file after --ros-args",
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        default=[],
        help="all that follows goes to ROS: -r FROM:=TO, -p NAME:=VALUE, --params-file FILE",
    )


def run(args: argparse.Namespace) -> int:
    config = None if args.config is None else find_config(args.config)
    return main.run(["--ros-args", *args.ros_args], config)
