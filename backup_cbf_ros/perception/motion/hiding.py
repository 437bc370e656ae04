"""Places from which someone could step out: the edges of the shadows at corners and doorways."""

from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.movers import MOVER
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.plane import NO_POINTS, Points, as_rows, directions
from backup_cbf_ros.perception.unseen import unseen_by
from backup_cbf_ros.perception.view import PlacedScan

_PERSON = 0.4  # m: a shadow that is narrower or shallower hides nobody
_ALONG = np.array([0.2, 0.5, 0.9, 1.4])  # m behind the corner
_AGE = 0.15  # s: a steady figure, so that the speed does not ripple with the scans
_AT_ONCE = 1e3  # m/s^2


def hiding_places(views: Sequence[PlacedScan], envelope: Envelope, speed: float) -> Array:
    """Rows of `MOVER` for people at this `speed`, where none of the `views` sees."""
    found = [NO_POINTS]
    for view in views:
        points = _shadow_edges(view, envelope.reach_of(speed))
        found.append(unseen_by(views, points, but=view))
    points = np.concatenate(found)
    rows = np.zeros((len(points), MOVER.size))
    rows[:, :2], movers = as_rows(points), MOVER.view(rows)
    movers.age[:], movers.acceleration[:], movers.top_speed[:] = _AGE, _AT_ONCE, speed
    movers.group[:] = -1
    return rows


def _shadow_edges(view: PlacedScan, reach: float) -> Points:
    fan, free = view.fan, view.sweep.free[:-1]
    is_corner = view.sweep.hit & (free > 0) & (free < reach)
    if view.moving is not None:
        is_corner[view.beams[view.moving]] = False
    found = [NO_POINTS]
    for side in (1, -1):
        depths = np.roll(free, -side) - free
        # Along a wall that is seen at a grazing angle, each step is much like the last.
        is_edge = depths > _PERSON + 2 * np.maximum(np.roll(depths, side), 0)
        for beam in (is_corner & is_edge).nonzero()[0].tolist():
            near = free.item(beam)
            wide = min(round(_PERSON / ((near + _PERSON) * abs(fan.step))), fan.count)
            beside = free.take(beam - side * np.arange(wide + 1), mode="wrap")
            # Either the thing is wide enough to hide behind, or it is the far end of a wall.
            if (beside < near + _PERSON).all():
                ranges = near + _ALONG[depths[beam] > _ALONG]
                found.append(
                    fan.origin + ranges * directions(np.array([fan.start + fan.step * beam]))
                )
    return np.concatenate(found)
