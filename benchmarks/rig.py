"""Plays the car and its driver to a running node, over DDS, and watches that node's process.

`python -m benchmarks.rig JOB`, with JSON in and out.
"""

import json
import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Float64MultiArray

from backup_cbf_ros.ros.spin import spin, start_ros
from benchmarks.case import load_lane
from benchmarks.lane import LaneDrive
from benchmarks.timing import memory

_PATIENCE = 60.0  # s for the node to start
_SETTLING = 1.0  # s
_STATE_RATE = 100.0  # Hz, while timing the delay
PROBE_PERIOD = 0.0473  # s: a joystick's 21 Hz, drifting through the phases of the node's timer


class Rig(Node):
    """`probe` sends numbered, safe commands and times each. Otherwise it drives at `rate`."""

    def __init__(self, rate: float, probe: bool) -> None:
        super().__init__("rig")
        self.outputs = 0
        self.delays: list[float] = []
        self._drive = LaneDrive(replace(load_lane(), rate=rate))
        self._state, self._command, self._cycle = self._drive.start, np.zeros(2), 0
        self._sent: dict[float, float] = {}
        self._states = self.create_publisher(Float64MultiArray, "state", 1)
        self._commands = self.create_publisher(Float64MultiArray, "cmd_in", 1)
        self.create_subscription(Float64MultiArray, "cmd_out", self._on_output, 100)
        if probe:
            self.create_timer(1 / _STATE_RATE, self._send_state)
            self.create_timer(PROBE_PERIOD, self._send_probe)
        else:
            self.create_timer(1 / rate, self._step)

    def _send_state(self) -> None:
        self._states.publish(Float64MultiArray(data=self._state.tolist()))

    def _send_probe(self) -> None:
        self._cycle += 1
        message = Float64MultiArray(data=[1e-6 * self._cycle, 0.0])
        self._sent[message.data[0]] = time.perf_counter()
        self._commands.publish(message)

    def _step(self) -> None:
        if self.outputs:
            self._cycle += 1
            self._state, _ = self._drive.step(self._state, self._command)
        self._send_state()
        command = self._drive.command(self._cycle, self._state)
        self._commands.publish(Float64MultiArray(data=command.tolist()))

    def _on_output(self, message: Float64MultiArray) -> None:
        if sent := self._sent.pop(message.data[0], None):
            self.delays.append(time.perf_counter() - sent)
        self.outputs += 1
        self._command = np.array(message.data)


def cpu_seconds(pid: int) -> float:
    """User and system time of all threads, DDS's too."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main(pid: int, rate: float, probe: bool, marks: list[float]) -> None:
    """Report the node's counters at each of `marks`, in seconds after it has settled."""
    start_ros([])
    rig, samples = Rig(rate, probe), []
    deadline, origin = time.monotonic() + _PATIENCE, time.monotonic() + _SETTLING

    def watch() -> bool:
        nonlocal origin
        now = time.monotonic()
        if not rig.outputs:
            origin = now + _SETTLING
            return now > deadline
        if len(samples) < len(marks) and now >= origin + marks[len(samples)]:
            samples.append([now, rig.outputs, cpu_seconds(pid), memory(pid=pid)])
        if not samples:
            rig.delays.clear()
        return len(samples) == len(marks)

    spin(rig, until=watch)
    if not samples:
        raise SystemExit(f"nothing came on cmd_out within {_PATIENCE:g} s")
    print(json.dumps({"samples": samples, "delays": rig.delays}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
