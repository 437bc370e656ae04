"""Places with a speed limit, which holds as soon as any part of the footprint is in one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.library import Kernel, Library
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate, sample_record
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.interfaces import BoundConstraint, Cause, Constraint, Margin
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.obstacles.clearance import Outlined
from backup_cbf_ros.obstacles.footprint import Footprint, edges
from backup_cbf_ros.obstacles.zones import Zone

_SPACING = 0.15  # m between the points of the outline that are looked up
_NOISE, _NOISE_SHARE = 0.03, 0.05  # m/s, and of a limit, by which a measured speed may be over it
_LOOK_AHEAD = 1.0  # m beyond the longest stop
_AMPLE = 1.0  # m/s under a limit, past which speeds are not told apart


class Limited(Protocol):
    """Some places with their limits. Points are complex metres in the state's frame."""

    @property
    def name(self) -> str:
        """For `FilterResult.active`."""

    @property
    def is_goal(self) -> bool:
        """Whether the robot is aimed at something there, so that it must not be steered aside."""

    def limits(self, points: Any) -> Array:
        """The m/s allowed at each of the `points`, or infinity."""

    def is_within(self, reach: float, place: complex) -> bool:
        """Whether it may have a limit within `reach` metres of `place`."""


@dataclass(frozen=True)
class SpeedZone:
    """A `limit` in m/s over a `zone`, or everywhere if there is none."""

    name: str
    limit: float
    zone: Zone | None = None
    is_goal: bool = False

    def limits(self, points: Any) -> Array:
        if not self.zone:
            return np.full(points.shape, self.limit)
        centre, radius = self.zone.disc
        if radius < 2 * _SPACING:  # else it could come well in between two points of the outline
            inside = np.abs(points - centre) < math.hypot(radius, _SPACING / 2)
        else:
            inside = self.zone.contains(points)
        return np.where(inside, self.limit, np.inf)

    def is_within(self, reach: float, place: complex) -> bool:
        return not self.zone or abs(self.zone.disc[0] - place) < reach + self.zone.disc[1]


@dataclass(frozen=True)
class SpeedLimits(Outlined):
    """Keeps the length of the states at `velocity` to the limits of `zones`, and to others."""

    velocity: Sequence[int] = (3,)
    zones: tuple[SpeedZone, ...] = ()

    def build(self, corners: DisturbanceCorners, inputs: CycleInputs) -> "SpeedConstraint":
        return SpeedConstraint(self, corners, inputs)


class SpeedConstraint(Constraint):
    """It costs nothing while no limit is in reach.

    Attributes:
        placed: Limits that something else keeps up to date, such as those in other frames.
        near: All that are in reach in this cycle.
    """

    name, is_empty = "speed_limit", True

    def __init__(self, spec: SpeedLimits, corners: DisturbanceCorners, inputs: CycleInputs) -> None:
        self.spec, self._state, self._samples = spec, inputs.state, sample_record(corners.problem)
        self._position = corners.problem.constraints.index(spec)
        self.placed: Sequence[Limited] = ()
        self.near: list[Limited] = []

    def program(self) -> list[ca.Function | Kernel]:
        return []

    def bind(self, library: Library, rollout: Rollout, certificate: Certificate) -> BoundConstraint:
        states = self._samples.view(certificate.samples).state
        return _BoundLimits(self, certificate.command, rollout.fields.policy, states)

    def configure(self, problem: Problem) -> None:
        spec = problem.constraints[self._position]
        assert isinstance(spec, SpeedLimits)
        fastest = np.maximum(problem.input_max, -problem.input_min)[: len(spec.velocity)]
        self.spec, self._outline = spec, _outline(spec.footprint)
        self._reach = math.hypot(*fastest) * problem.model.horizon + _LOOK_AHEAD
        self._reach += spec.footprint.outer_radius

    def begin_cycle(self) -> None:
        if self.spec.zones or self.placed or self.near:
            place = complex(*(self._state.item(i) for i in self.spec.pose[:2]))
            known = (*self.spec.zones, *self.placed)
            self.near = [each for each in known if each.is_within(self._reach, place)]
            self.is_empty = not self.near

    def limits(self, places: Any, yaws: Array) -> Array:
        """(len(near), k): the m/s that each allows the robot at k complex `places` and `yaws`."""
        points = places[:, None] + np.exp(1j * yaws)[:, None] * self._outline
        return np.array([each.limits(points).min(axis=1) for each in self.near])


class _BoundLimits(BoundConstraint):
    """A spare speed is no distance, so it has no part in h."""

    on_rollout, on_certificate, margins = (), (), [Margin(SpeedConstraint.name)]

    def __init__(
        self, owner: SpeedConstraint, command: Array, policy: Array, states: Array
    ) -> None:
        self._owner, self._culprit = owner, owner.name
        self._command, self._policy, self._states = command, policy, states

    def heights(self) -> Sequence[float]:
        return math.inf, math.inf, math.inf

    def rows(self) -> None:
        return None

    def is_sinking(self) -> bool:
        return False

    def lower_bounds(self, recovering: bool) -> list[float]:
        """The speed at each sample must be allowed at the next one too.

        The backup policy always passes: a robot that finds itself too fast can do no better.
        """
        spec, states = self._owner.spec, self._states[:, 1:]
        speeds = np.linalg.norm(states[..., spec.velocity], axis=-1)
        speeds[:, 1:] = np.maximum(speeds[:, 1:], speeds[:, :-1])
        if not np.isfinite(states.sum()):
            return [math.nan]
        if (self._command == self._policy).all() or not (fast := speeds > _NOISE).any():
            return [_AMPLE]
        x, y, yaw = states[fast][:, spec.pose].T
        allowed = self._owner.limits(x + 1j * y, yaw) * (1 + _NOISE_SHARE) + _NOISE
        spare = (allowed - speeds[fast]).min(axis=1)
        self._culprit = self._owner.near[spare.argmin()].name
        return [min(float(spare.min()), _AMPLE)]

    def blame(self, margin: Margin) -> Cause:
        return Cause(self._culprit)


def _outline(footprint: Footprint) -> Any:
    """Complex points all round the `footprint`, and its middle."""
    count = 4 * math.ceil(math.tau * footprint.radius / _SPACING / 2)
    points = [footprint.radius * np.exp(1j * np.linspace(0, math.tau, count, endpoint=False))]
    for start, end in edges(footprint.polygon) if footprint.polygon else ():
        count = math.ceil(math.dist(start, end) / _SPACING)
        points.append(np.linspace(complex(*start), complex(*end), count, endpoint=False))
    return np.concatenate([*points, [footprint.corners.mean()]])
