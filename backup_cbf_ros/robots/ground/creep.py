"""Free a base that the rows hold still beside a wall.

Close to a wall the rows forbid any approach to any point. Some point of a noisy scan always lies a
little ahead, so they would forbid driving along the wall too, and backing out of a gap.
"""

import math
from collections.abc import Callable

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.evaluator import Evaluation
from backup_cbf_ros.core.interfaces import Proposal, Proposer, Toolkit
from backup_cbf_ros.core.proposers import default_proposer
from backup_cbf_ros.obstacles.clearance import NOISE
from backup_cbf_ros.obstacles.points import PointConstraint
from backup_cbf_ros.obstacles.sweep import POSE

_SPEED = 0.15  # m/s
_LOOKAHEAD = 0.8  # s: at that speed, far enough to tell a wall ahead from one beside
_POSES = 5  # along the way, the present one included


def with_creep(toolkit: Toolkit) -> Proposer:
    """The usual proposer for `toolkit`, with a creep where there are points and a certificate."""
    points = toolkit.constraints[-1]
    if isinstance(points, PointConstraint) and toolkit.settings.certify:
        return Creep(toolkit, points)
    return default_proposer(toolkit)


class Creep(Proposer):
    """Offers the legacy command at a creep, where the usual proposal is slower."""

    def __init__(self, toolkit: Toolkit, points: PointConstraint) -> None:
        problem, corners, inputs = toolkit.problem, toolkit.corners, toolkit.inputs
        self._usual, self._points, self._state = default_proposer(toolkit), points, inputs.state
        self._linear, self._speeds = list(problem.actuator.linear), list(problem.actuator.speeds)
        self._deadband, self.advice = problem.deadband, self._usual.advice
        steps = math.ceil(_LOOKAHEAD / corners.period) * corners.substeps
        self._way = way = np.zeros((steps + 1, problem.n))
        self._picks = np.linspace(0, steps, _POSES).astype(np.intp)
        self._held = np.full(problem.m + 1, corners.period)  # command, duration
        given = way[:-1], self._held, inputs.contexts[0]
        self._drive = toolkit.library.bind("predict", *given, into=[way[1:]])
        self._sweep, self._measure = points.bind_sweep(
            toolkit.library, np.ones((_POSES, POSE.size))
        )

    def propose(self, evaluation: Evaluation) -> Proposal | None:
        usual, wanted = self._usual.propose(evaluation), evaluation.backup.frame.limited
        if not (usual and any(cause.place for cause in usual.causes)):
            return usual
        asked, given = wanted.tolist(), usual.command.tolist()  # quicker than NumPy at this size
        speed = math.hypot(*[asked[i] for i in self._linear])
        if not sum([asked[i] * given[i] for i in self._linear]) < speed * min(speed, _SPEED):
            return usual
        slowed = wanted.copy()
        slowed[self._speeds] *= min(_SPEED / speed, 1.0)
        slowed[np.abs(slowed) < self._deadband] = 0.0
        is_open = slowed[self._linear].any() and self._is_open(slowed)
        return usual._replace(command=slowed) if is_open else usual

    def way_back(self, evaluation: Evaluation, command: Array) -> Callable[[float], Array]:
        return self._usual.way_back(evaluation, command)

    def _is_open(self, command: Array) -> bool:
        """Whether the way stays out of the margin or, from inside, gets no deeper."""
        self._way[0], self._held[:-1] = self._state, command
        self._drive.run()
        poses, gaps = self._sweep.poses, self._sweep.gaps
        poses.x[:], poses.y[:], yaw = x, y, yaw = self._way[self._picks, :3].T
        poses.cos_yaw[:], poses.sin_yaw[:] = np.cos(yaw), np.sin(yaw)
        poses.reach[:] = np.hypot(x - x[0], y - y[0])
        self._measure.run()
        floor = max(min(gaps[0] - NOISE, 0.0), self._points.deepest)
        return bool(math.isfinite(self._sweep.summary.least) and gaps[1:].min() >= floor)
