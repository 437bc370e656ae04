"""The node's subscriptions, and a slow watch over how all its topics are wired."""

import time
from collections.abc import Callable, Collection
from typing import Any

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.ros.endpoints import Annex
from backup_cbf_ros.ros.listener import Listener
from backup_cbf_ros.ros.output import Output
from backup_cbf_ros.ros.qos import overridden
from backup_cbf_ros.ros.wiring import Link, input_notices, loop_fault, output_notices
from backup_cbf_ros.runtime.health import Level, Notice

FOLLOWING = 0.2  # s between the looks that keep up with the peers
_DISCOVERY = 2.0  # s after the start, in which a peer may simply not have been found yet
_INSPECTION = 1.0  # s between the looks for mistakes


class Topics:
    """Subscribes, keeps up with the peers, and knows why a topic is silent."""

    def __init__(self, annex: Annex, output: Output) -> None:
        self._annex, self._node, self._output = annex, annex.main, output
        self._inputs: list[Listener] = []
        self._deferred: list[tuple[Link, Callable[[Any], None]]] = []
        self._notices: list[Notice] = []
        self._started_at = self._inspected_at = time.monotonic()
        self.loop_fault: str | None = None
        self.rivals: list[str] = []  # the other publishers of `cmd_out`
        self.needs_output = True  # a node that only watches may be wired beside the robot

    @property
    def settled(self) -> bool:
        """Whether discovery has had its time."""
        return time.monotonic() - self._started_at > _DISCOVERY

    def subscribe(self, link: Link, callback: Callable[[Any], None]) -> None:
        """Subscribe, unless the topic is the node's own output.

        A best-effort link becomes reliable for the publishers that are.
        """
        if fault := loop_fault(self._node, link):
            self.loop_fault = fault
            return
        topic = self._node.resolve_topic_name(link.name)
        if not link.is_wanted():
            # Its QoS keys are read-only, so they are declared and checked at the start.
            overridden(self._node, topic, "subscription", link.qos, pinned=link.is_remote)
            self._deferred.append((link, callback))
            return
        for other in self._inputs:
            if link.optional and (other.topic, other.link.type) == (topic, link.type):
                return  # as `/tf` is `tf` in the root namespace
            if other.link.type != link.type and other.topic == topic:
                raise ConfigError(
                    f"{other.link.name} and {link.name} have different types, yet both are {topic}"
                )
        self._inputs.append(Listener(self._annex, link, callback))

    def follow(self) -> None:
        """Keep up with peers that have come, gone or changed, and with links now wanted."""
        for link, callback in [each for each in self._deferred if each[0].is_wanted()]:
            self._deferred.remove((link, callback))
            self.subscribe(link, callback)
        self.rivals = self._output.rivals()
        self._output.follow()
        for listener in self._inputs:
            listener.follow()

    def publishers(self, name: str) -> set[str]:
        """The bare names of the nodes that an input hears."""
        inputs = [each for each in self._inputs if each.link.name == name]
        return {peer.node_name for each in inputs for peer in each.publishers}

    def notices(self, silent: Collection[str] = ()) -> list[Notice]:
        """What was wrong at the last look. Of the remote links, only the `silent` get one."""
        now = time.monotonic()
        if self.settled and now - self._inspected_at >= _INSPECTION:
            self._inspected_at = now
            self._notices = list(output_notices(self._node, self._output.link, self.needs_output))
            for listener in self._inputs:
                if not (link := listener.link).is_remote:
                    self._notices += input_notices(self._node, link)
                elif link.name in silent:  # the cycle says whether that is a fault
                    found = input_notices(self._node, link)
                    self._notices += [each._replace(level=Level.WARN) for each in found]
        sides: list[Output | Listener] = [self._output, *self._inputs]
        failures = [f"{each.topic} {each.ends.failure}" for each in sides if each.ends.failure]
        return self._notices + [Notice(Level.ERROR, text) for text in failures] + self._bypass()

    def _bypass(self) -> list[Notice]:
        if not self.rivals:
            return []
        text = (
            f"{self._output.topic} has another publisher, which nothing guards: remap "
            f"{' and '.join(self.rivals)} onto {self._node.resolve_topic_name('cmd_in')}"
        )
        return [Notice(Level.WARN, text)]
