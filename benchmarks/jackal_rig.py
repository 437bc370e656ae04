"""Plays a Jackal and its joystick to a running node, over DDS, and watches that node's process.

`python -m benchmarks.jackal_rig PID SECONDS` prints JSON: figures for an idle and a busy machine.
"""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

from backup_cbf_ros.ros.spin import spin, start_ros
from backup_cbf_ros.sim.ground.plant import Motor, Plant
from benchmarks.rig import PROBE_PERIOD, cpu_seconds
from benchmarks.timing import memory

_ODOMETRY_RATE = 50.0  # Hz
_SPEED, _RADIUS = 0.4, 0.4  # m/s and m, of its circle
_PATIENCE, _SETTLING = 90.0, 1.5  # s
_BURNER = "import time\nend = time.monotonic() + {}\nwhile time.monotonic() < end: pass"


class Rig(Node):
    """Each command is numbered in its last digits. One that passes is timed."""

    def __init__(self) -> None:
        super().__init__("rig")
        self.delays: list[float] = []
        self.outputs: list[float] = []  # when each came
        self.commands = 0
        self._sent: dict[float, float] = {}
        motors = Motor(4.0, 4.0, 0.05), Motor(25.0, 25.0, 0.05)
        self._plant = Plant(motors, state=[0.0, -_RADIUS, 0.0, 0.0, 0.0])
        self._acting, self._time = [0.0, 0.0], time.monotonic()
        self._states = self.create_publisher(Odometry, "state", 1)
        self._commands = self.create_publisher(Twist, "cmd_in", 1)
        self.create_subscription(Twist, "cmd_out", self._on_output, 100)
        self.create_timer(1 / _ODOMETRY_RATE, self._send_state)
        self.create_timer(PROBE_PERIOD, self._send_command)

    def _advance(self) -> None:
        before, self._time = self._time, time.monotonic()
        self._plant.step(self._acting, self._time - before)

    def _send_state(self) -> None:
        self._advance()
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), "odom"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw, twist.linear.x, twist.angular.z = self._plant.state
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self._states.publish(message)

    def _send_command(self) -> None:
        self.commands += 1
        message = Twist()
        message.linear.x, message.angular.z = _SPEED + 1e-7 * self.commands, _SPEED / _RADIUS
        self._sent[message.linear.x] = time.perf_counter()
        self._commands.publish(message)

    def _on_output(self, message: Twist) -> None:
        self.outputs.append(time.perf_counter())
        if sent := self._sent.pop(message.linear.x, None):
            self.delays.append(self.outputs[-1] - sent)
        self._advance()
        self._acting = [message.linear.x, message.angular.z]


def _wait(seconds: float) -> Iterator[bool]:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        yield False


def _measure(rig: Rig, pid: int, seconds: float) -> Iterator[bool]:
    """Yields whether it is done, each time the rig has spun a little."""
    for _ in _wait(_PATIENCE):
        if rig.delays:
            break
        yield False
    else:
        raise SystemExit(f"no command passed within {_PATIENCE:g} s")
    for burners in (0, os.cpu_count() or 1):
        with ExitStack() as stack:
            for _ in range(burners):
                burner = [sys.executable, "-c", _BURNER.format(seconds + 2 * _SETTLING)]
                stack.callback(stack.enter_context(subprocess.Popen(burner)).kill)
            yield from _wait(_SETTLING)
            rig.delays, rig.outputs = [], []
            began, cpu, commands = time.monotonic(), cpu_seconds(pid), rig.commands
            yield from _wait(seconds)
            figures = {
                "cpu": (cpu_seconds(pid) - cpu) / (time.monotonic() - began),
                "memory": memory(pid=pid),
                "commands": rig.commands - commands,
            }
            print(json.dumps(figures | {"delays": rig.delays, "outputs": rig.outputs}))
    yield True


if __name__ == "__main__":
    start_ros([])
    rig = Rig()
    steps = _measure(rig, int(sys.argv[1]), float(sys.argv[2]))
    spin(rig, until=lambda: next(steps))
