"""Simulated time that waits for the node, so that a closed loop is the same on a busy machine."""

from rosgraph_msgs.msg import Clock

from support.graph import PATIENCE
from support.ros_messages import stamp


class Lockstep:
    """Steps /clock by one period at a time, and takes the node's answer from `outputs`.

    With several nodes, it waits for the answer in each of the `others` too.
    """

    def __init__(self, graph, outputs, period, start=0.0, others=()):
        self.time, self.period = start, period
        self._graph, self._outputs, self._others = graph, outputs, others
        self._clock = graph.node.create_publisher(Clock, "/clock", 1)
        self._publishers = {}

    def connect(self, kinds, qos=1):
        """Make a publisher for each topic, and wait until the node listens to all of them."""
        node = self._graph.node
        self._publishers = {
            topic: node.create_publisher(k, topic, qos) for topic, k in kinds.items()
        }
        everything = [self._clock, *self._publishers.values()]
        self._graph.wait_for(lambda: all(each.get_subscription_count() for each in everything))
        self._graph.collect(self._graph.reports, 2)

    def step(self, messages):
        """Run one period. `messages(time)` gives what each topic says at its end."""
        self.time = round(self.time + self.period, 9)
        self.publish(messages(self.time))
        return self.tick()

    def publish(self, messages):
        for topic, message in messages.items():
            self._publishers[topic].publish(message)

    def jump_to(self, time):
        """Set the clock, and wait until the node's reports are stamped with it."""
        self.time, reports = time, self._graph.reports

        def has_jumped():
            self._clock.publish(Clock(clock=stamp(time)))
            return reports[-1].stamp == stamp(time)

        self._graph.wait_for(has_jumped)
        self._graph.collect(reports, 1)

    def tick(self):
        """Publish the time, and give the node's first message at it."""
        counts = [(outputs, len(outputs)) for outputs in (self._outputs, *self._others)]
        for _ in range(int(PATIENCE / 0.25)):  # the node hears /clock by best effort
            self._clock.publish(Clock(clock=stamp(self.time)))
            if self._graph.spin_until(lambda: all(len(each) > n for each, n in counts), 0.25):
                return self._outputs[-1]
        raise AssertionError(f"no cycle at {self.time} s: {self._graph.reports[-1:]}")
