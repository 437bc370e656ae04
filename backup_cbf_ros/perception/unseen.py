"""Keeping out of space that no sensor sees.

Farther off, its border is a row of obstacle points. The robot always stands right beside some of
it, where such points would pin it down, so there the speed toward that side is limited instead.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.view import PlacedScan


def frontier(
    views: Sequence[PlacedScan], pose: Pose, envelope: Envelope, horizons: Sequence[Points] = ()
) -> Points:
    """The border of what the sensors see together, clear of the robot's turning circle.

    `horizons` are where the range ends of sensors that have no view.
    """
    borders = [NO_POINTS]
    for view, border in [*((v, v.frontier) for v in views), *((None, h) for h in horizons)]:
        if len(border):
            points = border[np.abs(border - pose.position) > envelope.frontier_from]
            borders.append(unseen_by(views, points, but=view))
    return np.concatenate(borders)


def unseen_by(views: Sequence[PlacedScan], points: Points, but: PlacedScan | None = None) -> Points:
    """Those of the `points` that none of the `views` sees, `but` for one that has no say."""
    for view in views:
        if view is not but:
            points = points[~view.sees(points)]
    return points


def sides_seen(views: Sequence[PlacedScan]) -> list[bool]:
    """Whether the sensors together see all of the front, the back, the left and the right."""
    if not views:
        return [False] * 4
    seen: Any = reduce(np.logical_or, (view.probes_seen for view in views))
    return list(seen.all(axis=1).tolist())


def command_limits(
    sides: Sequence[bool], problem: Problem, envelope: Envelope, unseen_speed: float
) -> tuple[Array, Array]:
    """The limits of the command, narrowed to `unseen_speed` toward each side not seen."""
    front, back, left, right = sides
    lower, upper = problem.input_min.copy(), problem.input_max.copy()
    for i, ahead, behind in ((envelope.forward, front, back), (envelope.sideways, left, right)):
        if i is not None and not ahead:
            upper[i] = max(min(upper[i], unseen_speed), lower[i])
        if i is not None and not behind:
            lower[i] = min(max(lower[i], -unseen_speed), upper[i])
    return lower, upper
