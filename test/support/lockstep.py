"""Simulated time that waits for the node, so that a closed loop is the same on a busy machine."""

import math

from rosgraph_msgs.msg import Clock

from support.graph import PATIENCE
from support.ros_messages import stamp

SUBSTEPS = 10


class Lockstep:
    """Steps /clock by one period at a time, and takes the node's answer from `outputs`."""

    def __init__(self, graph, outputs, period, start=0.0):
        self.time, self.period = start, period
        self._graph, self._outputs = graph, outputs
        self._clock = graph.node.create_publisher(Clock, "/clock", 1)
        self._publishers = {}

    def connect(self, kinds):
        """Make a publisher for each topic, and wait until the node listens to all of them."""
        node = self._graph.node
        self._publishers = {topic: node.create_publisher(k, topic, 1) for topic, k in kinds.items()}
        everything = [self._clock, *self._publishers.values()]
        self._graph.wait_for(lambda: all(each.get_subscription_count() for each in everything))
        self._graph.collect(self._graph.reports, 2)

    def advance(self):
        """Move to the next period. Publish its inputs, and then call `tick`."""
        self.time = round(self.time + self.period, 9)

    def publish(self, messages):
        for topic, message in messages.items():
            self._publishers[topic].publish(message)

    def tick(self):
        """Publish the time, and give the node's first message at it."""
        count = len(self._outputs)
        for _ in range(int(PATIENCE / 0.25)):  # the node hears /clock by best effort
            self._clock.publish(Clock(clock=stamp(self.time)))
            if self._graph.spin_until(lambda: len(self._outputs) > count, 0.25):
                return self._outputs[-1]
        raise AssertionError(f"no cycle at {self.time} s: {self._graph.reports[-1:]}")

    def step(self, messages):
        """`messages(time)` gives each topic's message for the next period."""
        self.advance()
        self.publish(messages(self.time))
        return self.tick()


class Unicycle:
    """A base whose speeds follow the command with a lag, within limits of acceleration."""

    def __init__(self, lag, acceleration, turn_acceleration):
        self.x = self.y = self.yaw = self.v = self.omega = 0.0
        self._lag, self._limits = lag, (acceleration, turn_acceleration)
        self.path = []  # between samples too

    def drive(self, v, omega, duration):
        dt = duration / SUBSTEPS
        for _ in range(SUBSTEPS):
            gaps = (v - self.v, omega - self.omega)
            dv, dw = (
                max(-m, min(m, g / self._lag)) for g, m in zip(gaps, self._limits, strict=True)
            )
            speed, heading = self.v + dv * dt / 2, self.yaw + self.omega * dt / 2
            self.x += speed * math.cos(heading) * dt
            self.y += speed * math.sin(heading) * dt
            self.yaw += (self.omega + dw * dt / 2) * dt
            self.v += dv * dt
            self.omega += dw * dt
            self.path.append((self.x, self.y))

    @property
    def state(self):
        return self.x, self.y, self.yaw, self.v, self.omega
