"""Which things that move a base will meet on a line, such that slowing down cannot settle it."""

import math
from typing import Any, NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.robots.ground.planner import Line

_FORESIGHT, _NEAR = 4.0, 2.5  # s and m: what is met within either counts
_STANDING = 0.1  # m/s
_ONCOMING = math.cos(math.radians(50))
_IN_THE_WAY = 0.3  # m of gap
_KNOT, _KNOT_SIZE = 3, 0.7  # things, and m within which they aim at one place
# Sidesteps of shift. What stands may set off any way, and will not make way itself.
_ROUND_STANDING, _MOST_SHIFT = 2.5, 4.0


class Things(NamedTuple):
    """Discs in the frame of a line, as complex metres and m/s, with the robot's size added."""

    places: Any
    velocities: Any
    radii: Array


class Meeting(NamedTuple):
    """Something to make way for."""

    along: float  # m along the line
    sidesteps: float  # of shift that it allows: one for each thing that is met
    is_knot: bool  # several make for one place, so that all would wait for all


def things_along(line: Line, constraint: MoverConstraint) -> Things:
    """A disc for each group of the movers in `constraint`."""
    if constraint.is_empty:
        return Things(np.zeros(0, complex), np.zeros(0, complex), np.zeros(0))
    movers, footprint = constraint.data.movers, constraint.spec.footprint
    groups, points = movers.group.astype(np.intp), movers.x + 1j * movers.y
    counts, columns = np.bincount(groups), (movers.x, movers.y, movers.vx, movers.vy)
    x, y, vx, vy = (np.bincount(groups, each) / counts for each in columns)
    places, radii = x + 1j * y, np.zeros(len(counts))
    np.maximum.at(radii, groups, np.abs(points - places[groups]) + movers.radius)
    radii += (footprint.outer_radius + max(-footprint.bounds[2], footprint.bounds[3])) / 2
    return Things((places - line.through) / line.direction, (vx + 1j * vy) / line.direction, radii)


def find_meeting(things: Things, along: float, pace: float) -> Meeting | None:
    """For a robot that is `along` so many metres of the line, and drives on at `pace` m/s."""
    offsets, closing = things.places - along, things.velocities - pace
    times = -(offsets * np.conj(closing)).real / (np.abs(closing) ** 2 + 1e-9)
    is_met = (times > 0) & ((times < max(_FORESIGHT, _NEAR / pace)) | (np.abs(offsets) < _NEAR))
    is_met &= np.abs(offsets + closing * times) - things.radii < _IN_THE_WAY
    if not is_met.any():
        return None
    ahead, speeds = along + pace * times, np.abs(things.velocities)
    middle, headings = float(np.median(ahead[is_met])), things.velocities / (speeds + 1e-9)
    ways = (middle - things.places) * np.conj(headings)
    joining = headings[(ways.real > 0) & (np.abs(ways.imag) < _KNOT_SIZE) & (speeds > _STANDING)]
    if len(joining) >= _KNOT and all(((joining * side).real > 0.5).any() for side in (-1, 1j, -1j)):
        return Meeting(middle, _MOST_SHIFT, True)  # more may be hidden behind them
    stands, is_ahead = speeds < _STANDING, is_met & (offsets.real > 0)
    if not (stays := is_ahead & (stands | (-headings.real > _ONCOMING))).any():
        return None
    sidesteps = max(is_met.sum(), _ROUND_STANDING * (is_ahead & stands).any())
    return Meeting(ahead[stays].max(), min(sidesteps, _MOST_SHIFT), False)
