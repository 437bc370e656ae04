"""Gaps from a place to the fence, the floor, the ceiling and the obstacle points.

These are the NumPy twins of geometry.c. A gap is in metres beyond the margin. Each kind of thing
has its own, so that a vehicle outside its fence is still kept off the floor and the obstacles.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.footprint import is_inside
from backup_cbf_ros.obstacles.zones import EDGE, ZONE

KINDS = ("keep_in", "keep_out", "floor", "ceiling", "obstacle")
KEEP_IN, KEEP_OUT, FLOOR, CEILING, OBSTACLE = range(len(KINDS))

POINT = Record("spot", "x y z has_height")  # one with no height is an upright pole
# Where something comes nearest: a zone's edge, the way from it, and a point's x and y.
CONTACT = Record("contact", "kind edge", normal=3, place=2)
SPACE = Bundle(
    "space",
    bounds=Record("bounds", "floor ceiling margin radius zones points"),
    zones=ZONE,
    edges=EDGE,
    points=POINT,
    near=POINT,  # the kernel's scratch space, as is the next
    listed=None,
)
COURSE = Bundle(
    "course",
    # `runs` trajectories of `length` rows. A row is `width` long, and starts with the state.
    # Contacts are wanted within `reach`, and `lead` times the size of the position's tangents.
    # A contact's value is its gap, plus up to the square of `give` where it faces along that.
    layout=Record("layout", "runs length width states step reach lead room", give=3),
    rows=None,
    found=Record("found", "contacts", least=len(KINDS), between=len(KINDS), last=len(KINDS)),
    contacts=CONTACT,
    # For each contact: its value, 1 if it is at the end of its run, and the gap's 4 slopes.
    values=None,
    is_last=None,
    slopes=None,
)

_SURFACE = 0.15  # m: points this near the plane of the nearest one are the same surface
_SURFACES = 3  # that are told apart at one place
_SPACING = 0.15  # m between the places that are measured against points
_SHORTEST, _PLENTY = 0.01, 2.0  # m: the least step of a walk, and the widest gap that it tells

_Contact = tuple[float, Any]  # the gap, and a row of `CONTACT`


def zone_gaps(space: Buffers, places: Array) -> Array:
    """(k, 4): the gaps of `places`, (k, 3), of every kind but the obstacles."""
    bounds, flat = space.bounds, places[:, 0] + 1j * places[:, 1]
    gaps = np.full((len(places), OBSTACLE), np.inf)
    gaps[:, FLOOR], gaps[:, CEILING] = places[:, 2] - bounds.floor, bounds.ceiling - places[:, 2]
    for kind, _, radius, starts, ends in _zones(space):
        distances = np.abs(_ways(flat[:, None], starts, ends)[0]).min(axis=1)
        signs = np.where(is_inside(flat, starts, ends) == (kind == KEEP_IN), 1, -1)
        gaps[:, kind] = np.minimum(gaps[:, kind], signs * distances - radius)
    return np.asarray(gaps - bounds.margin)


def _zones(space: Buffers) -> Iterator[tuple[int, int, float, Any, Any]]:
    ends = space.raw["edges"].view(complex)
    for first, last, keep_in, radius in space.raw["zones"][: int(space.bounds.zones)].tolist():
        own = ends[int(first) : int(last)]
        yield KEEP_IN if keep_in else KEEP_OUT, int(first), radius, own[:, 0], own[:, 1]


def _ways(place: Any, starts: Any, ends: Any) -> tuple[Any, Any]:
    """The way to `place` from the nearest point of each edge, and its share along that edge."""
    sides, offsets = ends - starts, place - starts
    along = (offsets * np.conj(sides)).real / (np.abs(sides) ** 2 + 1e-300)
    return offsets - np.clip(along, 0.0, 1.0) * sides, along


def _offsets(space: Buffers, place: Array) -> Array:
    points = space.raw["points"][: int(space.bounds.points)]
    offsets: Array = place - points[:, :3]
    offsets[:, 2] *= points[:, 3]
    return offsets


def _gaps(space: Buffers, place: Array) -> Array:
    nearest = np.linalg.norm(_offsets(space, place), axis=1).min(initial=np.inf)
    room = nearest - space.bounds.margin - space.bounds.radius
    return np.append(zone_gaps(space, place[None])[0], room)


def _zone_contacts(space: Buffers, place: Array) -> Iterator[_Contact]:
    """Only where the outline comes nearest. A corner further along it would stall a slide."""
    bounds, flat = space.bounds, np.array(complex(*place[:2]))
    yield place[2] - bounds.floor - bounds.margin, (FLOOR, 0, 0.0, 0.0, 1.0, 0.0, 0.0)
    yield bounds.ceiling - place[2] - bounds.margin, (CEILING, 0, 0.0, 0.0, -1.0, 0.0, 0.0)
    for kind, first, radius, starts, ends in _zones(space):
        ways, along = _ways(flat, starts, ends)
        sign = 1 if is_inside(flat, starts, ends) == (kind == KEEP_IN) else -1
        is_nearest = (along >= 0) & ((along < 1) | (np.roll(along, -1) < 0))
        for i in is_nearest.nonzero()[0] if sign > 0 else [np.abs(ways).argmin()]:
            way = sign * ways[i] / (abs(ways[i]) + 1e-300)
            gap = sign * abs(ways[i]) - radius - bounds.margin
            yield gap, (kind, first + i, way.real, way.imag, 0.0, 0.0, 0.0)


def _point_contacts(space: Buffers, place: Array, reach: float) -> Iterator[_Contact]:
    """One for each surface. Its normal is a mean, since that of one point is mostly noise."""
    offsets, size = _offsets(space, place), space.bounds.margin + space.bounds.radius
    ranges = np.linalg.norm(offsets, axis=1)
    for _ in range(_SURFACES):
        if not (least := ranges.min(initial=np.inf)) < reach + size:
            return
        weights = np.maximum(least + _SURFACE - ranges, 0.0) / (ranges + 1e-300)
        normal = weights @ offsets
        normal /= np.linalg.norm(normal) + 1e-300
        nearest = int(ranges.argmin())
        yield least - size, (OBSTACLE, 0, *normal, *space.raw["points"][nearest, :2])
        ranges[offsets @ normal > offsets[nearest] @ normal - _SURFACE] = np.inf


def _runs(course: Buffers) -> Array:
    """The trajectories, or none if one is not finite. It starts the summary."""
    layout, found = course.layout, course.found
    runs: Array = course.rows.reshape(int(layout.runs), int(layout.length), -1)
    is_finite = np.abs(runs[..., :3]).max() < 1e12
    found.least[:] = found.between[:] = found.last[:] = math.inf if is_finite else math.nan
    found.contacts[...] = 0
    return runs if is_finite else runs[:0]


def _find_contacts(course: Buffers, space: Buffers) -> None:
    layout, found, count = course.layout, course.found, 0
    states = int(layout.states)
    for run in _runs(course):
        measured = np.full(3, np.inf)
        for at, row in enumerate(run):
            place, tangents = row[:3], row[states:].reshape(4, states)[:, :3]
            reach = layout.reach + layout.lead * np.abs(tangents).max()
            contacts, gaps = list(_zone_contacts(space, place)), _gaps(space, place)
            if at == len(run) - 1 or np.linalg.norm(place - measured) >= _SPACING:
                contacts, measured = contacts + list(_point_contacts(space, place, reach)), place
            else:
                gaps[OBSTACLE] = np.inf
            np.minimum(found.least, gaps, out=found.least)
            for gap, contact in contacts:
                if gap < reach and count < layout.room:
                    course.raw["contacts"][count] = contact
                    x, y, z = layout.give * contact[2:5]
                    course.values[count] = gap + (x + y) ** 2 + z**2
                    course.slopes[count] = tangents @ contact[2:5]
                    course.is_last[count] = at == len(run) - 1
                    found.contacts[...] = count = count + 1


def _walk(course: Buffers, space: Buffers) -> None:
    """Along the chords, in steps no longer than the least gap, so that nothing is stepped over."""
    found = course.found
    for run in _runs(course):
        places = run[:, :3]
        lengths = np.append(0.0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum())
        sag = np.linalg.norm(np.diff(run[:, 3:6], axis=0), axis=1).max() * course.layout.step / 4
        gaps, way = np.minimum(_gaps(space, places[0]), _PLENTY), 0.0
        np.minimum(found.least, gaps, out=found.least)
        np.minimum(found.between, gaps - sag, out=found.between)
        while way < lengths[-1]:
            step = min(max(np.abs(gaps).min(), _SHORTEST, lengths[-1] / 5000), lengths[-1] - way)
            way = lengths[-1] if step == lengths[-1] - way else way + step
            place = np.array([np.interp(way, lengths, column) for column in places.T])
            before, gaps = gaps, np.minimum(_gaps(space, place), _PLENTY)
            np.minimum(found.least, gaps, out=found.least)
            np.minimum(found.between, (before + gaps - step) / 2 - sag, out=found.between)
        np.minimum(found.last, gaps, out=found.last)


_SOURCES = (Path(__file__).with_suffix(".c"),)
FIND_CONTACTS = Kernel("find_contacts", (COURSE, SPACE), _SOURCES, _find_contacts)
WALK = Kernel("walk", (COURSE, SPACE), _SOURCES, _walk)
