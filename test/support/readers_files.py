"""The files that the manual expects its reader to have, by the names that it gives them."""

import bz2
import math
import shutil
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

from backup_cbf_ros.config.shipped import find_config, share_directory
from backup_cbf_ros.sim.ground.drive import Conditions
from benchmarks.ground.calibration import plan, record
from support import bags, flight_logs
from support.ground import robot


def as_ros(name, time, plain):
    """With the names and types of a robot that has a smoother and takes TwistStamped."""
    if name == "cmd_vel":
        twist = bags.twist(plain.linear.x)
        twist.angular.z = plain.angular.z
        stamped = bags.make("geometry_msgs/TwistStamped", header=bags.header(0, ""), twist=twist)
        return [("/cmd_vel", time, stamped), ("/cmd_vel_joy", time, bags.twist(0.1))]
    stamp = plain.header.stamp.sec + 1e-9 * plain.header.stamp.nanosec
    if name == "state":
        message = bags.odometry(0, stamp)
        vars(message.pose.pose.position).update(vars(plain.pose.pose.position))
        vars(message.pose.pose.orientation).update(vars(plain.pose.pose.orientation))
        return [("/odometry/filtered", time, message)]
    message = bags.laser_scan(0, stamp)
    message.ranges, message.angle_min = plain.ranges.astype(np.float32), plain.angle_min
    return [("/front/scan", time, message)]


@cache
def _calibration_drive():
    real = robot("turtlebot4")
    drive = record(real, Conditions(), plan(real)[:16], slew=8.0)
    return [message for entry in drive for message in as_ros(*entry)]


def _drive(path, line):
    entries = _calibration_drive() if line.startswith("calibrate") else bags.drive_messages()
    state = next((word[6:] for word in line.split() if word.startswith("state=")), None)
    bags.write_bag(path, [(state if state and t == "/odom" else t, *rest) for t, *rest in entries])


def _flight(path, line):
    rows = flight_logs.record("px4", flight_logs.there_and_back(8, 3, 4, 4), math.inf)
    bags.write_bag(path, flight_logs.messages(rows))


def _map(path, line):
    shades = np.pad(np.full((120, 160), 254, np.uint8), 2)
    Image.fromarray(shades).save(path.with_suffix(".pgm"))
    path.write_text(
        f"{{image: {path.stem}.pgm, resolution: 0.05, origin: [-3, -3, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.25}"
    )


def _joint_limits(path, line):
    joints = "pan", "shoulder", "elbow", "wrist_pitch", "wrist_roll"
    limits = "{has_acceleration_limits: true, max_acceleration: 4.0}"
    path.write_text("joint_limits:\n" + "".join(f"  {joint}: {limits}\n" for joint in joints))


def _copy(source, more=""):
    return lambda path, line: path.write_text(Path(source).read_text() + more)


_MAKERS = {
    "my_drive": _drive,
    "my_flight": _flight,
    "my_map.yaml": _map,
    "my_robot.yaml": _copy(find_config("turtlebot4")),
    "my_drone.yaml": _copy(find_config("px4")),
    "fleet.yaml": _copy(find_config("jackal"), "    neighbours.tug.radius: 0.3\n"),
    "nav2_params.yaml": _copy(Path(__file__).with_name("nav2_params.yaml")),
    "arm.urdf": _copy(share_directory() / "config/examples/arm.urdf"),
    "arm.srdf": lambda path, line: path.write_text('<robot name="arm"/>'),
    "joint_limits.yaml": _joint_limits,
    "fr079.clf.bz2": lambda path, line: path.write_bytes(bz2.compress(bags.carmen_text().encode())),
}


def provide(words):
    """Make those that a command of these `words` reads, unless the page has made them."""
    for before, word in zip(["", *words], words, strict=False):
        if word == "my_drive":  # each example records its own
            shutil.rmtree(word, ignore_errors=True)
        if word in _MAKERS and before != "-o" and not Path(word).exists():
            _MAKERS[word](Path(word), " ".join(words))
