"""Which links to keep apart, and with which of their spheres."""

import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.robots.arm.skeleton import Frame, path, placed
from backup_cbf_ros.robots.arm.solids import Solid

SAMPLES = 400  # poses
_NEIGHBOURS = 3  # joints between two links, up to which those poses explore them well
_TOUCH = 0.002  # m between two hulls
_NEAR = 0.015  # m between two spheres, at which the usual margins stop the arm
_OFTEN, _SELDOM = 0.2, 0.08  # shares of the poses
_MOST_GAPS = 30_000_000


class Link(NamedTuple):
    """A link's shape, in the frame that carries it."""

    name: str
    frame: int
    solids: Sequence[Solid]
    spheres: Array  # (k, 4): centre and radius
    overhang: float  # m by which they stick out at most
    parent: str = ""  # the link at the other end of its joint


class Pair(NamedTuple):
    """Two links, by their indices, and the indices of the spheres of each that count."""

    links: tuple[int, int]
    spheres: tuple[Sequence[int], Sequence[int]]


def choose_pairs(
    links: Sequence[Link],
    frames: Sequence[Frame],
    poses: Array,
    skipped: Collection[frozenset[str]],
) -> tuple[list[Pair], list[str]]:
    """The pairs to guard, and a sentence for each that is guarded less than the files ask.

    Args:
        links: All that have a shape.
        frames: What carries them.
        poses: (frames, k, 4, 4), sampled from all over the joints' ranges.
        skipped: The SRDF's pairs.
    """
    pairs, notes = [], []
    for (i, a), (j, b) in itertools.combinations(enumerate(links), 2):
        up, down = path(frames, a.frame, b.frame)
        if not up + down or b.parent == a.name or a.parent == b.name:
            continue  # they are rigid, or adjacent
        if frozenset((a.name, b.name)) in skipped:
            continue
        kept: tuple[Sequence[int], Sequence[int]] = range(len(a.spheres)), range(len(b.spheres))
        if len({frames[each].source for each in up + down}) <= _NEIGHBOURS:
            kept, note = _trimmed(a, b, np.linalg.inv(poses[a.frame]) @ poses[b.frame])
            notes += [f"{a.name} and {b.name} {note}"] if note else []
        if len(kept[0]) and len(kept[1]):
            pairs.append(Pair((i, j), kept))
    return pairs, notes


def _trimmed(a: Link, b: Link, poses: Array) -> tuple[tuple[list[int], list[int]], str]:
    """Links across a wrist may always be closer than their spheres allow, which would lock it.

    Drop the spheres that raise most false alarms, while every real contact still raises one. That
    must be by spheres that overlap: near ones would let the links meet between the sampled poses.
    """
    kept = list(range(len(a.spheres))), list(range(len(b.spheres)))
    poses = poses[: max(_MOST_GAPS // (len(a.spheres) * len(b.spheres)), 20)]
    centres = placed(poses, b.spheres[:, :3]).astype(np.float32)
    own = a.spheres[:, :3].astype(np.float32)
    squares = centres @ (-2 * own.T) + (centres**2).sum(axis=2)[..., None] + (own**2).sum(axis=1)
    near = squares < ((b.spheres[:, 3, None] + a.spheres[:, 3] + _NEAR) ** 2).astype(np.float32)
    alarms = near.any(axis=(1, 2))
    if alarms.mean() <= _OFTEN:
        return kept, ""
    gaps = [_gaps(one, other, poses) for one in _few(a.solids) for other in _few(b.solids)]
    touches = np.min(gaps, axis=0) < _TOUCH
    if not touches.any():
        return ([], []), ""
    if touches.mean() > 1 - _SELDOM:
        return ([], []), "touch in nearly every pose, so they are not kept apart"
    if (alarms & ~touches).mean() <= _OFTEN:
        return kept, ""

    pose, *members = near.swapaxes(1, 2).nonzero()  # the pose and two spheres of each alarm
    spheres = np.stack([members[0], members[1] + len(a.spheres)])
    reach = a.spheres[members[0], 3] + b.spheres[members[1], 3]
    deep = squares[pose, members[1], members[0]] < reach**2
    needed, needed_deep = np.unique(pose[touches[pose]]), np.unique(pose[touches[pose] & deep])
    false_pose, false_spheres = pose[~touches[pose]], spheres[:, ~touches[pose]]
    dropped, tried = [], np.zeros(len(a.spheres) + len(b.spheres), dtype=bool)
    while len(np.unique(pose[~touches[pose]])) > _SELDOM * len(poses):
        blame = np.bincount(spheres[:, ~touches[pose]].ravel(), minlength=len(tried)) * ~tried
        if not blame.any():
            break
        worst = int(blame.argmax())
        rest, tried[worst] = (spheres != worst).all(axis=0), True
        if np.isin(needed, pose[rest]).all() and np.isin(needed_deep, pose[rest & deep]).all():
            pose, spheres, deep = pose[rest], spheres[:, rest], deep[rest]
            dropped.append(worst)
    dropped = _of_use(dropped, false_pose, false_spheres)
    kept = (
        [i for i in kept[0] if i not in dropped],
        [i for i in kept[1] if i + len(a.spheres) not in dropped],
    )
    return kept, f"are always close, so {len(dropped)} of their spheres do not keep them apart"


def _of_use(dropped: list[int], pose: Array, spheres: Array) -> list[int]:
    """Without those `dropped` in vain, given the `pose` and two `spheres` of each false alarm."""

    def alarms(without: list[int]) -> int:
        return len(np.unique(pose[~np.isin(spheres, without).any(axis=0)]))

    fewest = alarms(dropped)
    for sphere in dropped[::-1]:
        if alarms(others := [each for each in dropped if each != sphere]) <= fewest:
            dropped = others
    return dropped


def _few(solids: Sequence[Solid]) -> Sequence[Solid]:
    if len(solids) <= 4:
        return solids
    return [Solid(np.vstack([each.points for each in solids]), max(s.padding for s in solids))]


def _gaps(fixed: Solid, moved: Solid, poses: Array) -> Array:
    """(k,): at most the distance between two solids, by Gilbert's search for a parting plane."""
    turns, rows = poses[:, :3, :3], np.arange(len(poses))
    points = placed(poses, moved.points)
    nearest, best = points.mean(axis=1) - fixed.points.mean(axis=0), np.zeros(len(poses))
    for _ in range(150):
        lowest = ((nearest[:, None] @ turns)[:, 0] @ moved.points.T).argmin(axis=1)
        support = points[rows, lowest] - fixed.points[(nearest @ fixed.points.T).argmax(axis=1)]
        length = np.linalg.norm(nearest, axis=1) + 1e-12
        best = np.maximum(best, (support * nearest).sum(axis=1) / length)
        step = support - nearest
        share = -(nearest * step).sum(axis=1) / ((step**2).sum(axis=1) + 1e-24)
        nearest = nearest + np.clip(share, 0, 1)[:, None] * step
    return best - fixed.padding - moved.padding
