"""A polygon that is an obstacle, as points along its edges near the robot."""

import numpy as np

from backup_cbf_ros.obstacles.footprint import is_inside
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.keep_out import FINEST_SPACING, ROAM, lead_out, middle_of
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.readings import SensingError, check_size

_MOST_POINTS = 20_000


class Outline:
    """`corners` are in the state's frame. One is a point, and two are a wall."""

    def __init__(self, corners: Points) -> None:
        self._starts, self._ends = corners, np.concatenate([corners[1:], corners[:1]])
        self._centre = complex(corners.mean()) if len(corners) else 0j
        self._radius = float(np.abs(corners - self._centre).max(initial=0.0))
        self._window: tuple[complex, Envelope] | None = None
        self._points = NO_POINTS

    def points(self, robot: Pose, envelope: Envelope) -> Points:
        """The same array comes back for as long as nothing has changed. Raises SensingError."""
        middle, window = middle_of(envelope), self._window
        here = robot.outward(middle)
        off = abs(here - self._centre) - self._radius
        if window is None or window[1] is not envelope or abs(here - window[0]) > ROAM:
            radius = envelope.outlook + abs(middle) + ROAM
            spacing = min(max(envelope.margin, FINEST_SPACING), envelope.spacing)
            self._points = self._trace(here, radius, spacing) if off < radius else NO_POINTS
            self._window = here, envelope
        if off < 0 and is_inside(np.array(here), self._starts, self._ends):
            if len(self._points) == 0:
                raise SensingError("the robot is deep inside a polygon: is it misplaced?")
            return lead_out(self._points, robot, envelope)
        return self._points

    def _trace(self, here: complex, radius: float, spacing: float) -> Points:
        """Each edge is cut to the circle first, so that a long one costs no more."""
        sides = self._ends - self._starts
        lengths, ways = np.abs(sides), np.exp(1j * np.angle(sides))
        foot = (here - self._starts) * ways.conj()  # along each edge, and across it
        chord = np.sqrt(np.maximum(radius**2 - foot.imag**2, 0.0))
        first, last = np.maximum(foot.real - chord, 0.0), np.minimum(foot.real + chord, lengths)
        counts = (np.ceil((last - first) / spacing) + 1).astype(np.intp)
        counts *= (chord > 0) & (last >= first)
        check_size(int(counts.sum()) or 1, _MOST_POINTS, "points along its edges near the robot")
        edges = np.repeat(np.arange(len(counts)), counts)
        steps = np.arange(len(edges)) - (np.cumsum(counts) - counts)[edges]
        along = first[edges] + steps * ((last - first) / np.maximum(counts - 1, 1))[edges]
        return np.asarray(self._starts[edges] + along * ways[edges])
