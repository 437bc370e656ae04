"""What the filter sees, for RViz: the footprint, the backup trajectory and the active points."""

import math
from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from backup_cbf_ros.obstacles.clearance import Outlined
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.safety_filter import SafetyFilter

_COLOURS = {Level.OK: (0.1, 0.7, 0.3), Level.WARN: (1.0, 0.65, 0.0), Level.ERROR: (0.9, 0.1, 0.1)}
_TRAJECTORY, _OBSTACLES = (0.2, 0.5, 1.0), (1.0, 0.0, 1.0)
_LINE, _DOT = 0.015, 0.06  # m
_LIFETIME = 2.0  # s, so that a dead node leaves no picture behind
_MOST_POINTS = 50
_CIRCLE_SIDES = 24


def footprint_of(safety: SafetyFilter) -> tuple[Footprint, Sequence[int]] | None:
    """The robot's shape and where its pose is in the state, if it has one."""
    shapes = [each for each in safety.problem.constraints if isinstance(each, Outlined)]
    return (shapes[-1].footprint, shapes[-1].pose) if shapes else None


class Markers:
    """Publishes `~/markers`, and does nothing while no one looks."""

    def __init__(
        self, node: Node, safety: SafetyFilter, footprint: Footprint, pose: Sequence[int]
    ) -> None:
        self._safety, self._pose = safety, list(pose)
        self._outline = _outline(footprint)
        self._publisher = node.create_publisher(MarkerArray, "~/markers", 1)

    def publish(self, frame: str, level: Level) -> None:
        """Draw the last cycle, with the footprint in the colour of its level."""
        if not self._publisher.get_subscription_count() or self._safety.state is None:
            return
        poses = self._safety.backup_trajectory()[:, self._pose].tolist()
        path = poses[: -1 : math.ceil(len(poses) / _MOST_POINTS)] + poses[-1:]
        active = self._safety.active_points()[:_MOST_POINTS]
        markers = [
            _marker("footprint", Marker.LINE_STRIP, _COLOURS[level], self._placed(*poses[0])),
            _marker("backup_trajectory", Marker.LINE_STRIP, _TRAJECTORY, path),
            _marker("backup_footprint", Marker.LINE_STRIP, _TRAJECTORY, self._placed(*poses[-1])),
            _marker("active_points", Marker.SPHERE_LIST, _OBSTACLES, active),
        ]
        for marker in markers:
            marker.header.frame_id = frame or "odom"  # no stamp: RViz takes the newest transform
        self._publisher.publish(MarkerArray(markers=markers))

    def _placed(self, x: float, y: float, yaw: float) -> list[tuple[float, float]]:
        cos, sin = math.cos(yaw), math.sin(yaw)
        return [(x + cos * a - sin * b, y + sin * a + cos * b) for a, b in self._outline]


def _outline(footprint: Footprint) -> list[tuple[float, float]]:
    if footprint.polygon:
        return [*footprint.polygon, footprint.polygon[0]]
    angles = [math.tau * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES + 1)]
    radius = footprint.radius
    return [(0.0, 0.0)] + [(radius * math.cos(a), radius * math.sin(a)) for a in angles]


def _marker(
    name: str, shape: int, colour: tuple[float, float, float], points: Iterable[Sequence[float]]
) -> Marker:
    marker = Marker(ns=name, type=shape, lifetime=Duration(seconds=_LIFETIME).to_msg())
    marker.points = [Point(x=float(x), y=float(y)) for x, y, *_ in points if math.isfinite(x + y)]
    marker.action = Marker.ADD if marker.points else Marker.DELETE
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    marker.scale.x = _LINE
    if shape == Marker.SPHERE_LIST:
        marker.scale.x = marker.scale.y = marker.scale.z = _DOT
    return marker
