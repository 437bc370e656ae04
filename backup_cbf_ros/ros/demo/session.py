"""What the demo's processes share: a node that ends quietly, and the pose in an Odometry."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from nav_msgs.msg import Odometry
from rclpy.node import Node


@contextmanager
def ros_session(name: str) -> Iterator[Node]:
    """A node whose block is left without an error on SIGINT or SIGTERM."""
    rclpy.init()
    try:
        yield Node(name)
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # After a signal, whichever call was under way fails in its own way.
            raise
    finally:
        rclpy.try_shutdown()


def pose_of(odometry: Odometry) -> tuple[float, float, float]:
    """(x, y, yaw) of a robot on level ground."""
    position, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
    return position.x, position.y, 2 * math.atan2(turn.z, turn.w)
