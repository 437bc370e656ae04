"""The multirotor and its airspace, as figures."""

import math
from collections.abc import Iterator

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.inspection import Inspection
from backup_cbf_ros.obstacles.zones import Zone
from backup_cbf_ros.robots.drawing import Figure, Form, Part
from backup_cbf_ros.robots.multirotor.airspace import airspace_of

_CIRCLE_SIDES = 32
_OPEN = 2.0  # m above or below the vehicle to which a wall is drawn, with no ceiling or no floor
_DOT = 0.08  # m


def draw(safety: Inspection) -> Iterator[Figure]:
    """The vehicle's ball, where its backup leads, what holds it back, and each zone as a cage."""
    airspace, path = airspace_of(safety.problem), safety.backup_trajectory()[:, :3]
    height = float(path[0, 2]) if len(path) else 0.0
    active = safety.active_points()
    yield Figure("vehicle", Form.SPHERES, Part.ROBOT, path[:1], airspace.radius)
    yield Figure("backup_trajectory", Form.PATH, Part.BACKUP, path)
    yield Figure("backup_vehicle", Form.SPHERES, Part.BACKUP, path[-1:], airspace.radius)
    yield Figure("active_points", Form.SPHERES, Part.ACTIVE, _at(active, height), _DOT)
    low = airspace.floor if airspace.floor > -math.inf else min(height, airspace.ceiling) - _OPEN
    high = airspace.ceiling if airspace.ceiling < math.inf else max(height, low) + _OPEN
    for zone in airspace.zones:
        bottom, top = (_at(_rim(zone), each) for each in (low, high))
        pairs = [(each, np.roll(each, 1, axis=0)) for each in (bottom, top)] + [(bottom, top)]
        segments = np.concatenate([np.hstack(pair) for pair in pairs]).reshape(-1, 3)
        yield Figure(zone.name, Form.SEGMENTS, Part.BOUNDARY, segments)


def _rim(zone: Zone) -> Array:
    if len(zone.corners) > 1:
        return np.array(zone.corners)
    angles = np.arange(_CIRCLE_SIDES) * math.tau / _CIRCLE_SIDES
    return np.asarray(
        zone.corners + zone.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    )


def _at(places: Array, height: float) -> Array:
    return np.column_stack([places, np.full(len(places), height)])
