"""A base's commands as speeds along a path. The last steers, and the others are linear speeds."""

import math
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.inputs import tuning_record
from backup_cbf_ros.core.interfaces import Cause, Toolkit
from backup_cbf_ros.obstacles.clearance import Outlined


class Commands:
    """For the base in `toolkit`. `slip` is the angle from its front to its travel, in radians.

    Attributes:
        speeds: (m,), 1 for each command that slows the base along its path if scaled down.
        lever: Metres that its outline can move for one radian of turn.
        tightest: The largest curvature that it can drive, in 1/m.
        top_turn_rate: In rad/s; infinite for a car, which is not commanded one.
    """

    def __init__(self, toolkit: Toolkit) -> None:
        problem, outlined = toolkit.problem, toolkit.problem.constraints[0]
        assert isinstance(outlined, Outlined)
        self._constants, self._deadband = problem.model.constants, problem.deadband
        self._tuning = tuning_record(problem.m).view(toolkit.inputs.tuning)
        self._keeps_curvature = toolkit.settings.slow_only
        self.weights, self.lever = self._tuning.weights, outlined.footprint.lever
        self.speeds = np.array([float(i in problem.actuator.speeds) for i in range(problem.m)])
        self._wheelbase, top_turn = self._constants.get("wheelbase"), problem.input_max[-1]
        self.tightest, self.top_turn_rate = math.inf, top_turn
        if self._wheelbase:
            self.tightest, self.top_turn_rate = math.tan(top_turn) / self._wheelbase, math.inf

    def limited(self, asked: Array) -> Array:
        """`asked`, (m,), with each part inside its present limits."""
        found: Array = np.minimum(np.maximum(asked, self._tuning.lowest), self._tuning.highest)
        return found

    def drivable(self, asked: Array, limited: Array, moving: float) -> tuple[Array, list[Cause]]:
        """The command to aim for, and why it is not `limited`, the limited form of `asked`.

        Past its grip a robot that is `moving`, in m/s, would not go where the model says.
        """
        target, causes, grip = limited, [], self._constants["grip"]
        if self._keeps_curvature and limited.tolist() != asked.tolist():
            shares = np.divide(limited, asked, np.ones(len(asked)), where=asked * self.speeds != 0)
            target, causes = self.limited(self.scaled(asked, shares.min())), [Cause("input_limits")]
        *linear, turn = target.tolist()
        speed = math.hypot(*linear)
        fastest = max(speed, moving, 1e-9)
        if math.fabs(self.curvature(turn, fastest, 0.0)) * fastest * fastest <= grip:
            return target, causes
        sideways = math.fabs(self.curvature(turn, max(speed, 1e-9), 0.0)) * speed * speed
        target = self.scaled(target, math.sqrt(grip / max(sideways, grip)))
        most = grip / max(moving, 1e-9)  # until it has slowed, it turns wider
        if self._wheelbase:
            most = math.atan(most * self._wheelbase / max(moving, 1e-9))
        if abs(target[-1]) > most and self._keeps_curvature and not self._wheelbase:
            target *= most / abs(target[-1])
        target[-1] = min(max(target[-1], -most), most)
        return target, [*causes, Cause("grip")]

    def curvature(self, turn: Any, speed: float, slip: float) -> Any:
        """1/m along the travel at `speed`, from the yaw rate or the steering angle `turn`."""
        return np.tan(turn) / self._wheelbase * math.cos(slip) if self._wheelbase else turn / speed

    def steering(self, command: Array, curvature: float, moving: float, slip: float) -> Array:
        """`command`, changed to drive this `curvature` from the speed `moving`, in m/s."""
        c, linear = self._constants, command[:-1].tolist()
        if self._wheelbase:
            turn = math.atan(curvature * self._wheelbase * math.cos(slip))
        else:  # at the speed that the base will have by the time that it turns
            soon = max(math.hypot(*linear), moving - c["braking"] * c["turn_lag"])
            turn = curvature * min(soon, moving + c["acceleration"] * c["turn_lag"])
        return self.limited(np.array([*linear, turn]))

    def scaled(self, command: Array, share: Any) -> Array:
        """`command` along the same path, at this `share` of its speed."""
        found: Array = command * (1 - self.speeds * (1 - share))
        return found

    def after_deadband(self, command: Array) -> Array:
        """`command` as the base takes it."""
        return np.where(np.abs(command) < self._deadband, 0.0, command)
