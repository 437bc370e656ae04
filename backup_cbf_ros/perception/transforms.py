"""The tree of frames that tf describes, looked up as tf2 does it."""

import math
from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.frames import Placement, between, to_matrix
from backup_cbf_ros.perception.messages import Transform
from backup_cbf_ros.perception.readings import SensingError

HISTORY = 10.0  # s of each moving link, as in tf2. No honest stamp is post-dated by more.
_SAME_STAMP = 1e-3  # s: slam_toolbox repeats a stamp, and the last word on it counts
_MOST_LAG = 0.25  # s for which a joint that was turning is taken to be where it was
_MOST_SAMPLES, _MOST_FRAMES = 4000, 10_000


@dataclass
class _Link:
    parent: str
    child: str
    static: bool
    shared: bool
    times: list[float] = field(default_factory=list)  # empty if it holds at all times
    placements: list[Placement] = field(default_factory=list)

    def insert(self, time: float, placement: Placement) -> None:
        times, placements = self.times, self.placements
        same = slice(
            bisect_left(times, time - _SAME_STAMP), bisect_right(times, time + _SAME_STAMP)
        )
        times[same], placements[same] = [time], [placement]
        old = max(bisect_left(times, times[-1] - HISTORY), len(times) - _MOST_SAMPLES)
        del times[:old], placements[:old]

    def at(self, time: float) -> Array:
        after = bisect_right(self.times, time)
        if after in (0, len(self.times)):
            return to_matrix(self.placements[-1 if after else 0])
        start, end = self.times[after - 1 : after + 1]
        first, second = self.placements[after - 1 : after + 1]
        return to_matrix(between(first, second, (time - start) / (end - start)))

    def check(self, time: float, timeout: float, exact: bool) -> None:
        lag, name = time - self.times[-1], f"the transform from '{self.parent}' to '{self.child}'"
        if lag > timeout:
            raise SensingError(
                f"{name} is stale: older than obstacles.transform_timeout ({timeout:g} s), or "
                "stamped on another clock"
            )
        if exact and lag > _MOST_LAG and not np.allclose(self.at(time), self._before(), atol=1e-3):
            raise SensingError(f"{name} is stale: it was moving, and is over {_MOST_LAG} s behind")

    def _before(self) -> Array:
        return self.at(self.times[-1] - _MOST_LAG)


class TransformTree:
    """Each frame has one parent. A static link holds at all times; a moving one has a history."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._links: dict[str, _Link] = {}  # by child
        self._own: set[str] = set()  # the frames named on the robot's own topics
        self._static: dict[tuple[str, str], Array] = {}  # lookups that no time can change

    def add(self, transform: Transform, time: float | None, static: bool, shared: bool) -> None:
        """Take a link, which holds at all times if `time` is None. An invalid one is a cut.

        A `shared` one is from a topic that other robots may use too, with the same frame names.
        """
        parent, child, placement, _ = transform
        link = self._links.get(child)
        if not (parent and child) or parent == child:
            return
        if len(self._own) + len(self._links) > _MOST_FRAMES and not link:
            return
        if not shared:
            self._claim(parent, child)
            link = self._links.get(child)
        elif child in self._own and ("/" not in child or (link and not link.shared)):
            return
        if placement is None:
            self._cut(child)
        elif time is None:
            self._cut(child)
            self._links[child] = _Link(parent, child, static, shared, [], [placement])
        elif link and link.times and link.parent == parent:
            link.insert(time, placement)
        elif not (link and link.times and time < link.times[-1]):
            self._cut(child)
            self._links[child] = _Link(parent, child, static, shared, [time], [placement])

    def outdate(self, frame: str | None = None) -> None:
        """Forget the moving links above `frame`, or all of them."""
        for link in list(self._links.values()) if frame is None else self._ancestry(frame):
            if not link.static:
                self._cut(link.child)

    def find(self, target: str, source: str, time: float, *, latest: bool = False) -> Array | None:
        """The matrix from `source` into `target`, or None if nothing joins them.

        It is the one at `time` or, with `latest`, at the last time that all its links share.
        Raises SensingError if a link is stale at `time`.
        """
        if (known := self._static.get((target, source))) is not None:
            return known
        down, up = self._ancestry(target), self._ancestry(source)
        if (down[-1].parent if down else target) != (up[-1].parent if up else source):
            return None
        while down and up and down[-1] is up[-1]:
            del down[-1], up[-1]
        moving = [link for link in down + up if link.times]
        for link in moving:
            link.check(time, self.timeout, exact=not latest)
        if latest:
            time = min((link.times[-1] for link in moving), default=math.inf)
        matrix: Array = np.linalg.inv(_compose(down, time)) @ _compose(up, time)
        if not moving:
            self._static[target, source] = matrix
        return matrix

    def fixed_link(self, target: str, source: str) -> Array | None:
        """The matrix from `source` into `target`, if only static links join them."""
        with suppress(SensingError):
            self.find(target, source, 0.0, latest=True)
        return self._static.get((target, source))

    def is_carried(self, frame: str, base: str, world: str) -> bool:
        """Whether `frame` is joined to `base` by links that do not pass through `world`."""

        def below_world(start: str) -> set[str]:
            line = [start, *(link.parent for link in self._ancestry(start))]
            return set(line[: line.index(world)] if world in line else line)

        return not below_world(frame).isdisjoint(below_world(base))

    def _claim(self, parent: str, child: str) -> None:
        """Drop what others said of the robot's frames. A prefixed name is no other robot's."""
        self._own.update((parent, child))
        for frame in (child,) if "/" in parent else (child, parent):
            if (link := self._links.get(frame)) and link.shared:
                self._cut(frame)

    def _cut(self, child: str) -> None:
        self._links.pop(child, None)
        self._static.clear()

    def _ancestry(self, frame: str) -> list[_Link]:
        """The links from `frame` up to its root, or as far as a loop."""
        links, visited = [], {frame}
        while (link := self._links.get(frame)) and link.parent not in visited:
            links.append(link)
            visited.add(frame := link.parent)
        return links


def _compose(links: list[_Link], time: float) -> Array:
    matrix = np.eye(4)
    for link in links:
        matrix = link.at(time) @ matrix
    return matrix
