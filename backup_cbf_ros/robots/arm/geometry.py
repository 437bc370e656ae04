"""An arm and its scene as the tables that the kernel reads. They are data, never compiled in."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.codegen.buffers import Bundle, Record
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.arm import Arm
from backup_cbf_ros.robots.arm.scene import FLOOR, Obstacle
from backup_cbf_ros.robots.arm.skeleton import Frame, curvature

# In its parent, a frame is at origin + sin(q) first + (1 - cos(q)) second, or origin + q first.
_JOINT = Record(
    "joint", "parent source slides multiplier offset", axis=3, origin=12, first=12, second=12
)
_BALL = Record("ball", "radius left", centre=3)  # it holds rows `left` and `left + 1`, unless 0
_PAIRING = Record("pairing", "frame tree other_frame other_tree obstacle")  # -1: no obstacle
_BLOCK = Record("block", "radius", centre=3, half=3)  # a box, grown by a radius
BODY = Bundle(
    "body",
    sizes=Record("extent", "joints frames pairs margin"),
    frames=_JOINT,
    balls=_BALL,
    pairs=_PAIRING,
    curvatures=None,  # (pairs, m, m), from `skeleton.curvature`
    obstacles=_BLOCK,
)
_RESTING = 0.001  # m by which a link of constant height may be drawn into what it stands on


class Tables(NamedTuple):
    """The arrays of `BODY`, and what a user calls each pair."""

    arrays: dict[str, Array]
    names: list[str]


class _Row(NamedTuple):
    pairing: list[float]
    curvature: Array


def tables(arm: Arm, scene: Sequence[Obstacle], absent: Collection[str], margin: float) -> Tables:
    """Every link against every obstacle and the arm's own pairs, without the `absent` tools."""
    frames, balls, alone, together = _fixed(arm)
    pairings, curvatures, names = [], [], []
    for i, obstacle in enumerate(scene):
        top = obstacle.centre[2] + obstacle.half[2] + obstacle.radius
        for link, bottom, row in zip(arm.links, arm.bottoms.tolist(), alone, strict=True):
            stays_above = bottom > -np.inf and (obstacle.name == FLOOR or top < bottom + _RESTING)
            if link.frame and not stays_above and link.name not in absent:
                pairings.append([*row.pairing, i])
                curvatures.append(row.curvature)
                names.append(f"{link.name} near {obstacle.name}")
    for pair, row in zip(arm.pairs, together, strict=True):
        other, moving = (arm.links[i].name for i in pair.links)
        if other not in absent and moving not in absent:
            pairings.append([*row.pairing, -1])
            curvatures.append(row.curvature)
            names.append(f"{moving} near {other}")
    blocks = [[each.radius, *each.centre, *each.half] for each in scene]
    arrays = {
        "sizes": np.array([len(arm.joints), len(frames), len(names), margin], dtype=float),
        "frames": frames,
        "balls": balls,
        "pairs": np.array(pairings, dtype=float).reshape(-1, _PAIRING.size),
        "curvatures": np.array(curvatures, dtype=float),
        "obstacles": np.array(blocks, dtype=float).reshape(-1, _BLOCK.size),
    }
    return Tables(arrays, names)


@lru_cache(maxsize=16)
def _fixed(arm: Arm) -> tuple[Array, Array, list[_Row], list[_Row]]:
    """What no live change alters: the frames, the trees, and a row for each link and each pair."""
    balls, roots = [np.zeros(_BALL.size)], {}  # row 0 stands in for an obstacle

    def tree(link: int, kept: Sequence[int]) -> int:
        if (key := (link, *kept)) not in roots:
            roots[key] = len(balls)
            balls.append(np.zeros(_BALL.size))
            _grow(balls, roots[key], arm.links[link].spheres[list(kept)])
        return roots[key]

    def row(link: int, kept: Sequence[int], other_frame: int, other_tree: int) -> _Row:
        frame, root = arm.links[link].frame, tree(link, kept)
        reach = float(np.linalg.norm(balls[root][2:]) + balls[root][0])
        bend = curvature(arm.frames, other_frame, frame, reach, len(arm.joints))
        return _Row([frame, root, other_frame, other_tree], bend)

    alone = [row(i, range(len(link.spheres)), 0, 0) for i, link in enumerate(arm.links)]
    together = [
        row(moving, own, arm.links[other].frame, tree(other, theirs))
        for (other, moving), (theirs, own) in arm.pairs
    ]
    return np.array([_joint(frame) for frame in arm.frames]), np.array(balls), alone, together


def _joint(frame: Frame) -> list[float]:
    first = np.zeros((4, 4))
    if frame.slides:
        first[:3, 3] = frame.axis
    else:
        first[:3, :3] = np.cross(np.eye(3), frame.axis)
    poses = (frame.origin @ np.array([np.eye(4), first, first @ first]))[:, :3]
    numbers = frame.parent, frame.source, frame.slides, frame.multiplier, frame.offset
    return [*numbers, *frame.axis, *poses.ravel()]


def _grow(balls: list[Array], at: int, spheres: Array) -> None:
    """Make row `at` the root of a tree over `spheres`, (k, 4), halved along their longest side."""
    centres, radii = spheres[:, :3], spheres[:, 3:]
    middle = ((centres - radii).min(axis=0) + (centres + radii).max(axis=0)) / 2
    radius = (np.linalg.norm(centres - middle, axis=1) + radii[:, 0]).max()
    left = len(balls) if len(spheres) > 1 else 0
    balls[at] = np.array([radius, left, *middle])
    if left:
        balls += [balls[at]] * 2
        order = centres[:, np.ptp(centres, axis=0).argmax()].argsort(kind="stable")
        for i, half in enumerate(np.array_split(spheres[order], 2)):
            _grow(balls, left + i, half)
