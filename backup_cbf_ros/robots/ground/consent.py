"""Whether the driver still goes along with a detour."""

import cmath
import math

from backup_cbf_ros.robots.ground.courses import Start
from backup_cbf_ros.robots.ground.planner import Detour

GRACE = 0.5  # s to wait before a change of mind
_BUSY = 0.5  # rad/s of late: a driver who steers more may yet turn, and is left to it for longer
_WEAVING = 3.0  # rad/s^2 of late: such a driver is left to it until the robot has had to slow
_JUMP, _LATE = 0.1, 0.1  # m that noise may move a pose, and s by which one may be late
_ON_PURPOSE, _JERK = 0.25, 0.4  # rad/s beyond a correction, and in one cycle


class Consent:
    """Follows the turn that the driver asks for, in rad/s."""

    def __init__(self) -> None:
        self._last_turn = self._steering = self._weaving = self._first_turn = 0.0
        self._last_start = Start(*[0.0] * len(Start._fields))

    @property
    def steadiness(self) -> float:
        """From 1 for a driver who holds a course, down to 0 for one who is busy steering."""
        return min(max(2 - self._steering / _BUSY, 0.0), 1.0)

    def note(self, start: Start, turn: float, elapsed: float, is_on_detour: bool) -> None:
        """Take a cycle's `start` and `turn`, `elapsed` seconds after the last."""
        share = min(elapsed / GRACE, 1.0)
        self._weaving += abs(turn - self._last_turn) / GRACE - share * self._weaving
        self._last_turn, self._last_start = turn, start
        if not is_on_detour:
            self._steering += share * (abs(turn) - self._steering)
            self._first_turn = turn

    def is_weaving(self, start: Start) -> bool:
        """Whether no detour should begin at `start`, as the driver keeps changing course."""
        return self._weaving > _WEAVING and start.moving > start.speed / 2

    def has_jumped(self, start: Start, elapsed: float) -> bool:
        """Whether the pose has moved more than the robot can have, which leaves a line behind."""
        last, way = self._last_start, 2 * (start.moving + 0.1) * elapsed
        turned = abs(math.remainder(start.heading - last.heading, math.tau))
        moved = math.hypot(start.x - last.x, start.y - last.y)
        return moved > way + _JUMP + start.moving * _LATE or turned > 2 * _JUMP + 4 * elapsed

    def overrules(self, detour: Detour, start: Start, turn: float) -> bool:
        """Whether the driver does something other than hold on, or steer back to their line."""
        heading = cmath.rect(1, start.heading) / detour.aim.direction
        bearing = cmath.phase(complex(0.5, -detour.aim.local(start).imag) / heading)
        usual = 0.0, self._first_turn, bearing * max(4 * start.speed, 3.0)
        return (
            abs(math.remainder(start.slip - detour.slip, math.tau)) > 0.2
            or abs(turn - self._last_turn) > _JERK * (1 + abs(start.curvature * start.moving))
            or not min(usual) - _ON_PURPOSE < turn < max(usual) + _ON_PURPOSE
        )
