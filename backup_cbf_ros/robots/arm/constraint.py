"""Keep an arm's whole stop clear of the scene, of itself and of its joints' limits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers
from backup_cbf_ros.codegen.library import Kernel, Library, traced
from backup_cbf_ros.core import worst_row
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import (
    BoundConstraint,
    Cause,
    Constraint,
    ConstraintSpec,
)
from backup_cbf_ros.core.model import Model
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.robots.arm import braking, rows
from backup_cbf_ros.robots.arm.arm import Arm
from backup_cbf_ros.robots.arm.bound import FAR, RAMP, BoundArm, stop_record
from backup_cbf_ros.robots.arm.geometry import BODY, Tables, tables
from backup_cbf_ros.robots.arm.messages import Interfaces
from backup_cbf_ros.robots.arm.scene import Obstacle
from backup_cbf_ros.robots.arm.sweep import KERNEL, Sweep


@dataclass(frozen=True, eq=False)
class Workspace(ConstraintSpec):
    """An arm, what it must stay clear of, and how it is commanded."""

    arm: Arm
    scene: tuple[Obstacle, ...]
    absent: frozenset[str]  # the tools that it does not hold
    margin: float  # m
    lower: Array  # (m,), the joints' limits with their margins
    upper: Array
    sides: Interfaces
    compile: bool

    @staticmethod
    def of(model: Model) -> "Workspace":
        """The one in an arm's `model`."""
        return next(each for each in model.constraints if isinstance(each, Workspace))

    @cached_property
    def tables(self) -> Tables:
        """For the kernel."""
        return tables(self.arm, self.scene, self.absent, self.margin)

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "ArmConstraint":
        return ArmConstraint(corners, inputs)

    def structure(self) -> object:
        return self.arm.fingerprint

    def values(self, states: Array, constants: Mapping[str, float]) -> Array:
        rooms, gaps, _ = self.measure(states)
        return np.asarray(np.minimum(rooms.min(axis=1), gaps))

    def measure(self, states: Array) -> tuple[Array, Array, Array]:
        """At each state: each joint's room, the least gap, and the index of the pair with it."""
        start, positions = np.zeros(len(self.lower)), states[:, : len(self.lower)]
        body = Buffers(BODY, **self.tables.arrays)
        # With the filter's own kernels, it is the filter's own library that is loaded.
        library = Library([worst_row.KERNEL, KERNEL, rows.KERNEL], self.compile)
        sweep = Sweep(library, body, start, 0 * start).ask(FAR)
        found = np.zeros((2, len(positions)))
        for i, position in enumerate(positions):
            start[:] = position
            sweep.call.run()
            found[:, i] = sweep.outcome[:2]
        return np.minimum(positions - self.lower, self.upper - positions), found[0], found[1]


class ArmConstraint(Constraint):
    """Owns the tables, which follow each live change."""

    def __init__(self, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self.inputs, self._corners, self.body = inputs, corners, Buffers(BODY)
        self.limits = np.zeros(2 * corners.problem.m)
        self.period = corners.period
        self.steps = self.period * Workspace.of(corners.problem.model).arm.limits.acceleration
        self.configure(corners.problem)

    def configure(self, problem: Problem) -> None:
        space = Workspace.of(problem.model)
        self.body.replace(**space.tables.arrays)
        self.limits[:] = np.clip(np.concatenate([space.lower, space.upper]), -1e9, 1e9)
        ends = [f"{joint} at its limit" for joint in space.arm.joints * 2]
        self.causes = [*map(Cause, [*space.tables.names, *ends, RAMP])]

    def program(self) -> list[ca.Function | Kernel]:
        x, u, p, problem = self._corners.x, self._corners.u, self._corners.p, self._corners.problem
        c = {name: p[i] for i, name in enumerate(problem.model.constants)}
        limits, (start, last) = ca.SX.sym("limits", 2 * problem.m), braking.halves(ca.vertsplit(x))
        (lower, upper), change = ca.vertsplit(limits, problem.m), braking.stop_line(u, c)
        before, after = (ca.vertcat(q - lower, upper - q) for q in (start, start + change))
        stop = stop_record(problem.m).pack(
            time=braking.stopping_time(u, c),
            ramp=ca.mmin(c["period"] * braking.accelerations(c, problem.m) - ca.fabs(u - last)),
            room=ca.mmin(ca.fmin(before, after)),
            gained=ca.mmin(after - ca.fmin(before, 0)),  # one that starts outside counts from there
            rooms=after,
        )
        return [KERNEL, rows.KERNEL, traced("stop", [x, u, p, limits], change, stop)]

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        return BoundArm(self, library, rollout, certificate)
