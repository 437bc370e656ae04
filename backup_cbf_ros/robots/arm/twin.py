"""sweep.c in NumPy, for a machine with no compiler. It cuts the line evenly."""

import math

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers
from backup_cbf_ros.core.arrays import Array

GRID, _PER_PAIR, _RUNG = 256, 10, 1e-3  # as in sweep.c
_SAG = 4e-4  # m, at which a stretch is short enough
_STRETCH = 0.02  # m, likewise


def sweep_arm(body: Buffers, line: Buffers) -> None:
    """Fill in the outcome, the hits and the slopes of `line`."""
    asked, found, change = line.asked, line.found, np.abs(line.change)
    found.least[...], found.hits[...] = asked.cap, 0
    if not np.abs(line.start).sum() + change.sum() < 1e6:
        found.least[...] = math.nan
    if not (body.sizes.pairs and found.least == found.least):
        return
    bends = body.curvatures @ change @ change
    coarse = _poses(body, line, np.linspace(0, 1, 9))
    way = np.abs(np.diff(coarse[..., :3, :], axis=1)).max() * 8
    count = int(np.clip(max(math.sqrt(bends.max() / 2 / _SAG), way / _STRETCH), 1, GRID))
    poses = _poses(body, line, np.linspace(0, 1, count + 1))
    inverses = np.linalg.inv(poses)
    for p, (frame, tree, other_frame, other_tree, _) in enumerate(body.raw["pairs"].astype(int)):
        views, sag = inverses[other_frame] @ poses[frame], bends[p] / count**2 / 2
        wanted = max(found.least, asked.reach, 0)
        couples, left = np.array([[tree, other_tree]]), body.balls.left.astype(int)
        while True:
            gaps, points, normals = _measure(body, p, views, couples)
            lows = _lows(gaps, points, normals, sag)
            if not left[couples].any():
                break
            couples = couples[lows < wanted]
            for side in np.eye(2, dtype=int):  # each ball gives way to its two children
                children = left[couples @ side]
                couples = np.where(side * children[:, None], children[:, None], couples)
                couples = np.concatenate([couples, couples[children > 0] + side])
        if not len(couples):
            continue
        least = lows.min() - asked.from_start * _RUNG * math.floor(min(gaps[0].min(), 0) / _RUNG)
        if least < found.least:
            found.least[...], found.nearest[...] = least, p
        is_hit = np.zeros(gaps.shape, dtype=bool)
        is_hit[gaps.argmin(axis=0), np.arange(len(couples))] = is_hit[-1] = True
        is_hit[0] = False
        places = np.argwhere(is_hit & (gaps < min(asked.reach, least + asked.window)))
        for at, i in places[gaps[tuple(places.T)].argsort()[:_PER_PAIR]]:
            if (row := int(found.hits)) < asked.most_hits:
                base = poses[other_frame, at]
                point, normal = base[:3] @ [*points[at, i], 1], base[:3, :3] @ normals[at, i]
                motions = _motions(body, poses[:, at], frame, other_frame, point)
                way = np.linalg.norm(line.change @ motions)
                line.raw["hits"][row] = gaps[at, i], at / count, p, least, way, *couples[i]
                line.slopes[row], found.hits[...] = motions @ normal, row + 1


def _poses(body: Buffers, line: Buffers, shares: Array) -> Array:
    """(frames, k, 4, 4) at these `shares` of the line."""
    frames, positions = body.frames, line.start + shares[:, None] * line.change
    found = np.tile(np.eye(4), (len(frames.parent), len(shares), 1, 1))
    for i in range(1, len(found)):
        q = frames.multiplier[i] * positions[:, int(frames.source[i]), None] + frames.offset[i]
        first, second = (q, 0) if frames.slides[i] else (np.sin(q), 1 - np.cos(q))
        own = frames.origin[i] + first * frames.first[i] + second * frames.second[i]
        found[i, :, :3] = own.reshape(-1, 3, 4)
        found[i] = found[int(frames.parent[i])] @ found[i]
    return found


def _measure(body: Buffers, pair: int, views: Array, couples: Array) -> tuple[Array, Array, Array]:
    """At each of k places, for each of l couples of balls: the gap, the centre, and the normal."""
    balls, blocks, (moving, other) = body.balls, body.obstacles, couples.T
    centre, half, radius = balls.centre[other], 0.0, balls.radius[other]
    if (block := int(body.pairs.obstacle[pair])) >= 0:
        centre, half, radius = blocks.centre[block], blocks.half[block], blocks.radius[block]
    points = balls.centre[moving] @ views[:, :3, :3].swapaxes(1, 2) + views[:, None, :3, 3]
    past = np.abs(points - centre) - half
    outside = np.linalg.norm(np.maximum(past, 0), axis=2, keepdims=True)
    normals = np.where(
        outside > 0, np.maximum(past, 0) / (outside + 1e-300), np.eye(3)[past.argmax(axis=2)]
    )
    gaps = outside[..., 0] + np.minimum(past.max(axis=2), 0) - balls.radius[moving] - radius
    return gaps - body.sizes.margin, points, np.copysign(normals, points - centre)


def _lows(gaps: Array, points: Array, normals: Array, sag: float) -> Array:
    """(l,): where the tilted tangents of each stretch meet, at the lowest."""
    chords = np.diff(points, axis=0)
    leaving = np.minimum((normals[:-1] * chords).sum(axis=2) - sag, 0)
    arriving = np.maximum((normals[1:] * chords).sum(axis=2) + sag, 0)
    meeting = (gaps[:-1] - gaps[1:] + arriving) / (arriving - leaving + 1e-300)
    dips = np.where(leaving * arriving < 0, gaps[:-1] + leaving * meeting, np.inf)
    lows: Array = np.minimum(dips.min(axis=0), gaps.min(axis=0))
    return lows


def _motions(body: Buffers, poses: Array, own: int, other: int, point: Array) -> Array:
    """(m, 3): how each joint moves a `point` of the frame `own` against the frame `other`."""
    frames, found = body.frames, np.zeros((int(body.sizes.joints), 3))
    while own != other:
        later = max(own, other)
        axis, parent = poses[later, :3, :3] @ frames.axis[later], int(frames.parent[later])
        motion = axis if frames.slides[later] else np.cross(axis, point - poses[later, :3, 3])
        found[int(frames.source[later])] += np.sign(own - other) * frames.multiplier[later] * motion
        own, other = (parent, other) if own > other else (own, parent)
    return found
