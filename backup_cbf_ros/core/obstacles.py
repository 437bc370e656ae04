"""The obstacle points, which change at run time."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.model import Body
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.vicinity import Vicinity
from backup_cbf_ros.core.workspace import Workspace

MOST_POINTS = 1_000_000
NOISE = 0.005  # m: smaller changes of a clearance mean nothing


class Obstacles:
    """The points that the body must stay clear of, as complex numbers in the state's frame."""

    def __init__(self, body: Body, library: Library, workspace: Workspace) -> None:
        self._body, self._state = body, workspace.state
        self.points = np.zeros(0, dtype=complex)
        self.seen = 0  # how many of them were measured; the rest mark the edge of the view
        self.fault: str | None = "no obstacle data has arrived"
        self.margin = 0.0  # m
        # The rows look farther ahead than the certificate needs to.
        self.for_rows, self.for_certificate = Vicinity(library), Vicinity(library)
        self.deepest = -np.inf  # m: see `note`
        self._outer_radius = body.footprint.outer_radius
        self._distances: Array | None = None

    def replace(self, points: Array, unseen: Array | None) -> None:
        """Take new points. Bad ones are a fault until good ones come."""
        self.begin_cycle()
        try:
            parts = [np.asarray(part, float) for part in (points, () if unseen is None else unseen)]
        except (TypeError, ValueError):
            parts = [np.zeros(1)]
        if any(part.size and (part.ndim != 2 or part.shape[1] != 2) for part in parts):
            self.fault = "the obstacle points are not pairs of numbers"
        elif sum(len(part) for part in parts) > MOST_POINTS:
            self.fault = f"there are more than {MOST_POINTS} obstacle points"
        else:
            joined = np.ascontiguousarray(np.concatenate([part.reshape(-1, 2) for part in parts]))
            self.fault = None if np.isfinite(joined).all() else "an obstacle point is not finite"
            if self.fault is None:
                self.points, self.seen = joined.view(complex)[:, 0], parts[0].size // 2

    def begin_cycle(self) -> None:
        """The robot has moved, so the last cull no longer holds."""
        self._distances = None
        self.for_rows.radius = self.for_certificate.radius = -1.0

    def note(self, clearance: float) -> None:
        """Follow how deep inside its margin the robot may slide along a wall.

        "No nearer than the nearest point" lets scan noise walk a robot in, one outlier at a time.
        So sliding ends at half the margin or, for a robot found deeper than that, just below the
        best that it has had since. This mark never falls while the robot is inside.
        """
        if clearance >= 0:
            self.deepest = -np.inf
        else:
            room = min(NOISE, max(clearance + self.margin, 0.0) / 4)
            self.deepest = min(max(self.deepest, clearance - room - 1e-6), -self.margin / 2)

    def clearances(self, poses: Array, reach: float) -> Array:
        """From the footprint at each pose to the nearest point, less the margin."""
        squares = self.squares(self.for_certificate, poses, reach).min(axis=1)
        gaps: Array = np.copysign(np.sqrt(np.abs(squares)), squares)
        return gaps - (self._body.footprint.radius + self.margin)

    def squares(self, vicinity: Vicinity, poses: Array, reach: float) -> Array:
        """(poses, blocks): the poses against the points in `reach`, which `vicinity` keeps."""
        radius = reach + self._outer_radius + self.margin
        if radius > vicinity.radius:
            if self._distances is None:
                east, north, _ = self._body.pose
                offsets = self.points - complex(self._state[east], self._state[north])
                self._distances = offsets.real**2 + offsets.imag**2
            vicinity.cull(self.points, self._distances, radius)
        return vicinity.squares(poses)
