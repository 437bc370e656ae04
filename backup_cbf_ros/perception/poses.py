"""Where the robot was a moment ago."""

import math
from bisect import bisect_left, bisect_right

from backup_cbf_ros.perception.plane import Pose

_SHORTEST_BASELINE = 0.05  # s: a velocity from poses closer in time than this is mostly jitter
_JUMP_DISTANCE, _JUMP_TURN = 0.1, 0.2  # m and rad beyond what twice the top speed explains
_MOST_POSES = 20_000


class PoseHistory:
    """Recent poses, with the yaw unwrapped, to be read at any time between or just beyond them."""

    def __init__(self, span: float) -> None:
        self.span = span  # s
        self._times: list[float] = []
        self._poses: list[Pose] = []

    def __bool__(self) -> bool:
        return bool(self._times)

    @property
    def first_time(self) -> float:
        """When the oldest pose was measured."""
        return self._times[0]

    @property
    def last_time(self) -> float:
        """When the newest pose was measured."""
        return self._times[-1]

    @property
    def last(self) -> Pose:
        """The newest pose."""
        return self._poses[-1]

    def clear(self) -> None:
        """Forget every pose."""
        self._times, self._poses = [], []

    def is_jump(self, time: float, pose: Pose, speed: float, turn_rate: float) -> bool:
        """Whether a robot with these top speeds cannot have driven from the last pose to this."""
        allowed = 2 * abs(time - self.last_time)
        return (
            abs(pose.position - self.last.position) > _JUMP_DISTANCE + allowed * speed
            or abs(self._turn_to(pose)) > _JUMP_TURN + allowed * turn_rate
        )

    def add(self, time: float, pose: Pose) -> None:
        """Append a pose. It replaces any that claim to be as new or newer."""
        if self:
            pose = Pose(pose.position, self.last.yaw + self._turn_to(pose))
        later = bisect_left(self._times, time)
        self._times[later:], self._poses[later:] = [time], [pose]
        if time - self._times[0] > 2 * self.span or len(self._times) > _MOST_POSES:
            old = max(bisect_left(self._times, time - self.span) - 1, later - _MOST_POSES // 2, 0)
            del self._times[:old], self._poses[:old]

    def at(self, time: float) -> Pose:
        """Interpolated, or extrapolated at the nearest velocity. There must be a pose."""
        times, last = self._times, len(self._times) - 1
        if time >= times[last]:
            before, after = bisect_right(times, times[last] - _SHORTEST_BASELINE) - 1, last
            if before < 0:
                return self._poses[last]
        elif time < times[0]:
            before, after = 0, bisect_left(times, times[0] + _SHORTEST_BASELINE)
            if after > last:
                return self._poses[0]
        else:
            after = bisect_right(times, time)
            before = after - 1
        share = (time - times[before]) / (times[after] - times[before])
        start, end = self._poses[before], self._poses[after]
        return Pose(
            start.position + share * (end.position - start.position),
            start.yaw + share * (end.yaw - start.yaw),
        )

    def _turn_to(self, pose: Pose) -> float:
        return math.remainder(pose.yaw - self.last.yaw, math.tau)
