"""A footprint from a topic, brought into the base frame."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.obstacles.footprint import Footprint, turn
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose, as_rows, directions
from backup_cbf_ros.perception.readings import SensingError, check_size
from backup_cbf_ros.perception.whereabouts import Whereabouts

FOOTPRINT_TYPES = "geometry_msgs/msg/PolygonStamped", "geometry_msgs/msg/Polygon"
_MOST_CORNERS = 32
_ONE_CORNER, _SAME = 1e-5, 0.002  # m
_EXACT = 0.01  # m of doubt that is not worth covering
_SHIFT = 0.02  # m by which the same outline may seem to have shifted, by errors of its frame
# s by which the sender's pose may be older than its stamp; negative for clocks that differ a little
_LAGS = np.linspace(-0.05, 0.3, 36)
_REPEATED = 2.5  # s between messages, at most, from a sender that keeps publishing
_SETTLED = 1.0  # s for which messages must fit the known outline again before it is restored
_FARTHEST, _LARGEST = 0.5, 25.0  # m from the base's origin to the bounds, and to any corner
_NARROWEST = 0.02  # m
_ACROSS = directions(np.linspace(0.0, math.pi, 180, endpoint=False))


@dataclass
class _Waiting:
    """A message that is yet to be placed."""

    message: Any
    time: float
    poses: list[Pose] | None = None  # at each of the lags, kept since the history is short


class FootprintFeed:
    """Nav2 keeps publishing the same footprint wherever the robot is, which changes nothing.

    A message in the world's frame does not say how old the pose was that put it there. In motion
    it therefore has many placements on the base, a row for each lag, and a new one is given an
    outline that covers them all.

    Attributes:
        fault: The reason to brake while the latest cannot be placed; else None.
    """

    def __init__(self, where: Whereabouts, replace: Callable[[Array], None]) -> None:
        self._where, self._replace = where, replace
        self._waiting: _Waiting | None = None
        self._applied = self._known = NO_POINTS  # in force, and the last that was exact
        self._covered: Points | None = None  # the placements, while a cover is in force
        self._heard = self._differed = -math.inf  # the last message, and the last unlike the known
        self._frames: list[tuple[float, Pose]] = []  # where the messages' frame lately was
        self._refusal = ""
        self.fault: str | None = None

    @property
    def advice(self) -> str:
        """A sentence if the latest was refused or had to be enlarged; else nothing."""
        if self._refusal or self._covered is None:
            return self._refusal
        return (
            f"the footprint came in motion, so it is enlarged by {_doubt(self._covered):.2f} m "
            "until it is sent at rest or in the base frame"
        )

    def add(self, message: Any, time: float) -> None:
        """Take a Polygon, or a PolygonStamped of this `time`."""
        self._waiting = _Waiting(message, time)

    def follow(self, present: Footprint) -> None:
        """Replace the `present` footprint, if another has come."""
        if not np.array_equal(present.corners, self._applied):  # from the file or a parameter
            self._applied = self._known = present.corners
            self._covered = None
        if not ((waiting := self._waiting) and self._where.poses):
            return
        try:
            corners = _read(waiting.message)
            try:
                placements, frame = self._on_base(corners, waiting)
            except SensingError as error:
                self.fault, self._refusal = f"the new footprint cannot be placed: {error}", ""
                return
            _check_place(placements)
            self._take(placements, frame, waiting.time)
            self._refusal = ""
        except BackupCbfError as error:
            self._refusal = f"a footprint was refused, so the one before holds: {error}"
        self._waiting = self.fault = None

    def _on_base(self, corners: Points, waiting: _Waiting) -> tuple[Points, Pose | None]:
        """The placements, and where their frame is unless the robot carries it."""
        where, message, time = self._where, waiting.message, waiting.time
        base, tree = where.base_frame, where.tree
        frame = frame_name(message.header.frame_id) if hasattr(message, "header") else ""
        if (mount := tree.fixed_link(base, frame or base)) is not None:
            return flatten(mount).outward(corners)[None], None
        if frame != where.named_frame and tree.is_carried(frame, base, where.named_frame):
            try:
                mount = where.locate(frame, time)
            except SensingError:  # a late transform may not reach back to the stamp
                mount = where.locate(frame, where.poses.last_time)
            return flatten(mount).outward(corners)[None], None
        if waiting.poses is None:
            with suppress(SensingError):  # a missing link is the likelier cause, so it comes first
                where.check(time)
                waiting.poses = [where.poses.at(time - lag) for lag in _LAGS.tolist()]
        place = where.place(frame, time)
        if where.has_jumped_since(time) or waiting.poses is None:
            raise SensingError("there is no pose for the time of its stamp. Send it again")
        return np.array([pose.inward(place.outward(corners)) for pose in waiting.poses]), place

    def _take(self, placements: Points, frame: Pose | None, time: float) -> None:
        # A lone message is news even if a lag would explain it: nothing will come to correct it.
        is_repeated = 0 <= time - self._heard < _REPEATED
        slack = _SAME if frame is None else _SHIFT + self._correction(frame, time, is_repeated)
        self._heard, doubt, covered = time, _doubt(placements), self._covered
        fits = _may_be_same(placements, self._known[None], slack)
        if not fits:
            self._differed = time
        if doubt <= _EXACT:
            self._apply(self._known if fits else placements[len(placements) // 2])
            self._known, self._covered, self._differed = self._applied, None, -math.inf
        elif is_repeated and fits and abs(time - self._differed) > _SETTLED:
            self._apply(self._known)
            self._covered = None
        elif (
            covered is None
            or not (is_repeated and _may_be_same(placements, covered, slack))
            or doubt < _doubt(covered) / 2  # in few steps, since each ends a sidestep
        ):
            self._apply(placements[0])  # to be refused if it is no polygon, which a cover hides
            self._apply(_cover(placements.ravel()))
            self._covered = placements

    def _correction(self, frame: Pose, time: float, is_repeated: bool) -> float:
        """Metres by which localisation has moved the robot since the sender may have looked."""
        since = self._heard - _LAGS[-1] if is_repeated else math.inf
        self._frames = [*(each for each in self._frames if each[0] >= since), (time, frame)]
        outline = self._where.poses.last.outward(self._applied)
        here = frame.inward(outline)
        return max(float(np.abs(old.inward(outline) - here).max()) for _, old in self._frames)

    def _apply(self, corners: Points) -> None:
        if not np.array_equal(corners, self._applied):
            self._replace(as_rows(corners))
            self._applied = corners


def _read(message: Any) -> Points:
    """The corners of a Polygon or a PolygonStamped, in its own frame."""
    points = (message.polygon if hasattr(message, "header") else message).points
    check_size(len(points), _MOST_CORNERS + 1, "corners")  # the first may be repeated at the end
    corners = np.array([complex(each.x, each.y) for each in points])
    if not np.isfinite(corners).all():
        raise SensingError("a corner is not finite")
    if len(np.unique(corners)) < 3:
        raise SensingError("it has fewer than 3 different corners")
    if np.ptp((corners[:, None] * _ACROSS).real, axis=0).min() < _NARROWEST:
        raise SensingError(f"it is less than {_NARROWEST} m across: is its unit right?")
    return np.asarray(corners[np.abs(corners - np.roll(corners, -1)) > _ONE_CORNER])


def _check_place(placements: Points) -> None:
    # By the bounds, since a robot that straddles its load has its origin outside its outline.
    rows = as_rows(placements.ravel())
    away = np.maximum(np.maximum(rows.min(axis=0), -rows.max(axis=0)), 0.0)
    if np.abs(placements).max() > _LARGEST or math.hypot(*away) > _FARTHEST:
        raise SensingError("it is not where the robot is: are its frame and its unit right?")


def _doubt(placements: Points) -> float:
    """Metres by which a corner's place depends on the lag."""
    return float(np.abs(placements - placements[0]).max())


def _may_be_same(placements: Points, others: Points, slack: float) -> bool:
    """Whether both have one shape, and some placement of each is within `slack` of the other."""
    if placements.shape[1] != others.shape[1]:
        return False
    spans, known = (np.abs(each[0, :, None] - each[0]) for each in (placements, others))
    step = np.abs(np.diff(placements, axis=0)).max(initial=0.0)
    nearest = np.abs(placements[:, None] - others).max(axis=-1).min()
    return bool(np.abs(spans - known).max() < _SAME and nearest <= slack + step / 2)


def _cover(points: Points) -> Points:
    """A convex polygon around the `points`, with no more corners than a footprint may have."""
    first = points[np.abs(points - points[0]).argmax()]
    corners = np.array([first, points[np.abs(points - first).argmax()]])
    while True:
        ends = np.roll(corners, -1)
        beyond = -turn(corners, ends, points[:, None]) / np.abs(ends - corners)
        if beyond.max() < _SAME or len(corners) == _MOST_CORNERS:
            break
        point, side = np.unravel_index(beyond.argmax(), beyond.shape)
        corners = np.insert(corners, side + 1, points[point])
    centre = corners.mean()
    depths = turn(corners, ends, centre) / np.abs(ends - corners)
    return np.asarray(centre + (corners - centre) * (1 + (beyond / depths).max()))
