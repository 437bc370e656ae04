"""How much room a base needs along a course, and how fast it may go with the room that it has."""

import math
from typing import Any

import numpy as np

from backup_cbf_ros.core.interfaces import Toolkit
from backup_cbf_ros.obstacles.clearance import LEAVING
from backup_cbf_ros.robots.ground.courses import STEPS

_BUFFER = 0.007  # m beyond the margin, so that the next scan's noise does not end in `recover`
_NOISE = 0.003  # m by which a course may come nearer than a start that is too near already
_CREEP = 0.12  # m/s through any gap that is open at all
_GROWTH = 0.005  # m for each m/s, on top of `robot.speed_margin`
_COMFORT = 0.03  # m of further room, where there is a choice
_ALONG = np.arange(STEPS) / STEPS


class Room:
    """The figures of the base in `toolkit`, whose outline moves `lever` metres for a radian.

    Gaps are (courses, STEPS), as `Courses` gives them.
    """

    def __init__(self, toolkit: Toolkit, lever: float) -> None:
        self._constants, settings = toolkit.problem.model.constants, toolkit.settings
        x, y, yaw = (settings.state_error.get(name, 0.0) for name in ("x", "y", "yaw"))
        self._margin = self._constants["margin"] + math.hypot(x, y) + yaw * lever
        self._floor, self._growth = (
            self._margin + _BUFFER,
            self._constants["speed_margin"] + _GROWTH,
        )
        self._standoff = max(settings.margin - _BUFFER, 2 * _NOISE)  # m short of what blocks it
        self._alpha = settings.alpha
        self.face(backward=False)

    def face(self, backward: bool) -> None:
        """Use the figures for driving forward, or for driving `backward`, from now on."""
        side = "reverse_" if backward else ""
        self._braking, self._lag = self._constants[f"{side}braking"], self._constants[f"{side}lag"]
        # Slowing at alpha times the room left is what the barrier's rows would ask for.
        self._reaction = 1 / self._alpha + self._lag  # s

    def approaching(self, top: float, moving: float, asked: float) -> float:
        """The speed to command for a `top` speed, lower while `moving` faster. All are in m/s."""
        lead = self._alpha * self._lag * max(moving - top, 0.0)
        return asked if top >= asked else max(top - lead, 0.0)

    def horizon(self, speed: float) -> float:
        """Metres beyond which nothing can limit this `speed`, in m/s."""
        return (
            speed * self._reaction + speed * speed / (2 * self._braking) + 5 * self._standoff + 0.05
        )

    def ample(self, speed: float) -> float:
        """A gap in metres that does not limit this `speed`, in m/s, with some to spare."""
        return self.needed(speed) + _COMFORT

    def floor(self, start: float) -> float:
        """The least gap of an open course that starts with the gap `start`, in metres."""
        lowest = self._margin + _NOISE / 2 if start > self._margin + _NOISE else -np.inf
        return max(min(self._floor, start - _NOISE), lowest)

    def open_for(self, gaps: Any, length: float) -> Any:
        """(courses,): metres until each course of this `length` is blocked, or infinity."""
        return self._blockage(gaps, length)[0]

    def needed(self, speed: float) -> float:
        """The least gap, in metres, that can be passed at this `speed`, in m/s."""
        return self._floor + self._growth * speed

    def top_speed(self, gaps: Any, length: float, stretch: float) -> float:
        """`top_speeds` for the `gaps`, (STEPS,), of one course of this `length` and `stretch`."""
        return float(self.top_speeds(gaps[None], length, np.array([stretch]))[0])

    def top_speeds(self, gaps: Any, length: float, stretch: Any) -> Any:
        """(courses,): the m/s from which each can be followed, slowing in time for narrow places.

        Args:
            gaps: Along the courses.
            length: Theirs, in metres.
            stretch: (courses,), the metres that the outline moves in each metre of the course.
        """
        distances = stretch[:, None] * (length * _ALONG)
        there = np.maximum((gaps - self._floor) / self._growth, _CREEP)
        is_leaving = gaps - gaps.item(0) > 1.25 * LEAVING * distances
        is_leaving[:, 0] = is_leaving[:, 1]
        slowing = self._braking * self._reaction
        squares = (there + slowing) ** 2 + 2 * self._braking * distances
        squares[is_leaving] = np.inf
        blocked, closing = self._blockage(gaps, length)
        # The standoff is measured from the obstacle, so a glancing course stops sooner.
        to_stop = np.maximum(
            blocked * stretch - self._standoff / np.maximum(closing / stretch, 0.2), 0
        )
        least = np.minimum(squares.min(axis=1), slowing**2 + 2 * self._braking * to_stop)
        return (np.sqrt(least) - slowing) / stretch

    def _blockage(self, gaps: Any, length: float) -> tuple[Any, Any]:
        """Where each course is blocked, and the gap that it loses there in each metre."""
        spare, step = gaps - self.floor(gaps.item(0)), length / STEPS
        rows, first = np.arange(len(gaps)), (spare < 0).argmax(axis=1)
        before, after = spare[rows, first - 1], spare[rows, first]
        fall = np.abs(before - after) + 1e-12
        return np.where(after < 0, (first - 1 + before / fall) * step, np.inf), fall / step
