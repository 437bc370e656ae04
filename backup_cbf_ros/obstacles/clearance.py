"""What points, movers and zones share: a footprint's clearance from data, as a constraint."""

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
from backup_cbf_ros.core.model import Constants, Symbols
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.obstacles.poses import POSE, functions
from backup_cbf_ros.obstacles.sweep import MOST_ROWS, Sweep

NOISE = 0.005  # m: smaller changes of a clearance mean nothing
LEAVING = 0.2  # m of clearance gained for each metre moved, which counts as getting clear
_PLENTY = 0.15  # m beyond the margin, past which the certificate tells no gaps apart
_JITTER = 2e-5  # m: what the rounding of a measured pose does to a clearance
_TAIL_SWING = 1e-4  # m in a cycle, which lets a rectangle at a creep turn away from a wall
_NEARLY_AT_REST = 0.1  # m that the outline moves until it has stopped


@dataclass(frozen=True)
class Outlined(ConstraintSpec):
    """A robot in the plane.

    Attributes:
        footprint: Its outline.
        margin: `c ->` metres to keep around that.
        pose: Where x, y and yaw are in the state.
        growth: `(x, c) ->` further metres to keep from that state on, such as for its speed.
        lead: `(x, next x, c) ->` radians by which a robot that answers sooner than the model
            turns further in that step. The course that this gives must be clear too.
    """

    footprint: Footprint
    margin: Callable[[Constants], Scalar]
    pose: tuple[int, int, int] = (0, 1, 2)
    growth: Callable[[Symbols, Constants], Scalar] = lambda x, c: 0.0
    lead: Callable[[Symbols, Symbols, Constants], Scalar] = lambda x, after, c: 0.0

    def structure(self) -> object:
        return type(self), self.pose


class ClearanceConstraint(Constraint):
    """Metres from the footprint of `spec` to the nearest obstacle, less the margin."""

    kernel: Kernel  # takes a `Sweep`, and then `data`
    data: Buffers
    name: str  # of its margin in the certificate
    far = math.inf  # the clearance to report when there is no obstacle at all

    def __init__(self, spec: Outlined, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self.spec, self.inputs, self._corners = spec, inputs, corners
        self._poses = self.name  # what the names of its traced functions start with
        self._position = corners.problem.constraints.index(spec)
        self.size = np.zeros(2)  # m: the footprint's lever and outer radius, for those functions
        self.sweeps: list[Sweep] = []  # those that last, and so must follow the footprint

    @abstractmethod
    def cause(self, source: int) -> Cause:
        """The obstacle to which the kernel gave the number `source`."""

    def configure(self, problem: Problem) -> None:
        spec, before = problem.constraints[self._position], self.spec.footprint
        assert isinstance(spec, Outlined)
        self.spec, self.size[:] = spec, (spec.footprint.lever, spec.footprint.outer_radius)
        for sweep in self.sweeps if spec.footprint != before else ():
            sweep.reshape(spec.footprint)

    def program(self) -> list[ca.Function | Kernel]:
        return [*functions(self._poses, self._corners, self.spec), self.kernel]

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        return BoundClearance(self, self._poses, library, rollout, certificate)

    def bind_sweep(
        self, library: Library, poses: Array, inputs: int = 0, data: Buffers | None = None
    ) -> tuple[Sweep, Call]:
        """A `Sweep` of these `poses` and `inputs`, and the call of `library` that fills it.

        It measures the constraint's own data, unless other `data` is given.
        """
        found = Sweep(self.spec.footprint, poses, inputs)
        return found, library.bind_kernel(self.kernel.name, found, data or self.data)


class BoundClearance(BoundConstraint):
    """Sweeps the footprint along one backup policy's rollout and certificate."""

    def __init__(
        self,
        owner: ClearanceConstraint,
        prefix: str,
        library: Library,
        rollout: Rollout,
        certificate: Certificate,
    ) -> None:
        self._owner = owner
        self.margins = [Margin(owner.name, noise=noise) for noise in (_JITTER, _TAIL_SWING)]
        m, origin = len(certificate.command), owner.inputs.state

        def swept(name: str, runs: Array, inputs: int) -> tuple[Sweep, list[Call]]:
            length, parameters = runs.shape[1], owner.inputs.parameters
            poses = np.zeros((len(runs), 2 * length + 1, POSE.size))
            POSE.view(poses).reach[:] = -1.0
            found, measure = owner.bind_sweep(library, poses.reshape(-1, POSE.size), inputs)
            owner.sweeps.append(found)
            is_end, calls = np.zeros(length), []
            is_end[[0, -1]] = 1.0
            for run, both, moves in zip(runs, poses, np.split(found.moves, len(runs)), strict=True):
                own, quicker = np.split(both, [length + 1])
                given = run, is_end, own[:-1], origin, rollout.frame, parameters, owner.size
                outputs = [own[1:], moves[1 : length + 1]][: 1 + (inputs > 0)]
                calls.append(library.bind(name, *given, into=outputs))
                steps = run[:-1], run[1:], own[1:-1], own[2:], is_end[1:], quicker[:-1]
                known = owner.inputs.measured, parameters, owner.size
                calls.append(library.bind(f"{name}_quicker", *steps, *known, into=[quicker[1:]]))
            return found, [*calls, measure]

        self._rolled, calls = swept(f"{prefix}_checkpoints", rollout.checkpoints, m)
        self._held, self.on_certificate = swept(f"{prefix}_samples", certificate.samples, 0)
        self._held.query.cap[...], self._own = _PLENTY, slice(1, 1 + rollout.states.shape[1])
        self._end = certificate.samples.shape[1]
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
        """At speed, anything but getting clear counts. At a creep, half the margin may be noise."""
        least, poses, own = self._rolled.summary.least, self._rolled.poses, self._own
        first, last = self._rolled.gaps[own][[0, -1]]
        travel = poses.stride[own].dot(poses.kept[own])
        if least >= 0 or travel < _NEARLY_AT_REST:
            return bool(least < min(first, -poses.margin[own][-1] / 2) - NOISE)
        return bool(least < first - NOISE or last < first + LEAVING * travel)

    def lower_bounds(self, recovering: bool) -> list[float]:
        """The least clearance, and that at rest.

        At a creep the margin is widest at the start, so the least would hide a slow approach.
        """
        summary = self._held.summary
        least = float(summary.least)
        at_rest = max(least, self._held.gaps.item(self._end))
        return [least if recovering else min(least, float(summary.between)), at_rest]

    def blame(self, margin: Margin) -> Cause:
        summary = self._rolled.summary
        return (
            self._owner.cause(int(summary.nearest))
            if summary.least < math.inf
            else Cause(margin.name)
        )
