"""The frames that the guarded joints move, and where they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """It is at `multiplier * q[source] + offset` along or about its `axis`."""

    parent: int  # an earlier frame; 0 is the root link's, which does not move
    origin: Array  # (4, 4), in the parent
    axis: Array  # (3,)
    slides: bool
    source: int
    multiplier: float = 1.0
    offset: float = 0.0
    travel: float = 0.0  # m: the farthest that it slides from its origin


ROOT = Frame(0, np.eye(4), np.array([0.0, 0.0, 1.0]), False, 0, multiplier=0.0)


def motions(axis: Array, slides: bool, positions: Array) -> Array:
    """(k, 4, 4): the poses of a joint at `positions`, (k,)."""
    found = np.tile(np.eye(4), (len(positions), 1, 1))
    if slides:
        found[:, :3, 3] = positions[:, None] * axis
    else:
        cross, angles = np.cross(np.eye(3), axis), positions[:, None, None]
        found[:, :3, :3] += np.sin(angles) * cross + (1 - np.cos(angles)) * (cross @ cross)
    return found


def poses(frames: Sequence[Frame], positions: Array) -> Array:
    """(frames, k, 4, 4): each frame in the root's, for each row of `positions`, (k, m)."""
    found = np.tile(np.eye(4), (len(frames), len(positions), 1, 1))
    for i, frame in enumerate(frames[1:], 1):
        own = frame.multiplier * positions[:, frame.source] + frame.offset
        found[i] = found[frame.parent] @ frame.origin @ motions(frame.axis, frame.slides, own)
    return found


def placed(pose: Array, points: Array) -> Array:
    """(k, l, 3): `points`, (l, 3), under each `pose`, (k, 4, 4)."""
    found: Array = points @ pose[:, :3, :3].swapaxes(1, 2) + pose[:, None, :3, 3]
    return found


def path(frames: Sequence[Frame], start: int, end: int) -> tuple[list[int], list[int]]:
    """The frames whose joints lie between two: upward from `start`, then downward to `end`."""
    up: list[int] = []
    down: list[int] = []
    while start != end:
        if start > end:
            up, start = [*up, start], frames[start].parent
        else:
            down, end = [end, *down], frames[end].parent
    return up, down


def curvature(frames: Sequence[Frame], seen_from: int, frame: int, reach: float, m: int) -> Array:
    """(m, m): H such that |p''| <= |w| H |w| on any straight line q + s w in joint space.

    p is any point within `reach` of the origin of `frame`, in the frame `seen_from`. A joint that
    turns rotates the motion that it and each later joint give p, which is at most that joint's
    lever, or 1 if it slides.
    """
    up, down = path(frames, seen_from, frame)
    lever, levers = reach, {}
    for i in down[::-1]:
        levers[i] = lever
        lever += float(np.linalg.norm(frames[i].origin[:3, 3])) + frames[i].travel
    for i in up[::-1]:
        lever += float(np.linalg.norm(frames[i].origin[:3, 3])) + frames[i].travel
        levers[i] = lever
    found, turning = np.zeros((m, m)), np.zeros(m)
    for i in up + down:
        rate = abs(frames[i].multiplier) * np.eye(m)[frames[i].source]
        if frames[i].slides:
            found += np.outer(2 * turning, rate)
        else:
            found += levers[i] * np.outer(2 * turning + rate, rate)
            turning = turning + rate
    return found
