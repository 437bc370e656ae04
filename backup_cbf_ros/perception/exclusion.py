"""Returns that are ignored on purpose: a dock, or a load."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.plane import Mask, Points, Pose
from backup_cbf_ros.perception.settings import AreaSettings


class Exclusion(NamedTuple):
    """A zone whose frame is at `pose`: on the robot if it `is_carried`, or else in the state's."""

    area: AreaSettings
    pose: Pose
    is_carried: bool

    def covers(self, points: Points, robot: Pose) -> Mask:
        """Which `points`, in the frame of a base at the pose `robot`, are inside."""
        points = points if self.is_carried else robot.outward(points)
        inside: Mask = self.area.zone.contains(self.pose.inward(points))
        return inside


def outside(zones: Sequence[Exclusion], points: Points, robot: Pose) -> Points:
    """Those of the `points`, in the state's frame, that are in none of the `zones`."""
    for zone in zones:
        points = points[~zone.covers(robot.inward(points), robot)]
    return points


def exclude(
    zones: Sequence[Exclusion], sweep: Sweep, layout: MountedBeams, robot: Pose, max_gap: float
) -> Sweep:
    """The `sweep` without its returns in the `zones`. What they hide is as unseen as before.

    A shadow no wider than `max_gap` counts as seen, as one of the robot's own posts does.
    """
    beams = sweep.hit.nonzero()[0]
    points = layout.fan.origin + sweep.ranges[beams] * layout.rays[beams]
    hit, measured = sweep.hit.copy(), sweep.measured.copy()
    for zone in zones:
        inside = beams[zone.covers(points, robot)]
        hit[inside] = False
        if zone.is_carried and not zone.area.max_speed:
            measured[inside] = 0.0  # its shadow moves along, so the shadow's edges stop nothing
    ignored = np.append(sweep.hit & ~hit, False)
    if not ignored.any():
        return sweep
    bridged = layout.fan.bridge(measured * ~ignored, max_gap)
    free = np.where(ignored, np.maximum(measured, bridged), sweep.free)
    return replace(sweep, hit=hit, measured=measured, free=free)
