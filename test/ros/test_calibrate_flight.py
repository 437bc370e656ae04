"""`backup-cbf calibrate` listens to mavros's topics over real DDS."""

import math
import signal
import sys
import time

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from backup_cbf_ros.config import load_config
from support.graph import BEST_EFFORT, PATIENCE
from support.ros_messages import stamp

DELAY, LAG = 0.1, 0.2


class Flier:
    """It moves by the wall clock, so a busy machine makes its messages rarer and not wrong."""

    def __init__(self):
        self.start, self._sent = math.inf, [(time.time(), np.zeros(3))]

    def command(self):
        cycle, phase = divmod(max(time.time() - self.start, 0.0), 3.0)
        velocity = np.array([6.0, 0.0, 2.0]) * (-1) ** cycle * (0 < phase < 1.2)
        if (velocity != self._sent[-1][1]).any():
            self._sent.append((time.time(), velocity))
        message = TwistStamped()
        message.twist.linear.x, _, message.twist.linear.z = velocity.tolist()
        return message

    def odometry(self):
        """Its nose points north."""
        now, message = time.time(), Odometry()
        times, commands = zip(*self._sent, strict=True)
        ages = (now - DELAY - np.array(times)).clip(0)
        steps, shares = np.diff(commands, axis=0, prepend=0), -np.expm1(-ages / LAG)
        pose, twist = message.pose.pose, message.twist.twist.linear
        pose.position.x, _, pose.position.z = ((ages - LAG * shares) @ steps).tolist()
        twist.y, _, twist.z = (shares @ steps * [-1, 1, 1]).tolist()
        pose.orientation.z = pose.orientation.w = math.sqrt(0.5)
        message.header.stamp = stamp(now)
        return message


def test_it_guides_the_pilot_and_writes_the_figures_at_ctrl_c(graph, tmp_path):
    flier = Flier()
    graph.stream(TwistStamped, "/mavros/setpoint_velocity/cmd_vel", flier.command, rate=20.0)
    graph.stream(Odometry, "/mavros/local_position/odom", flier.odometry, 30.0, qos=BEST_EFFORT)
    process = graph.start(command=(sys.executable, "-m", "backup_cbf_ros", "calibrate", "px4"))
    graph.wait_for(lambda: "fly level" in process.log)
    flier.start = time.time() + 0.5
    graph.wait_for(lambda: "That is enough" in process.log)
    process.send_signal(signal.SIGINT)
    graph.spin_until(lambda: process.poll() is not None, PATIENCE)
    assert process.poll() == 0, process.log
    values = load_config(tmp_path / "px4_calibrated.yaml").values
    assert values["filter.delay"] == pytest.approx(DELAY, abs=0.1)
    assert LAG < values["robot.lag"] < 2 * LAG and LAG < values["robot.climb_lag"] < 2 * LAG
