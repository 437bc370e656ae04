"""Messages from plain numbers."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Float64MultiArray


def stamp(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def seconds(time):
    return time.sec + 1e-9 * time.nanosec


def array(*values):
    return Float64MultiArray(data=[float(value) for value in values])


def twist(v=0.0, omega=0.0, vy=0.0):
    message = Twist()
    message.linear.x, message.linear.y, message.angular.z = float(v), float(vy), float(omega)
    return message


def twist_stamped(v=0.0, omega=0.0, at=0.0):
    message = TwistStamped(twist=twist(v, omega))
    message.header.stamp = stamp(at)
    return message


def odometry(x=0.0, y=0.0, yaw=0.0, v=0.0, omega=0.0, at=0.0):
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = stamp(at), "odom"
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    message.twist.twist = twist(v, omega)
    return message


def scan_of_wall(distance, heading=0.0, at=0.0, beams=360):
    """A full turn, from a scanner that far from a wall and turned by `heading` from facing it."""
    step = math.tau / beams
    message = LaserScan(
        angle_min=-math.pi,
        angle_max=math.pi - step,
        angle_increment=step,
        range_min=0.05,
        range_max=12.0,
    )
    message.header.stamp, message.header.frame_id = stamp(at), "laser"
    facing = [math.cos(heading - math.pi + beam * step) for beam in range(beams)]
    message.ranges = [distance / c if distance < 12.0 * c else math.inf for c in facing]
    return message
