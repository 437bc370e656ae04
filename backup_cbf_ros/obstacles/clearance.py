"""What points and zones share: a footprint's clearance from data, as a constraint."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers
from backup_cbf_ros.codegen.library import Call, Kernel, Library
from backup_cbf_ros.core.arrays import Array, Scalar
from backup_cbf_ros.core.certificate import Certificate
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import (
    BoundConstraint,
    Cause,
    Constraint,
    ConstraintSpec,
    Margin,
    Rows,
)
from backup_cbf_ros.core.model import Constants
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.obstacles import sweep
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.obstacles.sweep import MOST_ROWS, POSE, Sweep

NOISE = 0.005  # m: smaller changes of a clearance mean nothing
_JITTER = 2e-5  # m: what the rounding of a measured pose does to a clearance
_NEARLY_AT_REST = 0.1  # m that the outline moves until it has stopped


@dataclass(frozen=True)
class Outlined(ConstraintSpec):
    """A robot in the plane.

    Attributes:
        footprint: Its outline.
        margin: `c ->` metres to keep around that.
        pose: Where x, y and yaw are in the state.
    """

    footprint: Footprint
    margin: Callable[[Constants], Scalar]
    pose: tuple[int, int, int] = (0, 1, 2)

    def structure(self) -> object:
        return type(self), self.footprint, self.pose


class ClearanceConstraint(Constraint):
    """Metres from the footprint of `spec` to the nearest obstacle, less the margin."""

    kernel: Kernel  # takes a `Sweep`, and then what `arguments` gives
    name: str  # of its margin in the certificate
    far = math.inf  # the clearance to report when there is no obstacle at all

    def __init__(self, spec: Outlined, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self.spec, self.inputs, self._problem = spec, inputs, corners.problem
        self.margin, self._sweeps = 0.0, list[Sweep]()

    @abstractmethod
    def arguments(self, with_rows: bool) -> Sequence[Buffers]:
        """The kernel's obstacles, for a sweep that does or does not make rows."""

    @abstractmethod
    def cause(self, source: int) -> Cause:
        """The obstacle to which the kernel gave the number `source`."""

    def note(self, clearance: float) -> None:
        """Take in the least `clearance` of the backup policy behind the command that was sent."""

    def program(self) -> list[ca.Function | Kernel]:
        return [*sweep.functions(self._problem, self.spec.footprint, self.spec.pose), self.kernel]

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        return BoundClearance(self, library, rollout, certificate)

    def configure(self, problem: Problem) -> None:
        self.margin = float(self.spec.margin(problem.model.constants))
        self.tell_sweeps("margin", self.margin)

    def bind_sweep(self, library: Library, poses: Array, inputs: int = 0) -> tuple[Sweep, Call]:
        """A `Sweep` of these `poses` and `inputs`, and the call of `library` that fills it."""
        self._sweeps.append(found := Sweep(self.spec.footprint, poses, inputs))
        found.query.margin[...] = self.margin
        return found, library.bind_kernel(self.kernel.name, found, *self.arguments(bool(inputs)))

    def tell_sweeps(self, field: str, value: float) -> None:
        """Set a `field` of every sweep's query to `value`."""
        for each in self._sweeps:
            getattr(each.query, field)[...] = value


class BoundClearance(BoundConstraint):
    """Sweeps the footprint along one backup policy's rollout and certificate."""

    def __init__(
        self,
        owner: ClearanceConstraint,
        library: Library,
        rollout: Rollout,
        certificate: Certificate,
    ) -> None:
        self._owner, self.margins = owner, [Margin(owner.name, noise=_JITTER)]
        m, origin = len(certificate.command), owner.inputs.state

        def swept(name: str, runs: Array, inputs: int) -> tuple[Sweep, list[Call]]:
            # Each corner's run starts with a blank pose, whose reach of -1 marks it so.
            poses = np.zeros((len(runs), runs.shape[1] + 1, POSE.size))
            POSE.view(poses).reach[:] = -1.0
            found, measure = owner.bind_sweep(library, poses.reshape(-1, POSE.size), inputs)
            is_end, calls = np.zeros(runs.shape[1]), []
            is_end[[0, -1]] = 1.0
            for run, chain, moves in zip(
                runs, poses, np.split(found.moves, len(runs)), strict=True
            ):
                given = run, is_end, chain[:-1], origin, rollout.frame
                calls.append(
                    library.bind(name, *given, into=[chain[1:], moves[1:]][: 1 + (inputs > 0)])
                )
            return found, [*calls, measure]

        self._rolled, calls = swept("checkpoint_poses", rollout.checkpoints, m)
        self._held, self.on_certificate = swept("sample_poses", certificate.samples, 0)
        self._normals, (self._bounds, self._risks) = (
            np.zeros((MOST_ROWS, m)),
            np.zeros((2, MOST_ROWS)),
        )
        given = self._rolled.values, self._rolled.slopes, rollout.frame
        rows, count = [self._normals, self._bounds, self._risks], self._rolled.summary.rows
        self.on_rollout = [*calls, library.bind("clearance_row", *given, into=rows, count=count)]

    def heights(self) -> Sequence[float]:
        summary = self._rolled.summary
        count = int(summary.rows)
        spare = -self._bounds.item(self._bounds[:count].argmax()) if count else math.inf
        return min(float(summary.least), self._owner.far), math.inf, spare

    def rows(self) -> Rows | None:
        def cause(row: int) -> Cause:
            return self._owner.cause(int(self._rolled.sources.item(row)))

        k = int(self._rolled.summary.rows)
        return Rows(self._normals[:k], self._bounds[:k], self._risks[:k], cause) if k else None

    def is_sinking(self) -> bool:
        """Also if it stays in the margin at speed. Nearly at rest, half the margin may be noise."""
        summary, gaps = self._rolled.summary, self._rolled.gaps
        if summary.least >= 0:
            return False
        first, last = gaps[1], gaps[-1]
        if summary.travel < _NEARLY_AT_REST:
            return bool(summary.least < min(first, -self._owner.margin / 2) - NOISE)
        return bool(summary.least < min(first, 0.0) - NOISE or last < min(first + NOISE, 0.0))

    def lower_bounds(self, recovering: bool) -> list[float]:
        summary = self._held.summary
        least, between = float(summary.least), float(summary.between)
        if recovering:
            return [least]
        if between < 0 <= least and summary.travel < _NEARLY_AT_REST:
            # That would bar sliding along the margin. Short strides are straight: use Pythagoras.
            size = self._owner.spec.footprint.radius + self._owner.margin
            square = (least + size) ** 2 - float(summary.stride) ** 2 / 4
            between = max(between, math.sqrt(max(square, 0.0)) - size)
        return [min(least, between)]

    def blame(self, margin: Margin) -> Cause:
        summary = self._rolled.summary
        return (
            self._owner.cause(int(summary.nearest))
            if summary.least < math.inf
            else Cause(margin.name)
        )

    def adopt(self) -> None:
        self._owner.note(float(self._rolled.summary.least))
