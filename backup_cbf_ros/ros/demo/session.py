"""What the demo's processes share: a node that ends quietly, the scene, and an Odometry's pose."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import rclpy
from nav_msgs.msg import Odometry
from rclpy.node import Node

from backup_cbf_ros.sim.ground import scene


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


def asked_scene() -> scene.Scene:
    """The scene that this process's --person flag chooses."""
    return scene.chosen("--person" in sys.argv[1:])


def pose_of(odometry: Odometry) -> tuple[float, float, float]:
    """(x, y, yaw) of a robot on level ground."""
    position, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
    return position.x, position.y, 2 * math.atan2(turn.z, turn.w)
