"""How the base moved between scans, by point-to-line ICP. Points are complex numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial import cKDTree

from backup_cbf_ros.calibration.ground.sweeps import Sweep
from backup_cbf_ros.calibration.recording import Series
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.plane import Mask

_LINES = ((3, 0.12), (7, 0.4))  # points to a line and its most rms length, m: a post, then a wall
_FEWEST = 20  # matched points
_FACING, _FEWEST_FACING = 0.4, 6  # a motion shows if this many points move by this share of it
_LEAK = 0.2  # share of an unseen motion that an axis may hold and still count as seen
_WIDTHS = (0.2, 0.1, 0.05, 0.03, 0.02, 0.02)  # m of error that halves a point's weight
_FARTHEST_PAIR = 0.5  # m
_AGREE = 0.03  # m or rad within which two first guesses are the same


class _Match(NamedTuple):
    step: Array  # x, y and yaw of the later pose in the earlier one's frame
    seen: Mask  # of the same three
    score: float


class Surface:
    """A scan's points, and the line through each that lies on one."""

    def __init__(self, points: Array) -> None:
        centres, normals = np.zeros_like(points), np.zeros_like(points)
        if len(points) >= _FEWEST:
            nearest = points[cKDTree(_xy(points)).query(_xy(points), _LINES[-1][0])[1]]
            for count, longest in _LINES:
                centre = nearest[:, :count].mean(axis=1)
                offsets = nearest[:, :count] - centre[:, None]
                moment, size = (offsets**2).mean(axis=1), (np.abs(offsets) ** 2).mean(axis=1)
                across = np.sqrt(np.maximum(size - np.abs(moment), 0) / 2)  # m rms from the line
                is_line = (across < np.minimum(0.3 * np.sqrt(size), 0.04)) & (size < longest**2)
                centres[is_line] = centre[is_line]
                normals[is_line] = 1j * np.exp(0.5j * np.angle(moment[is_line]))
        self.points, self._centres, self._normals = np.array([points, centres, normals])[
            :, normals != 0
        ]
        self._tree = cKDTree(_xy(self.points))

    def match(self, points: Array, guess: Array) -> _Match:
        """Move `points` onto the surface. What it cannot show stays as guessed."""
        step, failed = guess.copy(), _Match(guess, np.zeros(3, dtype=bool), 0.0)
        if min(len(points), len(self.points)) < _FEWEST:
            return failed
        lever = np.array([1.0, 1.0, np.abs(points).mean()])
        for width in _WIDTHS:
            turned = points * np.exp(1j * step[2])
            moved = turned + complex(step[0], step[1])
            apart, nearest = self._tree.query(_xy(moved))
            normals = self._normals[nearest]
            errors = ((moved - self._centres[nearest]) * normals.conj()).real
            weights = (apart < _FARTHEST_PAIR) / (1 + (errors / width) ** 2)
            rows = np.array([normals.real, normals.imag, (turned.conj() * normals).imag]).T / lever
            sizes, directions = np.linalg.eigh((rows.T * weights) @ rows)
            along = rows @ directions
            shows = (np.abs(along[weights > 0.2]) > _FACING).sum(axis=0) >= _FEWEST_FACING
            pull = (weights * errors) @ along
            step -= directions[:, shows] @ (pull[shows] / sizes[shows]) / lever
        if (weights > 0.2).sum() < max(_FEWEST, len(points) / 2):
            return failed
        seen = np.linalg.norm(directions[:, ~shows], axis=1) < _LEAK
        return _Match(step, seen, float(weights.sum()))


def follow(sweeps: Sequence[Sweep], wheels: Series) -> tuple[Series, Mask]:
    """The pose at the middle of each sweep, and which of x, y and yaw each step showed.

    The wheels give the first guess, and the motion within a sweep until the scans know better.
    """
    times, poses = np.array([sweep.time for sweep in sweeps]), wheels
    for _ in range(2 if any(sweep.offsets.any() for sweep in sweeps) else 1):
        path = PchipInterpolator(*poses)
        guesses = steps_between(path(times))
        surfaces = (Surface(_straighten(sweep, path)) for sweep in sweeps)
        before, matches, last = next(surfaces), [], np.zeros(3)
        for after, guess in zip(surfaces, guesses, strict=True):
            match = before.match(after.points, guess)
            if poses is wheels and np.abs(last - guess).max() > _AGREE:  # they may be slipping
                coasting = before.match(after.points, last)
                match = coasting if coasting.score > 1.05 * match.score else match
            matches.append(match)
            before, last = after, match.step
        poses = Series(times, _chain(np.array([match.step for match in matches])))
    return poses, np.array([match.seen for match in matches])


def steps_between(poses: Array) -> Array:
    """Each pose in the frame of the one before."""
    moved = np.diff(poses[:, 0] + 1j * poses[:, 1]) * np.exp(-1j * poses[:-1, 2])
    return np.column_stack([moved.real, moved.imag, np.diff(poses[:, 2])])


def _chain(steps: Array) -> Array:
    yaws = np.append(0.0, steps[:, 2].cumsum())
    places = np.append(0.0, ((steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * yaws[:-1])).cumsum())
    return np.column_stack([places.real, places.imag, yaws])


def _straighten(sweep: Sweep, path: Callable[[Array], Array]) -> Array:
    """The points as they would be if all were taken at the middle of the sweep."""
    x, y, yaw = path(sweep.time + np.append(sweep.offsets, 0.0)).T
    placed = (x + 1j * y)[:-1] + sweep.points * np.exp(1j * yaw[:-1])
    return np.asarray((placed - complex(x[-1], y[-1])) * np.exp(-1j * yaw[-1]))


def _xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])
