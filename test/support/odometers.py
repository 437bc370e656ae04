"""Odometry drivers, honest and not, on a plant that shares no code with the filter."""

import cmath
import math
import random
from collections import deque
from dataclasses import dataclass

FAULTS = {  # (forward, left, yaw rate, yaw) -> the twist that is reported
    "zero": lambda u, v, w, yaw: (0.0, 0.0, 0.0),
    "world frame": lambda u, v, w, yaw: (
        u * math.cos(yaw) - v * math.sin(yaw),
        u * math.sin(yaw) + v * math.cos(yaw),
        w,
    ),
    "wrong sign": lambda u, v, w, yaw: (-u, -v, w),
    "half": lambda u, v, w, yaw: (u / 2, v / 2, w / 2),
    "per cycle": lambda u, v, w, yaw: (u / 50, v / 50, w / 50),
    "km/h": lambda u, v, w, yaw: (3.6 * u, 3.6 * v, w),
    "frozen": lambda u, v, w, yaw: (0.1, 0.0, 0.0),
    "no yaw rate": lambda u, v, w, yaw: (u, v, 0.0),
    "clockwise": lambda u, v, w, yaw: (u, v, -w),
    "degrees": lambda u, v, w, yaw: (u, v, math.degrees(w)),
}
STEP = 0.005  # s between looks at the plant


@dataclass
class Odometer:
    fault: str = ""
    interval: float = 0.02  # s between messages
    averaged: float = 0.0  # s over which the twist is
    twist_noise: float = 0.0
    pose_noise: float = 0.0
    drift: float = 0.0  # of a random walk, in each message
    jitter: float = 0.0  # s, of the stamps
    jump: float = 0.0  # m and rad, every 1.5 s
    stamped: bool = True
    seed: int = 0

    def __post_init__(self):
        self._random, self._shift, self._turn = random.Random(self.seed), 0j, 0.0
        self._twists = deque(maxlen=max(round(self.averaged / STEP), 1))
        self._due, self._jump_at = 0.0, 1.0
        self.state, self.stamp = None, 0.0

    def watch(self, plant, time):
        """Call once in each STEP."""
        self._twists.append(plant.twist(plant.state[3:]))
        if time < self._due - 1e-9:
            return
        self._due += self.interval
        gauss = self._random.gauss
        self._shift += complex(gauss(0, self.drift), gauss(0, self.drift))
        true = complex(*plant.state[:2])
        if time >= self._jump_at:
            self._jump_at += 1.5
            dx, dy, turn = (self._random.uniform(-self.jump, self.jump) for _ in range(3))
            self._shift += complex(dx, dy) + true * cmath.rect(1, self._turn)
            self._turn += turn
            self._shift -= true * cmath.rect(1, self._turn)
        seen = true * cmath.rect(1, self._turn) + self._shift
        pose = seen.real, seen.imag, plant.state[2] + self._turn
        x, y, yaw = (each + gauss(0, self.pose_noise) for each in pose)
        means = [sum(each) / len(each) for each in zip(*self._twists, strict=True)]
        u, v, w = (each + gauss(0, self.twist_noise) for each in means)
        if self.fault:
            u, v, w = FAULTS[self.fault](u, v, w, yaw)
        if plant.wheelbase:
            w = math.atan(w * plant.wheelbase / u) if abs(u) > 0.2 else plant.state[4]
        speeds = (u, v, w) if len(plant.motors) == 3 else (u, w)
        self.state = [x, y, math.remainder(yaw, math.tau), *speeds]
        self.stamp = time + self._random.uniform(-self.jitter, self.jitter)

    def age(self, time):
        return max(time - self.stamp, 0.0) if self.stamped else 0.0


def drive(control, plant, odometer, period, seconds, delay=0.0):
    """Yields after each period. `control(time, state, age)` gives the command."""
    steps = round(period / STEP)
    in_flight = deque([[0.0] * len(plant.motors)] * round(delay / STEP))
    for step in range(round(seconds / STEP)):
        time = step * STEP
        odometer.watch(plant, time)
        if step % steps == 0:
            command = control(time, odometer.state, odometer.age(time))
            yield time
        in_flight.append(command)
        plant.step(in_flight.popleft(), STEP)
