"""What the filter sees, for RViz: the robot, the backup trajectory, obstacles and tracks."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from backup_cbf_ros.obstacles.clearance import Outlined
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.robots.drawing import Figure, Form, Part
from backup_cbf_ros.runtime.health import Level
from backup_cbf_ros.runtime.tracks import outline
from backup_cbf_ros.safety_filter import SafetyFilter

_COLOURS = {Level.OK: (0.1, 0.7, 0.3), Level.WARN: (1.0, 0.65, 0.0), Level.ERROR: (0.9, 0.1, 0.1)}
_TRAJECTORY, _OBSTACLES = (0.2, 0.5, 1.0), (1.0, 0.0, 1.0)
_TRACKS = (1.0, 0.9, 0.2)
_PARTS = {Part.BACKUP: _TRAJECTORY, Part.BOUNDARY: (1.0, 0.4, 0.1), Part.ACTIVE: _OBSTACLES}
_SHAPES = {
    Form.PATH: Marker.LINE_STRIP,
    Form.SEGMENTS: Marker.LINE_LIST,
    Form.SPHERES: Marker.SPHERE,
    Form.BOXES: Marker.CUBE,
}
_SOLID = 0.45  # opacity, through which the robot's own model shows
_TRACK_PARTS = ("track_outlines", "track_velocities", "track_names")
_LINE, _DOT, _LETTER = 0.015, 0.06, 0.25  # m
_ARROW = 1.0  # s: a velocity is drawn as the way covered in this
_SHORTEST_ARROW = 0.05  # m: a shorter one has no direction worth showing
_LIFETIME = 2.0  # s, so that a dead node leaves no picture behind
_MOST_POINTS = 50
_MOST_SOLIDS = 16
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
        self._figures_drawn: set[tuple[str, int]] = set()

    def publish(
        self, frame: str, level: Level, tracks: Sequence[Track] = (), caption: str = ""
    ) -> None:
        """Draw the last cycle, with the robot in the colour of its level under `caption`."""
        if not self._publisher.get_subscription_count() or self._safety.state is None:
            return
        shape = footprint_of(self._safety)
        markers, place = self._planar(*shape, level) if shape else self._figures(level)
        if caption or self._has_caption:
            markers.append(_text("caption", caption, _COLOURS[Level.ERROR], *place))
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
            # With no stamp, RViz takes the newest transform.
            marker.header.frame_id = marker.header.frame_id or frame or "odom"
        self._publisher.publish(MarkerArray(markers=markers))

    def _planar(
        self, footprint: Footprint, pose: Sequence[int], level: Level
    ) -> tuple[list[Marker], list[float]]:
        """A base's markers, and its place."""
        rim, poses = _outline(footprint), self._safety.backup_trajectory()[:, list(pose)].tolist()
        path = poses[: -1 : math.ceil(len(poses) / _MOST_POINTS)] + poses[-1:]
        active = self._safety.active_points()[:_MOST_POINTS]
        return [
            _marker("footprint", Marker.LINE_STRIP, _COLOURS[level], _placed(rim, *poses[0])),
            _marker("backup_trajectory", Marker.LINE_STRIP, _TRAJECTORY, path),
            _marker("backup_footprint", Marker.LINE_STRIP, _TRAJECTORY, _placed(rim, *poses[-1])),
            _marker("active_points", Marker.SPHERE_LIST, _OBSTACLES, active),
        ], poses[0][:2]

    def _figures(self, level: Level) -> tuple[list[Marker], list[float]]:
        """Those that a family draws itself, and the first point of them all."""
        draw = self._safety.config.robot.draw
        figures = list(draw(self._safety)) if draw else []
        markers = []
        for figure in figures:
            for marker in _figure_markers(figure, level):
                marker.header.frame_id = figure.frame
                markers.append(marker)
        before, self._figures_drawn = self._figures_drawn, {(each.ns, each.id) for each in markers}
        gone = sorted(before - self._figures_drawn)
        markers += [Marker(ns=name, id=number, action=Marker.DELETE) for name, number in gone]
        return markers, next((f.points[0].tolist() for f in figures if len(f.points)), [0.0, 0.0])


def _figure_markers(figure: Figure, level: Level) -> list[Marker]:
    name, form, part, points, sizes, _ = figure
    colour = _PARTS.get(part, _COLOURS[level])
    if not (len(points) and np.isfinite(points).all()):
        return []
    places = [Point(x=x, y=y, z=z) for x, y, z in points.astype(float).tolist()]
    if form in (Form.PATH, Form.SEGMENTS):
        line = _marker(name, _SHAPES[form], colour, [])
        line.points, line.action = places, Marker.ADD
        line.scale.x = max(_LINE, 0.003 * float(np.ptp(points, axis=0).max()))  # seen from afar
        return [line]
    if form is Form.SPHERES and len(places) > _MOST_SOLIDS:
        return _sphere_lists(name, colour, places, np.broadcast_to(sizes, len(places)).tolist())
    full = 2 * np.reshape(sizes, (-1, 1)) if form is Form.SPHERES else sizes
    solids = [_marker(name, _SHAPES[form], colour, []) for _ in places]
    for number, size in enumerate(np.broadcast_to(full, points.shape).astype(float).tolist()):
        solid = solids[number]
        solid.id, solid.action, solid.color.a = number, Marker.ADD, _SOLID
        solid.pose.position, (solid.scale.x, solid.scale.y, solid.scale.z) = places[number], size
    return solids


def _sphere_lists(
    name: str, colour: tuple[float, float, float], places: list[Point], radii: list[float]
) -> list[Marker]:
    """One marker for each radius: one for each sphere would hold up the next cycle."""
    lists = []
    for number, radius in enumerate(sorted(set(radii))):
        marker = _marker(name, Marker.SPHERE_LIST, colour, [])
        marker.id, marker.action, marker.color.a = number, Marker.ADD, _SOLID
        marker.points = [place for place, own in zip(places, radii, strict=True) if own == radius]
        marker.scale.x = marker.scale.y = marker.scale.z = 2.0 * radius
        lists.append(marker)
    return lists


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


def _text(
    name: str, text: str, colour: tuple[float, float, float], x: float, y: float, z: float = 0.0
) -> Marker:
    label = _marker(name, Marker.TEXT_VIEW_FACING, colour, [])
    if text and math.isfinite(x + y):
        label.action, label.text = Marker.ADD, text
        label.scale.x, label.scale.z = 0.0, _LETTER
        label.pose.position = Point(x=x, y=y, z=z)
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
