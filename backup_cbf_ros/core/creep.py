"""Free a base that the rows hold still beside a wall.

Close to a wall the rows forbid any approach to any point. Some point of a noisy scan always lies a
little ahead, so they would forbid driving along the wall too, and backing out of a gap.
"""

import math

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.model import Body, Servo
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.obstacles import NOISE, Obstacles
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.workspace import Workspace

_SPEED = 0.15  # m/s
_LOOKAHEAD = 0.8  # s: at that speed, far enough to tell a wall ahead from one beside
_POSES = 5  # along the way, the present one included


class Creep:
    """Offers the legacy command at a creep. It is no proof: the certificate must follow."""

    def __init__(
        self,
        body: Body,
        servo: Servo,
        obstacles: Obstacles,
        library: Library,
        workspace: Workspace,
        scenarios: Scenarios,
    ) -> None:
        self._obstacles, self._state = obstacles, workspace.state
        self._pose = list(body.pose)
        self._linear, self._speeds = list(servo.linear), list(servo.speeds)
        self._deadband = workspace.parameters[-len(workspace.command) :]
        steps = math.ceil(_LOOKAHEAD / scenarios.period) * scenarios.substeps
        self._way = way = np.zeros((steps + 1, len(workspace.state)))
        self._picks = np.linspace(0, steps, _POSES).astype(np.intp)
        self._held = np.full(len(workspace.command) + 1, scenarios.period)  # command, duration
        given = way[:-1], self._held, workspace.contexts[0]
        self._drive = library.bind("predict", *given, into=[way[1:]])

    def at_least(self, filtered: Array, wanted: Array) -> Array:
        """`wanted` at a creep, if `filtered` is slower and the way is open; else `filtered`."""
        asked, given = wanted.tolist(), filtered.tolist()  # quicker than NumPy at this size
        speed = math.hypot(*[asked[i] for i in self._linear])
        if not sum([asked[i] * given[i] for i in self._linear]) < speed * min(speed, _SPEED):
            return filtered
        slowed = wanted.copy()
        slowed[self._speeds] *= min(_SPEED / speed, 1.0)
        slowed[np.abs(slowed) < self._deadband] = 0.0
        return slowed if slowed[self._linear].any() and self._is_open(slowed) else filtered

    def _is_open(self, command: Array) -> bool:
        """Whether the way stays out of the margin or, from inside, gets no deeper."""
        obstacles = self._obstacles
        self._way[0], self._held[:-1] = self._state, command
        self._drive.run()
        x, y, yaw = self._way[self._picks][:, self._pose].T
        reach = float(np.hypot(x - x[0], y - y[0]).max())
        if not (math.isfinite(reach + yaw.sum()) and len(obstacles.points)):
            return False
        gaps = obstacles.clearances(np.column_stack([x, y, np.cos(yaw), np.sin(yaw)]), reach)
        return bool(gaps[1:].min() >= max(min(gaps[0] - NOISE, 0.0), obstacles.deepest))
