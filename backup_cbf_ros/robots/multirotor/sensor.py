"""A lidar or a camera on a vehicle that leans and climbs."""

import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception.backlog import Steps
from backup_cbf_ros.perception.clouds import allow_empty
from backup_cbf_ros.perception.coordinates import Coordinates
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.layout import scan_layout
from backup_cbf_ros.perception.plane import NO_POINTS, Points, Pose
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.perception.scans import sweep_scan
from backup_cbf_ros.perception.source import Source
from backup_cbf_ros.robots.multirotor.directions import thin_cloud
from backup_cbf_ros.robots.multirotor.recent import BEARINGS, Recent

_MOVED = 0.25  # m toward or from a return, which no true reading can repeat
_MANY = 0.1  # of a scan's beams: more returns than this do not vanish at once by themselves
_CLIMBED = 0.5  # m, by which they may have
_LEAST_ROOM = 0.3  # m
_STEEPEST = math.radians(30)  # of lean, past which a camera is not taken to see ahead
_CLOCK_SLACK = 0.005  # s


class AirborneSensor(Source):
    """A scan's returns are upright poles, as it cannot tell how high they reach.

    Args:
        placing: Gives the matrix from the base frame to the state's at a time.
        heights: Gives the lowest and the highest return that matters, in metres.

    Attributes:
        recent: What it has seen lately.
    """

    def __init__(
        self,
        placing: Callable[[float], Array],
        heights: Callable[[], tuple[float, float]],
        *arguments: Any,
    ) -> None:
        super().__init__(*arguments)
        self._placing, self._heights = placing, heights
        self.recent = Recent()
        self._original = 0, np.zeros(3)  # the last reading's checksum, and where it first came
        self._busy_at = math.nan  # the height of the last scan with many returns, until any has few
        self.has_gone_blank = False

    def reconsider(self) -> None:
        super().reconsider()
        self.recent = Recent()

    def jump(self, old: Pose, new: Pose) -> None:
        super().jump(old, new)
        self.recent.move(old, new)
        self._original = 0, np.zeros(3)

    def obstacles(self, pose: Pose, envelope: Envelope, now: float) -> Points:
        return NO_POINTS  # they are not in the plane: see `recent`

    def fault(self, now: float) -> str | None:
        if not (fault := super().fault(now)) and now - self.view_time > self.settings.timeout:
            return (
                "is frozen: it repeats one reading while the vehicle moves. Restart its driver "
                f"or, in a simulator, set {self.settings.key}.check_repeats to false"
            )
        return fault

    def convert(self, mount: Array, poses: PoseHistory, envelope: Envelope, now: float) -> None:
        if not (digested := self._digest(self._reduce(mount, envelope), now)):
            return
        reading, time = digested
        placed = self._placing(time)
        lowest, highest = self._heights()
        if isinstance(reading, Scan):
            local, points, sight = self._from_scan(reading, mount, envelope, now)
            sight = np.minimum(sight, _until_it_leaves(placed, lowest, highest))
        else:
            local, sight = reading
            points = np.column_stack([_moved(placed, local), np.ones(len(local))])
            sight *= placed[2, 2] > math.cos(_STEEPEST)
        origin, self.refusal = placed[:3, 3], ""
        if self._is_repeat(local, points, origin):
            return
        points = points[(points[:, 2] > lowest) & (points[:, 2] < highest)]
        # A lidar that dies may go on with no return in any beam. What it last saw then stays.
        self.has_gone_blank = not len(local) and abs(origin[2] - self._busy_at) < _CLIMBED
        if not self.has_gone_blank:
            is_busy = isinstance(reading, Scan) and len(local) > _MANY * len(reading.ranges)
            self._busy_at = origin[2] if is_busy else math.nan
            self.recent.add(points, time, origin, self.sensing.memory, envelope.outlook)
        turn = round(math.atan2(placed[1, 0], placed[0, 0]) * BEARINGS / math.tau)
        self.recent.add_view(np.roll(sight, turn), time, origin, self.sensing.memory)
        self.view_time = time

    def _reduce(self, mount: Array, envelope: Envelope) -> Steps[Scan | tuple[Array, Array]]:
        reading = self._scan_or_cloud()
        if isinstance(reading, Scan):
            return reading
        return (yield from self._from_cloud(reading, mount, envelope))

    def _from_scan(
        self, scan: Scan, mount: Array, envelope: Envelope, now: float
    ) -> tuple[Array, Array, Array]:
        """The returns in the base frame, the same as rows of `POINT`, and the metres seen."""
        layout = scan_layout(scan, mount, envelope, self.settings.field_of_view)
        sweep, beams = sweep_scan(scan, layout, self.settings), np.arange(len(scan.ranges))
        hits = beams[sweep.hit]
        angles, ranges = scan.angle_min + scan.angle_increment * hits, sweep.ranges[hits]
        local = _moved(
            mount, np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * ranges[:, None]
        )
        points = _moved(self._placing(self.time), local)
        if 0 < sweep.duration <= now - self.time + _CLOCK_SLACK:  # it flies a metre in one sweep
            later = _moved(self._placing(self.time + sweep.duration), local)
            points += layout.shares[hits, None] * (later - points)
        looks = layout.fan.beams_at(np.exp(1j * _bearings()))
        return (
            local,
            np.column_stack([points, 0 * ranges]),
            np.where(sweep.free[looks], sweep.far, 0),
        )

    def _from_cloud(
        self, cloud: Coordinates, mount: Array, envelope: Envelope
    ) -> Steps[tuple[Array, Array]]:
        """The nearest returns in the base frame, and the metres seen at each bearing there."""
        settings = self.settings
        turned, farthest = yield from thin_cloud(cloud, mount, envelope)
        if not len(turned):
            allow_empty(cloud.count, bool(settings.field_of_view and settings.range), settings)
        if view := settings.field_of_view:
            is_seen = (_bearings() - view[0]) % math.tau <= view[1] - view[0]
        else:  # a camera that looks down has points at every bearing, and sees along none
            x, y, _ = turned[np.abs(turned[:, 2]) < np.hypot(turned[:, 0], turned[:, 1])].T
            bins = np.rint(np.arctan2(y, x) * BEARINGS / math.tau).astype(int) % BEARINGS
            is_seen = np.bincount(bins, minlength=BEARINGS) > 0
        far = settings.range[1] if settings.range else farthest
        return turned + mount[:3, 3], np.where(is_seen, far, 0.0)

    def _is_repeat(self, local: Array, points: Array, origin: Array) -> bool:
        """A simulator repeats too, along a wall. The range to the nearest return tells."""
        checksum = zlib.crc32(np.ascontiguousarray(local).data)
        if checksum != self._original[0] or not (self.settings.check_repeats and len(local)):
            self._original = checksum, origin
            return False
        ways = points[:, :3] - origin
        way = ways[np.linalg.norm(ways, axis=1).argmin()]
        moved = origin - self._original[1]
        along = abs(moved @ way) / (np.linalg.norm(way) + 1e-9)
        return bool(along > _MOVED and along > 0.1 * np.linalg.norm(moved))


def _until_it_leaves(placed: Array, lowest: float, highest: float) -> Array:
    """A scan that leans says nothing past where it meets these heights."""
    z, slopes = (
        placed[2, 3],
        placed[2, 0] * np.cos(_bearings()) + placed[2, 1] * np.sin(_bearings()),
    )
    rooms = np.maximum(np.where(slopes < 0, z - lowest, highest - z), _LEAST_ROOM)
    return np.asarray(rooms * np.sqrt(np.abs(1 - slopes**2)) / (np.abs(slopes) + 1e-9))


def _bearings() -> Array:
    return np.arange(BEARINGS) * math.tau / BEARINGS


def _moved(matrix: Array, points: Array) -> Array:
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])
