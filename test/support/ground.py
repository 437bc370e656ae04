"""Shipped ground robots, and drives that tests share."""

import numpy as np

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import shipped_configs

LIDAR_ROBOTS = ("turtlebot3", "turtlebot4", "jackal", "f1tenth", "holonomic")
STEERS_WHILE_BRAKING = {"command.out_type": "ackermann_msgs/msg/AckermannDriveStamped"}


def robot(name, overrides=None):
    return load_config(shipped_configs()[name], overrides)


def wall_points(x):
    """A wall across the course, as obstacle points 1 cm apart."""
    return np.column_stack([np.full(401, x), np.linspace(-2, 2, 401)])


def held(*command):
    """A driver who never moves the stick."""
    return lambda time, state: command
