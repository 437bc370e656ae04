"""The demo's robot. It publishes `odom`, `scan`, `world` and /clock, and obeys `cmd_vel`.

While it moves, its clock waits for each command, so a busy machine slows the drive and does not
change it. It runs in real time until interrupted, or with --fast, as fast as it is answered
until the scene is over. With --person, `person` says where that is.
"""

import argparse
import json
import sys
import time
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.ros.demo.sensors import Sensors
from backup_cbf_ros.ros.demo.session import ros_session
from backup_cbf_ros.sim.ground import scene
from backup_cbf_ros.sim.ground.people import gaps_in_motion
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.shape import Shape

_PATIENCE = 5.0  # s of real time to wait for a command, before driving on without it
_CHECKS = 5  # of the clearance, in each cycle
_STOP = (0.0, 0.0)


class Robot:
    """Steps the plant one control cycle at a time, and keeps the record."""

    def __init__(self, node: Node, *, real_time: bool, person: bool = False) -> None:
        config = load_config(find_config(scene.ROBOT))
        self.rows: list[tuple[Any, ...]] = []  # of a Trip, from the first command to move
        self._real_time, self._period = real_time, config.settings.period
        self._world, _, self._people = scene.chosen(person)
        self._shape = Shape.from_values(config.values)
        self._cycles = 0  # since the first command to move
        self._plant = Plant.from_values(config.values, scene.START)
        self._sensors = Sensors(
            node, self._world, config.values["scan.mount"], self._period, self._people
        )
        self._in_flight = deque([_STOP] * round(config.settings.delay / self._period))
        self._heard = {topic: deque([_STOP], maxlen=3) for topic in ("cmd_teleop", "cmd_vel")}
        self._awaited: set[str] = set()
        for topic in self._heard:
            node.create_subscription(Twist, topic, self._listener(topic), 10)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    @property
    def is_done(self) -> bool:
        """Whether the scene is over."""
        return scene.is_over(len(self.rows) * self._period, self._plant.state)

    def cycle(self, *, record: bool) -> None:
        """Publish the sensors, wait for the answer, and move."""
        began = time.monotonic()
        self._awaited = set(self._heard) if record else {"cmd_vel"}
        seconds = self._cycles * self._period
        self._sensors.publish(self._plant.state, seconds)
        # The filter goes quiet on a base at rest, and says nothing before it has started.
        expected = any(map(any, self._heard["cmd_vel"])) or (self.rows and not self._real_time)
        limit = _PATIENCE if expected else self._period
        while self._awaited and (left := began + limit - time.monotonic()) > 0:
            self._executor.spin_once(left)
        while self._real_time and (left := began + self._period - time.monotonic()) > 0:
            self._executor.spin_once(left)

        command, recent = self._heard["cmd_vel"][-1], self._heard["cmd_teleop"]
        self._in_flight.append(command)
        acting, poses = self._in_flight.popleft(), []
        for _ in range(_CHECKS):
            self._plant.step(acting, self._period / _CHECKS)
            poses.append(self._plant.state)
        self._cycles += bool(self._cycles or any(command))
        if record and self._cycles:
            wanted = (
                command if command in recent else recent[-1]
            )  # the filter may be a cycle behind
            clearance = self._world.clearance(self._shape, poses).min()
            if self._people:
                times = seconds + self._period * np.arange(1, _CHECKS + 1) / _CHECKS
                gaps = gaps_in_motion(self._people, self._shape, times, np.array(poses))
                clearance = min(clearance, gaps.min())
            self.rows.append((seconds, poses[-1], wanted, command, float(clearance)))

    def _listener(self, topic: str) -> Any:
        def listen(message: Twist) -> None:
            command = (message.linear.x, message.angular.z)
            self._heard[topic].append(command if np.isfinite(command).all() else _STOP)
            self._awaited.discard(topic)

        return listen


def main() -> None:
    """Run the robot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, help="new JSON file for the trip")
    parser.add_argument("--fast", action="store_true", help="do not keep to real time, and end")
    parser.add_argument("--person", action="store_true", help="a person crosses its way")
    args = parser.parse_args(rclpy.utilities.remove_ros_args(sys.argv)[1:])
    rows: list[tuple[Any, ...]] = []
    with ros_session("demo_robot") as node:
        robot = Robot(node, real_time=not args.fast, person=args.person)
        rows = robot.rows
        while rclpy.ok() and not (args.fast and robot.is_done):
            robot.cycle(record=args.record is not None)
    if args.record:
        with args.record.open("x", encoding="utf-8") as file:
            json.dump(rows, file)


if __name__ == "__main__":
    main()
