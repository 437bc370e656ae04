"""Returns that are ignored on purpose: a dock, or a load."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.plane import Mask, Points, Pose
from backup_cbf_ros.perception.settings import AreaSettings

_LEAST_DEPTH, _STEPS = 0.02, 40  # m, and places at which a ray is tried


class Exclusion(NamedTuple):
    """A zone whose frame is at `pose`: on the robot if it `is_carried`, or else in the state's."""

    area: AreaSettings
    pose: Pose
    is_carried: bool

    @property
    def is_load(self) -> bool:
        """Whether it is for what the robot carries, and not for what it may touch."""
        return self.is_carried and not self.area.max_speed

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
    """The `sweep` without its returns in the `zones`. What they hide beyond those is unseen.

    A shadow no wider than `max_gap` counts as seen, as one of the robot's own posts does. So does
    that of a zone with a speed limit, at which the robot may touch things.
    """
    beams = sweep.hit.nonzero()[0]
    points = layout.fan.origin + sweep.ranges[beams] * layout.rays[beams]
    hit, measured = sweep.hit.copy(), sweep.measured.copy()
    for zone in zones:
        is_inside = zone.covers(points, robot)
        inside = beams[is_inside]
        hit[inside] = False
        if zone.is_load:
            measured[inside] = 0.0  # its shadow moves along, so the shadow's edges stop nothing
        elif not zone.area.max_speed and len(inside):
            measured[inside] += _depths(zone, points[is_inside], layout.rays[inside], robot)
    ignored = np.append(sweep.hit & ~hit, False)
    if not ignored.any():
        return sweep
    bridged = layout.fan.bridge(measured * ~ignored, max_gap)
    free = np.where(ignored, np.maximum(measured, bridged), sweep.free)
    return replace(sweep, hit=hit, measured=measured, free=free)


def _depths(zone: Exclusion, points: Points, rays: Points, robot: Pose) -> Array:
    """Metres from each of the `points` along its ray, until that has left the `zone`."""
    steps = np.geomspace(_LEAST_DEPTH, 2 * zone.area.zone.disc[1] + 2 * _LEAST_DEPTH, _STEPS)
    beyond = points[:, None] + rays[:, None] * steps
    depths: Array = steps[zone.covers(beyond.ravel(), robot).reshape(beyond.shape).argmin(axis=1)]
    return depths
