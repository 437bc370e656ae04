"""A base's reported twist, checked against how its poses move, and replaced if it is false."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots.ground.velocity import Velocity

_SHORTEST_STEP = 0.015  # s: poses closer in time than this are taken together
_LONGEST_STEP = 0.6  # s: after a longer gap, the comparison starts again
_STILL = 0.25  # s without a change, after which the poses stand still
_JUMP = 0.1  # m or rad beyond what twice the top speed explains
_LINEAR_NOISE, _ANGULAR_NOISE = 0.02, 0.08  # m/s and rad/s that prove nothing
_SHARE, _CAR_SHARE = 0.15, 0.3  # by which honest figures differ; tyres slip, so a car turns less
_STEERED = 0.3  # m/s: below this a car's turning says little about its steering
_LARGEST = 1e9  # of a state or a time that is worth checking
_ADVICE = (
    "so the filter goes by the poses. Fix the driver: the twist must be measured, in SI units, "
    "and in the base's own frame"
)


class OdometryCheck:
    """For the states (x, y, yaw, v, omega) and (x, y, yaw, vx, vy, omega), and for a car's.

    `limits` holds the largest size of each state after the pose. A car has a `wheelbase`, and its
    last state is the steering angle.
    """

    def __init__(self, limits: Sequence[float], wheelbase: float | None = None) -> None:
        self.size = 3 + len(limits)
        self.set_limits(limits, wheelbase)
        self.reset()

    @classmethod
    def of(cls, problem: Problem) -> "OdometryCheck":
        """The check for a base's `problem`."""
        return cls(*_figures(problem))

    def retune(self, problem: Problem) -> None:
        """Take on the present limits of `problem`."""
        self.set_limits(*_figures(problem))

    def set_limits(self, limits: Sequence[float], wheelbase: float | None = None) -> None:
        """Take on the robot's figures."""
        self._top_speed, self._wheelbase = math.hypot(*limits[:-1]), wheelbase
        self._top_turn = self._max_steering = limits[-1]
        if wheelbase:
            self._top_turn = self._top_speed * math.tan(self._max_steering) / wheelbase

    def reset(self) -> None:
        """Forget the poses, and believe the twist again."""
        self._linear = Velocity(_LINEAR_NOISE, _SHARE)
        self._angular = Velocity(_ANGULAR_NOISE, _CAR_SHARE if self._wheelbase else _SHARE)
        self._time, self._position, self._yaw = -math.inf, complex(math.inf), 0.0
        self._step = 0.05  # s between the last two poses
        self._is_tracking = False

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each part of the twist that is not believed."""
        parts = ("linear velocity", self._linear), ("yaw rate", self._angular)
        return tuple(
            f"the odometry's twist has a {name} that disagrees with its poses, {_ADVICE}"
            for name, part in parts
            if part.is_false
        )

    def believed(self, state: Vector | None, age: float, now: float) -> Vector | None:
        """The state, with a false twist replaced. A bad state is left as it is."""
        try:
            values = np.asarray(state, dtype=float).tolist()
            is_sound = len(values) == self.size and math.hypot(*values, age) < _LARGEST
        except (TypeError, ValueError, OverflowError):
            return state
        return (is_sound and self.corrected(values, now - age if age > 0 else now)) or state

    def corrected(self, state: Sequence[float], measured_at: float) -> list[float] | None:
        """Follow a finite state. Gives the one to use in its place, or None if it is believed."""
        x, y, yaw, position = state[0], state[1], state[2], complex(state[0], state[1])
        claimed = complex(state[3], state[4]) if len(state) == 6 else state[3]
        seconds = measured_at - self._time
        if seconds >= _SHORTEST_STEP and (position != self._position or yaw != self._yaw):
            self._compare(position, yaw, claimed, state[-1], seconds)
            self._time, self._position, self._yaw, seconds = measured_at, position, yaw, 0.0
        linear, angular = self._linear, self._angular
        if not (linear.is_false or angular.is_false):
            return None
        if not self._is_tracking or seconds > max(2.5 * self._step, _STILL):
            return None
        is_new = seconds <= 1.5 * self._step
        velocity, turn = linear.believed(claimed, is_new and linear.is_moving), state[-1]
        is_alive = is_new and (linear.is_moving or angular.is_moving)
        if not self._wheelbase:
            turn = angular.believed(turn, is_alive).real
        elif angular.is_false and is_alive and abs(velocity) > _STEERED:
            turn = math.atan(angular.estimate.real * self._wheelbase / velocity.real)
            turn = min(max(turn, -self._max_steering), self._max_steering)
        return [x, y, yaw, *(velocity.real, velocity.imag)[: len(state) - 4], turn]

    def _compare(
        self, position: complex, yaw: float, claimed: complex, turn: float, seconds: float
    ) -> None:
        linear, angular = self._linear, self._angular
        if seconds > _LONGEST_STEP:  # at rest, most likely, until one step ago
            seconds, self._is_tracking = self._step, False
        moved, turned = position - self._position, math.remainder(yaw - self._yaw, math.tau)
        if (
            abs(moved) > _JUMP + 2 * seconds * self._top_speed
            or abs(turned) > _JUMP + 2 * seconds * self._top_turn
        ):
            return
        rate = moved * cmath.rect(1 / seconds, turned / 2 - yaw)  # in the base's frame, midway
        if not isinstance(claimed, complex):
            rate = rate.real
        is_first, self._is_tracking, self._step = not self._is_tracking, True, seconds
        if is_first:
            linear.start(claimed, rate)
        linear.follow(claimed, rate, seconds, self._top_speed)
        if self._wheelbase:
            speed = (linear.estimate if linear.is_false else claimed).real
            turn = speed * math.tan(turn) / self._wheelbase
            is_first = is_first or abs(speed) < _STEERED
        if is_first:
            angular.start(turn, turned / seconds)
        angular.follow(turn, turned / seconds, seconds, self._top_turn)


def _figures(problem: Problem) -> tuple[list[float], float | None]:
    """The largest size of each command, and a car's wheelbase."""
    largest = np.maximum(problem.input_max, -problem.input_min)
    return largest.tolist(), problem.model.constants.get("wheelbase")
