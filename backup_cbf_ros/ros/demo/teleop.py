"""Drive the demo's robot from the keyboard, and watch it in the terminal."""

import curses
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PointStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node

from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.ros.demo.session import asked_scene, pose_of, ros_session
from backup_cbf_ros.sim.ground import scene
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.text_view import TextView

_HELP = "w/s or up/down: speed   a/d or left/right: turn   space: stop   q: quit"
_SPEED_STEP, _TOP_SPEED, _TURN_RATE = 0.5, 2.0, 1.5  # m/s, m/s, rad/s
_TURN_TIME = 0.25  # s of turning for each press: a terminal does not report a key's release
_SPEED_KEYS = {ord("w"): 1, curses.KEY_UP: 1, ord("s"): -1, curses.KEY_DOWN: -1}
_TURN_KEYS = {ord("a"): 1, curses.KEY_LEFT: 1, ord("d"): -1, curses.KEY_RIGHT: -1}


class Teleop:
    """Answers each `odom` with what the keys last asked for."""

    def __init__(self, node: Node) -> None:
        self._shape = Shape.from_values(load_config(find_config(scene.ROBOT)).values)
        self._world = asked_scene().world
        self._people: list[complex] = []
        self._view = TextView(self._world)
        self._pose, self._now, self._measured = scene.START, 0.0, 0.0
        self._speed, self._turn, self._turn_until = 0.0, 0.0, 0.0
        self._status = "starting (the first run compiles the model)"
        self._publisher = node.create_publisher(Twist, "cmd_teleop", 10)
        node.create_subscription(Odometry, "odom", self._on_odometry, 10)
        node.create_subscription(PointStamped, "person", self._on_person, 1)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)

    def press(self, key: int) -> None:
        """Act on one key."""
        if key in _SPEED_KEYS:
            speed = self._speed + _SPEED_KEYS[key] * _SPEED_STEP
            self._speed = max(-_TOP_SPEED, min(speed, _TOP_SPEED))
        elif key in _TURN_KEYS:
            self._turn, self._turn_until = _TURN_KEYS[key] * _TURN_RATE, self._now + _TURN_TIME
        elif key == ord(" "):
            self._speed = self._turn = 0.0

    def lines(self, rows: int, columns: int) -> list[str]:
        """The screen."""
        gap = self._world.clearance(self._shape, self._pose)[0]
        return [
            _HELP,
            f"asked {self._speed:+.1f} m/s   moving {self._measured:+.2f} m/s   gap {gap:.2f} m",
            f"filter: {self._status}",
            *self._view.lines(self._shape, self._pose, rows - 3, columns, self._people),
        ]

    def _on_odometry(self, odometry: Odometry) -> None:
        self._pose, self._measured = pose_of(odometry), odometry.twist.twist.linear.x
        self._now = odometry.header.stamp.sec + odometry.header.stamp.nanosec * 1e-9
        command = Twist()
        command.linear.x = self._speed
        command.angular.z = self._turn if self._now < self._turn_until else 0.0
        self._publisher.publish(command)

    def _on_person(self, place: PointStamped) -> None:
        self._people = [complex(place.point.x, place.point.y)]

    def _on_diagnostics(self, report: DiagnosticArray) -> None:
        for status in report.status:
            mode = next((pair.value for pair in status.values if pair.key == "mode"), "")
            self._status = f"{mode}: {status.message}"


def _run(screen: Any, node: Node) -> None:
    teleop = Teleop(node)
    screen.nodelay(True)

    def refresh() -> None:
        rows, columns = screen.getmaxyx()
        screen.erase()
        for row, line in enumerate(teleop.lines(rows, columns - 1)[:rows]):
            screen.addnstr(row, 0, line, columns - 1)
        screen.refresh()

    node.create_timer(0.05, refresh)
    while rclpy.ok() and (key := screen.getch()) != ord("q"):
        teleop.press(key)
        rclpy.spin_once(node, timeout_sec=0.02)


def main() -> None:
    """Run until q is pressed."""
    with ros_session("demo_teleop") as node:
        curses.wrapper(_run, node)


if __name__ == "__main__":
    main()
