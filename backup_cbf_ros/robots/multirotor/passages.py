"""Between two things that face each other, `filter.margin` may not fit on both sides.

Asked for in full, it would push from both sides at once, which stalls the vehicle and shakes it.
"""

import math
from itertools import combinations
from typing import NamedTuple

from backup_cbf_ros.robots.multirotor.geometry import OBSTACLE

NO_GIVE = (0.0, 0.0, 0.0)
_FACING, _TAPERED, _PARALLEL = -0.7, -0.98, -0.999  # cosines between two normals
_LANE = 0.1  # m on each side of a passage's middle that are left free
_THINNEST = 0.1  # m of `filter.margin` that no passage takes away
_NOISE = 0.02  # m


class Fit(NamedTuple):
    """What is kept of `filter.margin` at one place."""

    bands: list[float]  # m of it for the push to keep from each contact
    give: tuple[float, float, float]  # for the rows, as in `geometry.COURSE`
    exits: list[tuple[float, list[float]]]  # m by which a wedge is too tight, and the way out


def fitted(gaps: list[float], contacts: list[list[float]], band: float, margin: float) -> Fit:
    """The rows give only between nearly parallel sides, so a corner keeps the whole `band`.

    Args:
        gaps: Metres beyond the `margin` to each of the `contacts`.
        contacts: Rows of `geometry.CONTACT`.
        band: `filter.margin`.
        margin: `robot.margin`. A boundary that has been crossed is not the side of a passage.
    """
    bands, level, upright, exits = [band] * len(gaps), 0j, 0.0, []
    sides = [i for i, gap in enumerate(gaps) if gap > -margin]
    for i, j in combinations(sides, 2):
        if (middle := (gaps[i] + gaps[j]) / 2) >= band + _LANE:
            continue
        (x, y, z), (a, b, c) = contacts[i][2:5], contacts[j][2:5]
        if (cosine := x * a + y * b + z * c) > _FACING:
            continue
        room, least = middle, band
        if cosine < _TAPERED:
            room, least = middle - _LANE, min(band, _THINNEST)
            root = math.sqrt(max(band - max(room, least), 0.0))
            level = max(level, root * complex(x, y), key=abs)
            upright = max(upright, root * abs(z))
        for k in (i, j):  # a contact is worse than a breach
            bands[k] = min(bands[k], max(room, least) if contacts[k][0] == OBSTACLE else room)
        if cosine > _PARALLEL and (lack := least - _NOISE - middle) > 0:
            length = math.sqrt(2 + 2 * cosine)
            exits.append((lack, [(x + a) / length, (y + b) / length, (z + c) / length]))
    return Fit(bands, (level.real, level.imag, upright), exits)
