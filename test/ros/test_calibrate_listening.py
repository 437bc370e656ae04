"""`backup-cbf calibrate` listens to a driven base over real DDS."""

import math
import signal
import sys
import time
from collections import deque

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from backup_cbf_ros.config import load_config
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Motor, Plant
from backup_cbf_ros.sim.ground.world import World
from support.graph import BEST_EFFORT, PATIENCE
from support.ros_messages import odometry, stamp, twist, twist_stamped

CALIBRATE = (sys.executable, "-m", "backup_cbf_ros", "calibrate")
DELAY, BRAKING = 0.2, 0.5
ROOM = World(room=[(-3, -3), (4, -3), (4, 3), (-3, 3)])


class DrivenBase:
    """It moves by the wall clock, so a busy machine makes its messages rarer and not wrong."""

    def __init__(self):
        self._plant = Plant((Motor(BRAKING, 1.0, 0.1), Motor(4.0, 4.0, 0.1)), state=[0.0] * 5)
        self._time, self._acting, self._sent = time.time(), (0.0, 0.0), deque()
        self.start, self._rng = math.inf, np.random.default_rng(0)

    def command(self):
        cycle, phase = divmod(max(time.time() - self.start, 0.0), 2.2)
        is_held = 0 < phase < 0.9
        self._sent.append((time.time() + DELAY, (0.4 * (-1) ** cycle * is_held, 0.7 * is_held)))
        return twist_stamped(*self._sent[-1][1])

    def odometry(self):
        now = time.time()
        while self._sent and self._sent[0][0] < now:
            self._run_until(self._sent[0][0])
            self._acting = self._sent.popleft()[1]
        self._run_until(now)
        return odometry(*self._plant.state, at=now)

    def scan(self):
        self.odometry()
        scan = Lidar().scan(ROOM, self._plant.state, [0.0] * 6, self._rng)
        message = LaserScan(ranges=scan.ranges.tolist(), range_min=0.05, range_max=8.0)
        message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
        message.header.stamp = stamp(self._time)
        return message

    def _run_until(self, moment):
        self._plant.step(self._acting, max(moment - self._time, 0.0))
        self._time = moment


def ended(graph, process):
    graph.spin_until(lambda: process.poll() is not None, PATIENCE)
    return process.poll()


def test_it_guides_the_driver_and_writes_the_figures_at_ctrl_c(graph, tmp_path):
    base = DrivenBase()
    graph.stream(TwistStamped, "/base/cmd", base.command, rate=20.0)
    graph.stream(Odometry, "/wheels", base.odometry, rate=25.0, qos=BEST_EFFORT)
    graph.stream(LaserScan, "/scan", base.scan, rate=10.0, qos=BEST_EFFORT)
    mine = tmp_path / "mine.yaml"
    mine.write_text(
        "/**:\n  ros__parameters:\n    system.model: diff_drive\n"
        "    robot: {radius: 0.2, max_speed: 0.4, max_turn_rate: 1, braking: 2, turn_braking: 9}\n"
        "    scan.mount: [0.0, 0.0, 0.2, 0.0, 0.0, 0.0]\n"
    )
    process = graph.start(remaps={"cmd_vel": "/base/cmd"}, command=(*CALIBRATE, mine))
    graph.wait_for(lambda: "straight ahead" in process.log)
    base.start = time.time()
    graph.wait_for(lambda: "That is enough" in process.log)
    published = graph.node.get_publisher_names_and_types_by_node(
        f"backup_cbf_calibrate_{process.pid}", "/"
    )
    assert {topic for topic, _ in published} <= {"/rosout", "/parameter_events"}
    process.send_signal(signal.SIGINT)
    assert ended(graph, process) == 0, process.log
    values = load_config(tmp_path / "mine_calibrated.yaml").values
    assert "by the lidar" in process.log and BRAKING / 2 < values["robot.braking"] < BRAKING
    assert values["filter.delay"] == pytest.approx(DELAY, abs=0.1)


def test_a_duration_ends_it_and_a_missing_topic_is_named(graph, tmp_path):
    graph.stream(Twist, "/cmd_vel", twist())
    process = graph.start(command=(*CALIBRATE, "turtlebot4", "--duration", "1"))
    assert ended(graph, process) == 2 and "nothing publishes state on /odom" in process.log
    assert not list(tmp_path.glob("*.yaml"))
