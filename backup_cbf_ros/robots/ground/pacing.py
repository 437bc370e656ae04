"""Slow down for a speed limit in time to be at it on entering, so that the certificate need not."""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.interfaces import Cause
from backup_cbf_ros.obstacles.speed_limits import SpeedConstraint
from backup_cbf_ros.robots.ground.courses import Start
from backup_cbf_ros.robots.ground.room import Room
from backup_cbf_ros.robots.ground.ways import Way

_SHARES = np.linspace(0.0, 1.0, 17)  # of a stretch of the way, at which the limits are looked up
_EARLY = 0.03  # m before the edge, by which the speed is reached
_SETTLING = 3.0  # lags for which the limit is commanded before that


def paced(
    limits: SpeedConstraint, room: Room, start: Start, way: Way, turning: float
) -> tuple[float, list[Cause]]:
    """The m/s to command at most from `start` along a `way`, for the `limits`, and why.

    The base needs this `room` to slow down. Its corners swing `turning` times as fast as it drives,
    and keep to the limits too.
    """
    stretch, lag = max(turning, 1.0), room.brakes[1]

    def tops(distances: Array) -> tuple[Array, Array]:
        allowed = limits.limits(*way(distances)) / stretch
        lowest = np.minimum(allowed.min(axis=0), start.speed)
        return room.slowing(
            lowest, distances - _EARLY / stretch - _SETTLING * lag * lowest
        ), allowed

    pace = max(start.speed, start.moving) * stretch
    distances = _SHARES * (room.horizon(pace) + _SETTLING * lag * pace) / stretch
    speeds, allowed = tops(distances)
    binds = allowed.min(axis=0) < start.speed
    if not binds.any():
        return math.inf, []
    # Among equals the first counts. Its edge is then found more closely, or the speed would step.
    i = int(np.where(binds, speeds, np.inf).argmin())
    top, name = speeds.item(i), limits.near[allowed[:, i].argmin()].name
    if i:
        speeds, allowed = tops(distances[i - 1] + _SHARES * distances[1])
        top = speeds.min(initial=top, where=allowed.min(axis=0) < start.speed)
    if top >= start.speed:
        return math.inf, []
    # It brakes harder if it is late, but noise in the speed must not shake it at the limit.
    return max(room.approaching(top, start.moving, start.speed), min(allowed.min(), top)), [
        Cause(name)
    ]
