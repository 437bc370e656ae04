"""A footprint from a topic, brought into the base frame."""

from collections.abc import Callable
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.plane import Points, as_rows
from backup_cbf_ros.perception.readings import SensingError, check_size
from backup_cbf_ros.perception.whereabouts import Whereabouts

FOOTPRINT_TYPES = "geometry_msgs/msg/PolygonStamped", "geometry_msgs/msg/Polygon"
_MOST_CORNERS = 33  # with the first repeated at the end
_SAME = 0.002  # m
# m by which the same shape may seem to have shifted, by errors of its frame: at rest, and moving
_SHIFT_AT_REST, _SHIFT = 0.02, 0.5
_LATELY = 0.3  # s
_FARTHEST, _LARGEST = 2.0, 25.0  # m from the base's origin to its outline, and to any corner


class FootprintFeed:
    """Nav2 keeps publishing the same footprint wherever the robot is, which changes nothing.

    Attributes:
        advice: A sentence if the latest was refused; else nothing.
    """

    def __init__(self, where: Whereabouts, replace: Callable[[Array], None]) -> None:
        self._where, self._replace = where, replace
        self._waiting: tuple[Any, float] | None = None
        self.advice = ""

    def add(self, message: Any, time: float) -> None:
        """Take a Polygon, or a PolygonStamped of this `time`."""
        self._waiting = message, time

    def follow(self, present: Footprint) -> None:
        """Replace the `present` footprint, if another has come."""
        if not (self._waiting and self._where.poses):
            return
        (message, time), self._waiting = self._waiting, None
        try:
            corners, slack = self._on_base(message, time)
            if not _is_same(corners, present.corners, slack):
                self._replace(as_rows(corners))
            self.advice = ""
        except BackupCbfError as error:
            self.advice = f"a footprint was refused, so the one before holds: {error}"

    def _on_base(self, message: Any, time: float) -> tuple[Points, float]:
        """The corners, and the metres by which they may all be shifted."""
        where, is_stamped = self._where, hasattr(message, "header")
        points = (message.polygon if is_stamped else message).points
        check_size(len(points), _MOST_CORNERS, "corners")
        corners = np.array([complex(each.x, each.y) for each in points])
        if not np.isfinite(corners).all():
            raise SensingError("a corner is not finite")
        corners = corners[corners != np.roll(corners, -1)] if len(corners) > 1 else corners
        frame, slack = frame_name(message.header.frame_id) if is_stamped else "", _SAME
        if (
            mount := where.tree.fixed_link(where.base_frame, frame or where.base_frame)
        ) is not None:
            corners = flatten(mount).outward(corners)
        else:
            where.check(time)
            pose, before = where.poses.at(time), where.poses.at(time - _LATELY)
            corners = pose.inward(where.place(frame, time).outward(corners))
            moved = abs(pose.position - before.position) + abs(pose.yaw - before.yaw)
            slack = _SHIFT if moved > _SAME else _SHIFT_AT_REST
        outline = Footprint(polygon=tuple(map(tuple, as_rows(corners).tolist())))
        if outline.lever > _LARGEST or outline.gaps(np.zeros(1, complex))[0].item() > _FARTHEST:
            raise SensingError("it is not where the robot is: are its frame and its unit right?")
        return corners, slack


def _is_same(corners: Points, present: Points, slack: float) -> bool:
    if len(corners) != len(present) or np.abs(corners - present).max() > slack:
        return False
    spans, known = (np.abs(each[:, None] - each) for each in (corners, present))
    return bool(np.abs(spans - known).max() < _SAME)
