"""One backup policy at work: its rollout, its QP and its certificate."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.avoidance import Avoidance
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.crossing import Crossing
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.obstacles import NOISE, Obstacles
from backup_cbf_ros.core.qp import TOLERANCE, Solver, satisfies
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.switches import may_jump
from backup_cbf_ros.core.workspace import Workspace

ROUNDING = 1e-9  # safe-set units: the backup's own margin may be this far below zero
_SLOWING_BISECTIONS = 10
_MOST_NAMED = 8  # points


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
        scenarios: Scenarios,
        index: int,
        library: Library,
        workspace: Workspace,
        obstacles: Obstacles | None,
    ) -> None:
        problem, state, p = scenarios.problem, workspace.state, workspace.parameters
        self.name, self._obstacles = problem.backups[index], obstacles
        self._problem, self._space = problem, workspace
        self.h = self.h_path = self.h_terminal = self._fixed_h_path = -math.inf
        self.finite = self.admits_legacy = False
        self.rollout = rollout = Rollout(library, workspace, scenarios, index)
        self._certificate = Certificate(library, workspace, scenarios, index, rollout)
        self.margin_names = problem.safe_names + problem.terminal_names[index]
        # A value that steps down cannot be approached gently, however slowly the robot moves.
        self.smooth_count = 0 if may_jump(problem.safe_set) else len(problem.safe_names)
        self.crossing: Crossing | None = None
        if f"cross_{index}" in library and not obstacles:
            self.crossing = Crossing(library, workspace, rollout, index)
        self.avoidance: Avoidance | None = None
        if obstacles and problem.model.body:
            parts = library, workspace, rollout, self._certificate
            self.avoidance = Avoidance(obstacles, problem.model.body.footprint, *parts)
            self.margin_names += ("obstacle",)

        vectors = rollout.frame[:-3].reshape(-1, problem.m)
        self.limited, self.policy, self._lower, self._upper, _, self.unit = vectors
        self._given = np.zeros(problem.m)
        self._command = library.bind(
            "command", state, p, workspace.limits, rollout.frame, self._given
        )
        self._change = library.bind("change", state, p, rollout.frame, self._given)

    def assess(self, rows_from: float = -math.inf) -> None:
        """Roll the backup out: this sets `h`, the rows, and whether they admit the command.

        Points make rows only if their clearance is at least `rows_from`.
        """
        h_path, h_terminal, spare = self.rollout.run()
        self._fixed_h_path = h_path  # without the points
        avoidance = self.avoidance
        if avoidance and h_path == h_path:
            avoidance.along_rollout(rows_from)
            h_path = min(avoidance.clearance, h_path)  # in this order, min keeps a NaN
            if avoidance.rows:
                spare = min(spare, -float(avoidance.rows.bounds.max()))
        self.finite = math.isfinite(h_path + h_terminal) and spare == spare
        if not self.finite:
            h_path = h_terminal = -math.inf
        self.h_path, self.h_terminal, self.h = h_path, h_terminal, min(h_path, h_terminal)
        self.admits_legacy = self.finite and spare >= -TOLERANCE

    def is_overrunning(self) -> bool:
        """Whether a base is too fast to stop short, so that even the backup takes it deeper.

        Other commands cannot be compared with the backup's then. The depth of a path through a
        wall stops growing, and one that brakes as hard in the model may drive a slower base on.
        """
        if self._problem.model.servo is None:
            return False
        here = self._problem.safe_set(self._space.state, self._space.parameters).full()
        if self._fixed_h_path < here.min(initial=0.0) - NOISE:
            return True
        return bool(self.avoidance and self.avoidance.is_sinking())

    def propose(self, solver: Solver, speeds: Array | None) -> Proposal | None:
        """The nearest command that the rows admit, or None. Given `speeds`, only those shrink."""
        if self.admits_legacy:
            return Proposal(self.limited.copy(), 0.0, ())
        rollout, points = self.rollout, self.avoidance and self.avoidance.rows
        if not points and speeds is None:
            # Mostly one row binds. If the nearest point of the worst one meets all, it is optimal.
            worst = rollout.bounds.argmax()
            bound = rollout.bounds.item(worst)
            nearest = rollout.normals[worst] * bound
            if satisfies(nearest, rollout.normals, rollout.bounds, self._lower, self._upper):
                return Proposal(
                    self.command_for(nearest), bound * bound, (rollout.row_names[worst],)
                )
        risky = rollout.risks.nonzero()[0]
        normals, bounds = rollout.normals.take(risky, 0), rollout.bounds.take(risky)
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

        binding = (normals.dot(z) < bounds + reached).nonzero()[0].tolist()
        count = bisect_left(binding, len(risky))  # the points' rows come last
        names = [rollout.row_names[risky[row]] for row in binding[:count]]
        found: tuple[int, ...] = ()
        if points and self._obstacles and count < len(binding):
            found = tuple(
                points.points.item(row - len(risky)) for row in binding[count:][:_MOST_NAMED]
            )
            names += ["obstacle" if point < self._obstacles.seen else "unseen" for point in found]
        return Proposal(command, float(z.dot(z)), tuple(dict.fromkeys(names)), found)

    def command_for(self, z: Array) -> Array:
        """The command that makes the change z."""
        self._given[...] = z
        self._command.run()
        return self._command.outputs[0].copy()

    def change_of(self, command: Array) -> Array:
        """The change z that a command makes."""
        self._given[...] = command
        self._change.run()
        return self._change.outputs[0].copy()

    def margins(self, command: Array, recovering: bool = False) -> list[float]:
        """The certificate: the least of each of `margin_names` if `command` is sent.

        In recovery these are compared with the backup's, and there an allowance for motion
        between samples would count against leaving, so obstacles get none.
        """
        margins = self._certificate.run(command)
        if self.avoidance:
            margins.append(self.avoidance.along_certificate(between_samples=not recovering))
        return margins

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
