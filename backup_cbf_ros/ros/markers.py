"""What the filter sees, for RViz: the footprint, the backup trajectory, points and tracks."""

import math
from collections.abc import Iterable, Sequence

from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from backup_cbf_ros.obstacles.clearance import Outlined
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.tracks import outline
from backup_cbf_ros.safety_filter import SafetyFilter

_COLOURS = {Level.OK: (0.1, 0.7, 0.3), Level.WARN: (1.0, 0.65, 0.0), Level.ERROR: (0.9, 0.1, 0.1)}
_TRAJECTORY, _OBSTACLES = (0.2, 0.5, 1.0), (1.0, 0.0, 1.0)
_TRACKS = (1.0, 0.9, 0.2)
_TRACK_PARTS = ("track_outlines", "track_velocities", "track_names")
_LINE, _DOT, _LETTER = 0.015, 0.06, 0.25  # m
_ARROW = 1.0  # s: a velocity is drawn as the way covered in this
_SHORTEST_ARROW = 0.05  # m: a shorter one has no direction worth showing
_LIFETIME = 2.0  # s, so that a dead node leaves no picture behind
_MOST_POINTS = 50
_CIRCLE_SIDES = 24


def footprint_of(safety: SafetyFilter) -> tuple[Footprint, Sequence[int]] | None:
    """The robot's shape and where its pose is in the state, if it has one."""
    shapes = [each for each in safety.problem.constraints if isinstance(each, Outlined)]
    return (shapes[-1].footprint, shapes[-1].pose) if shapes else None


class Markers:
    """Publishes `~/markers`, and does nothing while no one looks."""

    def __init__(self, node: Node, safety: SafetyFilter) -> None:
        self._safety = safety
        self._publisher = node.create_publisher(MarkerArray, "~/markers", 1)
        self._tracks_drawn, self._has_caption = 0, False

    def publish(
        self, frame: str, level: Level, tracks: Sequence[Track] = (), caption: str = ""
    ) -> None:
        """Draw the last cycle, with the footprint in the colour of its level under `caption`."""
        shape = self._publisher.get_subscription_count() and footprint_of(self._safety)
        if not shape or self._safety.state is None:
            return
        rim, poses = (
            _outline(shape[0]),
            self._safety.backup_trajectory()[:, list(shape[1])].tolist(),
        )
        path = poses[: -1 : math.ceil(len(poses) / _MOST_POINTS)] + poses[-1:]
        active = self._safety.active_points()[:_MOST_POINTS]
        markers = [
            _marker("footprint", Marker.LINE_STRIP, _COLOURS[level], _placed(rim, *poses[0])),
            _marker("backup_trajectory", Marker.LINE_STRIP, _TRAJECTORY, path),
            _marker("backup_footprint", Marker.LINE_STRIP, _TRAJECTORY, _placed(rim, *poses[-1])),
            _marker("active_points", Marker.SPHERE_LIST, _OBSTACLES, active),
        ]
        if caption or self._has_caption:
            markers.append(_text("caption", caption, _COLOURS[Level.ERROR], *poses[0][:2]))
        self._has_caption = bool(caption)
        for number in range(max(len(tracks), self._tracks_drawn)):
            if number < len(tracks):
                parts = _track_markers(tracks[number])
            else:
                parts = [Marker(action=Marker.DELETE) for _ in _TRACK_PARTS]
            for name, part in zip(_TRACK_PARTS, parts, strict=True):
                part.ns, part.id = name, number
            markers += parts
        self._tracks_drawn = len(tracks)
        for marker in markers:
            marker.header.frame_id = frame or "odom"  # no stamp: RViz takes the newest transform
        self._publisher.publish(MarkerArray(markers=markers))


def _placed(
    rim: Sequence[tuple[float, float]], x: float, y: float, yaw: float
) -> list[tuple[float, float]]:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return [(x + cos * a - sin * b, y + sin * a + cos * b) for a, b in rim]


def _outline(footprint: Footprint) -> list[tuple[float, float]]:
    if footprint.polygon:
        return [*footprint.polygon, footprint.polygon[0]]
    angles = [math.tau * side / _CIRCLE_SIDES for side in range(_CIRCLE_SIDES + 1)]
    radius = footprint.radius
    return [(0.0, 0.0)] + [(radius * math.cos(a), radius * math.sin(a)) for a in angles]


def _track_markers(track: Track) -> list[Marker]:
    """One for each of `_TRACK_PARTS`."""
    place, way = complex(track.position), _ARROW * track.velocity
    ends = [place, place + way] if abs(way) > _SHORTEST_ARROW else []
    ring = _marker("", Marker.LINE_STRIP, _TRACKS, [(z.real, z.imag) for z in outline(track)])
    arrow = _marker("", Marker.ARROW, _TRACKS, [(z.real, z.imag) for z in ends])
    arrow.scale.x, arrow.scale.y = 2 * _LINE, 6 * _LINE  # the widths of shaft and head
    label = _text("", track.name, _TRACKS, place.real, place.imag + track.radius + _LETTER)
    return [ring, arrow, label]


def _text(name: str, text: str, colour: tuple[float, float, float], x: float, y: float) -> Marker:
    label = _marker(name, Marker.TEXT_VIEW_FACING, colour, [])
    if text and math.isfinite(x + y):
        label.action, label.text = Marker.ADD, text
        label.scale.x, label.scale.z = 0.0, _LETTER
        label.pose.position = Point(x=x, y=y)
    return label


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
