"""The steady force that the model assumes, and so the backup leans against."""

import math
from collections.abc import Mapping

import numpy as np

from backup_cbf_ros.core.arrays import Vector, read_into
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots.quadrotor.airframe import STATES, Airframe
from backup_cbf_ros.robots.quadrotor.airspace import Airspace
from backup_cbf_ros.robots.quadrotor.force_estimate import ForceEstimate, shortened
from backup_cbf_ros.robots.quadrotor.hover import SPEED_GAIN
from backup_cbf_ros.robots.quadrotor.model import FORCE

_RETURN_GAIN = 1.2  # m/s for each metre inside the margin; near 1 it does not overshoot
_RETURN_SPEED = 0.4  # m/s at the most
_LASTING = 0.3  # s, for which a force must be too large to get a warning
# Passing a change on costs a fifth of a cycle, so it is not done often, nor for less than this.
_INTERVAL = 0.035  # s
_RESOLUTION = 0.02  # m/s^2


class SteadyForce:
    """The estimated force, and inside the margin a little more toward the face.

    A backup that leans against that surplus flies out of the margin. Without it, what each gust or
    error of the velocity took from the margin would be lost for good.
    """

    def __init__(self, airframe: Airframe, airspace: Airspace, limit: float) -> None:
        self._estimate, self._limit = ForceEstimate(airframe, limit), limit
        self._airspace, self._state = airspace, np.zeros(len(STATES))
        self.reset()

    @property
    def constants(self) -> Mapping[str, float]:
        """The force in m/s^2, along each axis of the world."""
        return dict(zip(FORCE, self._force, strict=True))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence, if the force is more than the backup may lean against."""
        if not self._limit or self._estimate.cut_for < _LASTING:
            return ()
        return (
            f"a force of more than quadrotor.max_disturbance ({self._limit:g} m/s²) acts, so the "
            "fence may not hold: check the wind and quadrotor.mass",
        )

    def retune(self, problem: Problem) -> None:
        """Take on the fence and the margin."""
        self._airspace = self._airspace.moved(problem.model.constants)

    def reset(self) -> None:
        """Assume no force."""
        self._estimate.reset()
        self._force, self._has_taken_off = [0.0] * 3, False
        self._changed_at = -math.inf

    def follow(self, state: Vector | None, measured_at: float) -> bool:
        """Take in a state, and say whether `constants` has changed."""
        values = None if read_into(self._state, state) else self._state.tolist()
        if values:
            self._estimate.follow(values, measured_at)
        if abs(measured_at - self._changed_at) < _INTERVAL:
            return False
        # A blind vehicle could not tell when to stop retreating.
        surplus = self._surplus(values[:3]) if values else [0.0] * 3
        force = [a + b for a, b in zip(self._estimate.force, surplus, strict=True)]
        force = shortened(force, self._limit)
        if not math.dist(force, self._force) > _RESOLUTION:  # NaN too
            return False
        self._force, self._changed_at = force, measured_at
        return True

    def _surplus(self, position: list[float]) -> list[float]:
        airspace = self._airspace
        depths = airspace.intrusion(position)
        self._has_taken_off |= position[2] >= airspace.lower[2] + airspace.radius + airspace.margin
        if not self._has_taken_off:  # that is for the pilot to do
            depths[2] = max(depths[2], 0.0)
        outward = shortened([_RETURN_GAIN * depth for depth in depths], _RETURN_SPEED)
        return [SPEED_GAIN * speed for speed in outward]
