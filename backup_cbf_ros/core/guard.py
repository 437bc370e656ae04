"""One backup policy at work: its rollout, its QP and its certificate."""

import math
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.obstacles import Obstacles, PointRows
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.qp import TOLERANCE, Solver, satisfies
from backup_cbf_ros.core.workspace import Workspace

ROUNDING = 1e-9  # safe-set units: a margin this far below zero is zero
_SCAN_ROUNDING = 2e-5  # m: in recovery, what odometry's jitter does to a clearance
_SLOWING_BISECTIONS = 10


class Proposal(NamedTuple):
    """The QP's answer."""

    command: Array
    cost: float  # the squared, weighted change of the input
    active: tuple[str, ...]
    points: tuple[int, ...] = ()  # the obstacle points behind the active rows


class Guard:
    """Judges commands at `workspace.states`, on the strength of one backup policy."""

    def __init__(
        self,
        problem: Problem,
        index: int,
        library: Library,
        workspace: Workspace,
        obstacles: Obstacles | None,
    ) -> None:
        self.name, self._obstacles, self._workspace = problem.backups[index], obstacles, workspace
        self.h = self.h_path = self.h_terminal = -math.inf
        self.finite = self.admits_legacy = False
        m, state, p = problem.m, workspace.state, workspace.parameters

        given = workspace.command, workspace.limits, workspace.gains
        self._assess = library.bind(f"assess_{index}", *workspace.scenario, *given)
        self._summary, self.frame, normals, self.bounds, self._risks, tubes, *self._sweep = (
            self._assess.outputs
        )
        self.normals = normals.reshape(-1, m)
        self.limited, self.policy, self._lower, self._upper = self.frame[: 4 * m].reshape(4, m)
        self._point_rows: PointRows | None = None

        terminal, scenarios = problem.terminal_names[index], len(workspace.corners)
        checkpoints = scenarios * (problem.model.steps + 1)
        self.row_names = problem.safe_names * checkpoints + terminal * scenarios
        self.margin_names = problem.safe_names + terminal + (("obstacle",) if obstacles else ())

        self._tried, self._z = np.zeros(m), np.zeros(m)
        self._certify = library.bind(f"certify_{index}", *workspace.scenario, self._tried, tubes)
        self._command = library.bind("command", state, p, workspace.limits, self.frame, self._z)
        self._change = library.bind("change", state, p, self.frame, self._tried)

    def assess(self) -> None:
        """Roll the backup out: this sets `h`, the rows, and whether they admit the command."""
        self._assess.run()
        h_path, h_terminal, spare = self._summary.tolist()
        self.finite = h_path == h_path and math.isfinite(h_terminal + spare)
        if self._obstacles and self.finite:
            poses, moving, reach = self._sweep
            self.finite = math.isfinite(poses.sum())
            if self.finite:
                clear, rows = self._obstacles.along_rollout(poses, moving, reach[0], self.frame)
                h_path, self._point_rows = min(h_path, clear), rows
                spare = min(spare, -rows.bounds.max()) if rows else spare
        if not self.finite:
            h_path = h_terminal = -math.inf
        self.h_path, self.h_terminal, self.h = h_path, h_terminal, min(h_path, h_terminal)
        self.admits_legacy = self.finite and spare >= -TOLERANCE

    def propose(self, solver: Solver, speeds: Array | None) -> Proposal | None:
        """The nearest command that the rows admit, or None. Given `speeds`, only those shrink."""
        if self.admits_legacy:
            return Proposal(self.limited.copy(), 0.0, ())
        risky = self._risks.nonzero()[0]
        normals, bounds = self.normals.take(risky, 0), self.bounds.take(risky)
        points = self._point_rows
        if points:
            normals = np.concatenate((normals, points.normals))
            bounds = np.concatenate((bounds, points.bounds))

        if speeds is None:
            z, reached = solver.solve(normals, bounds, self._lower, self._upper), 10 * TOLERANCE
            if z is None:
                return None
            command = self.command_for(z)
        else:
            slowed = self._slow_down(normals, bounds, speeds)
            if slowed is None:
                return None
            command, z = slowed, self.change_of(slowed)
            reached = float((normals.dot(z) - bounds).min()) + TOLERANCE

        names, found = {}, []
        for row in (normals.dot(z) < bounds + reached).nonzero()[0].tolist():
            if row < len(risky):
                names[self.row_names[risky[row]]] = None
            elif points and self._obstacles:
                found.append(int(points.points[row - len(risky)]))
                names["obstacle" if found[-1] < self._obstacles.seen else "unseen"] = None
        return Proposal(command, float(z.dot(z)), tuple(names), tuple(found))

    def command_for(self, z: Array) -> Array:
        """The command that makes the change z."""
        self._z[:] = z
        self._command.run()
        return self._command.outputs[0].copy()

    def change_of(self, command: Array) -> Array:
        """The change z that a command makes."""
        self._tried[:] = command
        self._change.run()
        return self._change.outputs[0].copy()

    def margins(self, command: Array, recovering: bool = False) -> list[float]:
        """The certificate: the least of each of `margin_names` if `command` is sent.

        In recovery these are compared with the backup's, and there an allowance for motion
        between samples would count against leaving, so obstacles get none.
        """
        self._tried[:] = command
        self._certify.run()
        margins: list[float] = self._certify.outputs[0].tolist()
        if self._obstacles:
            _, poses, strides, reach = self._certify.outputs
            between = at = math.nan
            if math.isfinite(strides.sum()):
                between, at = self._obstacles.along_samples(poses, strides, reach[0])
            margins.append(at if recovering else between)
        return margins

    def floors(self) -> list[float]:
        """In recovery, the least that each margin may be: zero, or what the backup achieves."""
        floors = self.margins(self.policy, recovering=True)
        if self._obstacles and floors[-1] < 0:
            floors[-1] -= _SCAN_ROUNDING
        return [0.0 if floor > 0 else floor for floor in floors]

    def nearest_point(self) -> tuple[int, ...]:
        """The obstacle point that the backup trajectory passes most closely, if any."""
        index = self._obstacles.nearest(self._sweep[0]) if self._obstacles else None
        return () if index is None else (index,)

    def _slow_down(self, normals: Array, bounds: Array, speeds: Array) -> Array | None:
        def admitted(command: Array) -> bool:
            return satisfies(self.change_of(command), normals, bounds, self._lower, self._upper)

        stop, moving = self.limited * (1 - speeds), self.limited * speeds
        if not admitted(stop):
            return None
        low, high = 0.0, 1.0
        for _ in range(_SLOWING_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if admitted(stop + middle * moving) else (low, middle)
        return stop + low * moving
