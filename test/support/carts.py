"""A base on a straight course, and what its sonar hears. It shares no code with the filter."""

import math
from collections import deque


class Cart:
    """Its speed follows each command `late` periods later, no faster than `braking` allows."""

    def __init__(self, period, braking, late=0):
        self.x = self.speed = 0.0
        self._period, self._braking, self._in_flight = period, braking, deque([0.0] * late)

    def step(self, command):
        self._in_flight.append(command)
        wanted, tick = self._in_flight.popleft(), self._period / 10
        for _ in range(10):
            most = self._braking * tick
            self.speed += min(max(wanted - self.speed, -most), most)
            self.x += self.speed * tick


def ping(distance, max_range=3.0):
    """What a sonar reads that faces a pane squarely."""
    return distance if 0 < distance < max_range else math.inf
