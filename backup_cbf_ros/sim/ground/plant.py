"""A simulated base: wheels that follow their commands with a lag and limited acceleration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from backup_cbf_ros.core.arrays import Vector

_LONGEST_STEP = 0.005  # s


class Base(Protocol):
    """A simulated robot. States are (x, y, yaw), then one value for each part of the command."""

    @property
    def state(self) -> list[float]:
        """The truth, as a new list after each step. The yaw never wraps."""

    @property
    def odometry(self) -> list[float]:
        """What the robot believes."""

    def step(self, command: Vector, duration: float) -> None:
        """Hold `command` for `duration` seconds."""


@dataclass(frozen=True)
class Motor:
    """One commanded quantity. With no lag it is a plain rate limiter."""

    braking: float  # the fastest change toward zero, per second
    acceleration: float  # and away from it
    lag: float = 0.0  # s
    deadband: float = 0.0  # smaller commands are taken for zero
    reverse_braking: float | None = None  # from below zero, if that differs
    reverse_lag: float | None = None

    def follow(self, value: float, command: float, dt: float) -> float:
        """The value `dt` seconds later."""
        change = (command if abs(command) >= self.deadband else 0.0) - value
        lag, braking = self.lag, self.braking
        if value < 0 < change:
            lag, braking = self.reverse_lag or lag, self.reverse_braking or braking
        if lag:
            change *= -math.expm1(-dt / lag)
        most = dt * (braking if change * value < 0 else self.acceleration)
        return value + (most if change > most else -most if change < -most else change)


@dataclass
class Plant:
    """The state is (x, y, yaw), then one value for each motor, in the order of the command."""

    motors: tuple[Motor, ...]  # (v, omega), (vx, vy, omega) or, with a wheelbase, (v, steering)
    wheelbase: float = 0.0
    state: list[float] = field(default_factory=list)

    @classmethod
    def from_values(
        cls, values: Mapping[str, Any], state: Vector, *, lag: float | None = None
    ) -> "Plant":
        """The robot that a configuration describes. Left out of `state`, speeds are zero."""
        robot = {key[6:]: value for key, value in values.items() if key.startswith("robot.")}
        drive = (robot["braking"], robot["acceleration"] or robot["braking"])
        if values["system.model"] == "ackermann":
            limits = [drive, (robot["steering_rate"], robot["steering_rate"])]
        else:
            turn = (robot["turn_braking"], robot["turn_acceleration"] or robot["turn_braking"])
            limits = (
                [drive, drive, turn] if values["system.model"] == "holonomic" else [drive, turn]
            )
        first, *others, last = (
            Motor(braking, acceleration, robot["lag"] if lag is None else lag, deadband)
            for (braking, acceleration), deadband in zip(
                limits, robot["deadband"] or [0.0] * len(limits), strict=True
            )
        )
        first = replace(first, reverse_braking=robot["reverse_braking"])
        if lag is None:
            first = replace(first, reverse_lag=robot["reverse_lag"])
            last = replace(last, lag=robot["turn_lag"] or last.lag)
        motors = first, *others, last
        start = [float(value) for value in state] + [0.0] * (3 + len(motors) - len(state))
        return cls(motors, robot.get("wheelbase", 0.0), start)

    @property
    def odometry(self) -> list[float]:
        """Its wheels never slip."""
        return self.state

    def twist(self, values: Vector) -> tuple[float, float, float]:
        """(forward, left, yaw rate) for the motors' values, or for a command."""
        if self.wheelbase:
            return values[0], 0.0, values[0] * math.tan(values[1]) / self.wheelbase
        return values[0], values[1] if len(values) == 3 else 0.0, values[-1]

    def step(self, command: Vector, duration: float) -> None:
        """Hold `command` for `duration` seconds."""
        count = math.ceil(duration / _LONGEST_STEP - 1e-9) or 1
        dt = duration / count
        x, y, yaw, *values = self.state
        for _ in range(count):
            means = values.copy()
            for i, motor in enumerate(self.motors):
                values[i] = motor.follow(values[i], float(command[i]), dt)
                means[i] = (means[i] + values[i]) / 2
            forward, left, turn = self.twist(means)
            cos, sin = math.cos(yaw + turn * dt / 2), math.sin(yaw + turn * dt / 2)
            x += (forward * cos - left * sin) * dt
            y += (forward * sin + left * cos) * dt
            yaw += turn * dt
        self.state = [x, y, yaw, *values]
