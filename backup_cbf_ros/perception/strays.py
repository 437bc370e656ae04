"""Returns in a single beam: dust and crosstalk, or a thin rod.

One is held back for a scan if the scan before looked through its place, and either could not have
missed a rod there, or the robot has the room to wait for a second look. Every other one counts,
and is remembered while a rod could be hiding between the beams.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.plane import NO_POINTS, Indices, Points
from backup_cbf_ros.perception.view import PlacedScan

ROD = 0.016  # m: the thinnest thing that is never taken for a stray
_MOST_STRAYS = 12  # in a scan: more may be a dark surface, of which few beams return
_MOST_KEPT = 64
_DEPTH, _DEVIATIONS = 0.01, 4.0  # m, and of the noise: together, what sets two surfaces apart
_SLIP = 0.3  # of the turn between two scans, by which odometry may be wrong
_STRIDE = 0.15  # m that a thin thing may move from scan to scan
_THROUGH = 0.001  # m: a beam that passes a return this closely would have hit the same thing
_SIDES = np.array([-2, -1, 1, 2])


class Times(NamedTuple):
    """When the view before and the new view were taken, and the present, in seconds."""

    before: float
    view: float
    now: float


@dataclass
class _Sighting:
    point: complex
    time: float
    counts: bool = True
    heading_for: tuple[complex, ...] = ()  # its next place, if it is one that was a stride away


class Strays:
    """What one scanner has seen in single beams."""

    def __init__(self, memory: float, reject: bool) -> None:
        self.memory, self.reject = memory, reject
        self._sightings: list[_Sighting] = []
        self._covered: set[int] = set()
        self.missed: Points = NO_POINTS  # thin things that the latest scan may have passed by

    def find(
        self, view: PlacedScan, before: PlacedScan | None, times: Times, noise: float,
        envelope: Envelope,
    ) -> list[int]:  # fmt: skip
        """The beams to ignore."""
        depth, then, now = _DEPTH + _DEVIATIONS * noise, times.before, times.view
        older, fresh, strays = self._sightings, [], []
        latest = [each for each in older if each.time == then]
        counted = [each.point for each in latest if each.counts]  # may come in along the beam
        due = [place for each in latest for place in each.heading_for]
        turn = abs(math.remainder(view.fan.start - before.fan.start, math.tau)) if before else 0.0
        for beam, point in _lone_returns(view, depth, envelope.outlook):
            ray = point - view.fan.origin
            width = ROD + abs(ray) * _SLIP * turn
            others = [each for each in older if not _is_at(each.point - point, ray, depth, width)]
            steps = [point - each.point for each in latest if abs(each.point - point) < _STRIDE]
            sighting = _Sighting(point, now, heading_for=tuple(point + step for step in steps))
            # A range may be further off than `depth`: on open ground, the noise is not known.
            is_new = not any(_is_at(x.point - point, ray, depth + _STRIDE, width) for x in older)
            is_new &= all(abs(x - point) > depth + width for x in due)
            is_new &= not any(_is_at(each - point, ray, math.inf, ROD / 2) for each in counted)
            if self.reject and is_new and before and _was_free(before, point, depth, width):
                rod_shows = abs((point - before.fan.origin) * before.fan.step) < ROD
                if rod_shows or _can_wait(view, before, beam, times, envelope):
                    sighting.counts = False
                    strays.append(beam)
            older = others
            fresh.append(sighting)
        if len(strays) > _MOST_STRAYS:
            strays = []
            for sighting in fresh:
                sighting.counts = True
        older = [each for each in older if now - each.time < self.memory]
        older = [each for each in older if _may_hide(view, each.point, depth, strays)]
        self._sightings = (fresh + older)[:_MOST_KEPT]
        self.missed = np.array([each.point for each in older if each.counts], dtype=np.complex128)
        return strays + self._newly_covered(view, before)

    def disown(self, tracks: Sequence[Track]) -> None:
        """Let nothing count that was the rim of one of the `tracks`, or walkers leave a trail."""
        bodies = [(track, track.radius) for track in tracks] if self._sightings else []
        for each in self._sightings:
            for track, radius in bodies:
                then = track.position + track.velocity * (each.time - track.time)
                if each.counts and abs(each.point - then) < radius:
                    each.counts, self.missed = False, self.missed[self.missed != each.point]

    def _newly_covered(self, view: PlacedScan, before: PlacedScan | None) -> list[int]:
        """Beams that say "too close" from within the footprint, alone and for the first time."""
        earlier, sweep = self._covered, view.sweep
        self._covered = set()
        if sweep.flags_close:
            self._covered = set(((sweep.ranges == -np.inf) & ~sweep.hit).nonzero()[0].tolist())
        if not (self.reject and before and len(self._covered) <= _MOST_STRAYS):
            return []
        return [
            beam
            for beam in self._covered
            if self._covered.isdisjoint((beam - 1, beam + 1))
            and earlier.isdisjoint(range(beam - 2, beam + 3))
        ]


def _lone_returns(view: PlacedScan, depth: float, sight: float) -> list[tuple[int, complex]]:
    """Returns that continue neither neighbour, with free space behind them to each side."""
    if len(which := _lone_indices(view, depth, sight)) == 0:
        return []
    which = which[view.ranges[which].argsort()[:_MOST_KEPT]]
    return list(zip(view.beams[which].tolist(), view.returns[which].tolist(), strict=True))


def _lone_indices(view: PlacedScan, depth: float, sight: float) -> Indices:
    seen, count = view.sweep.measured[:-1], len(view.beams)
    if kernels := view.fan.kernels:
        which = np.empty(count, np.intp)
        given = seen, len(seen), view.beams, view.ranges, count, depth, sight, which
        return which[: kernels.lone_returns(*given)]
    apart = np.abs(np.concatenate([seen[-1:], seen]) - np.concatenate([seen, seen[:1]])) > depth
    which = ((apart[:-1] & apart[1:])[view.beams] & (view.ranges < sight)).nonzero()[0]
    beside = seen.take(view.beams[which] + _SIDES[:, None], mode="wrap")
    behind = beside > view.ranges[which] + depth
    return np.asarray(which[(behind[0] | behind[1]) & (behind[2] | behind[3])])


def _is_at(offset: complex, ray: complex, depth: float, width: float) -> bool:
    """Whether `offset` is within `depth` along the ray and `width` across it."""
    offset *= ray.conjugate()
    return abs(offset.real) < depth * abs(ray) and abs(offset.imag) < width * abs(ray)


def _was_free(view: PlacedScan, point: complex, depth: float, width: float) -> bool:
    """Whether all the beams that pass within `width` of the point went on beyond it."""
    place, distance = view.locate_one(point)
    if distance <= view.sweep.near:
        return False
    reach, free = min(width / abs(distance * view.fan.step), view.fan.count), view.sweep.free
    beams = range(math.floor(place - reach), math.ceil(place + reach) + 1)
    ends = [free.item(i % len(free)) for i in beams]
    # Just short of a thing that stood out, it is that thing, with an error in its range.
    beyond = _STRIDE if max(ends) - min(ends) > _STRIDE else 0.0
    return place < len(free) and min(ends) > distance + depth / 2 + beyond


def _can_wait(
    view: PlacedScan, before: PlacedScan, beam: int, times: Times, envelope: Envelope
) -> bool:
    """Whether the robot could still stop short of the return, once the next scan is in."""
    period, age = times.view - times.before, max(times.now - times.view, 0.0)
    if period <= 0:
        return False
    speed = abs(view.fan.origin - before.fan.origin) / period
    room = view.sweep.ranges.item(beam) - view.layout.last_exits.item(beam) - envelope.margin
    return bool(room > speed * (age + period) + envelope.stopping_distance(speed))


def _may_hide(view: PlacedScan, point: complex, depth: float, strays: list[int]) -> bool:
    """Whether a rod at the point could have escaped this scan's beams."""
    place, distance = view.locate_one(point)
    beam, gap = min(round(place), view.fan.count), abs(distance * view.fan.step)
    seen = view.sweep.measured.item(beam)
    if beam in strays or seen == 0:
        return beam < view.fan.count and gap > ROD
    return gap > ROD and seen > distance + depth and abs(place - beam) * gap > _THROUGH
