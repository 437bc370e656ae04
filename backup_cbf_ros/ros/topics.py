"""The node's subscriptions, and a slow watch over how all its topics are wired."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.ros.messages import message_class
from backup_cbf_ros.ros.wiring import Link, input_notices, loop_fault, output_notices
from backup_cbf_ros.runtime.health import Notice

_DISCOVERY = 2.0  # s after the start, in which a peer may simply not have been found yet
_INSPECTION = 1.0  # s between looks at the graph


class Topics:
    """Subscribes, and knows why a topic is silent."""

    def __init__(self, node: Node, output: Link) -> None:
        self._node, self._output = node, output
        self._inputs: list[Link] = []
        self._notices: list[Notice] = []
        self._started_at = self._inspected_at = time.monotonic()
        self.loop_fault: str | None = None

    @property
    def settled(self) -> bool:
        """Whether discovery has had its time."""
        return time.monotonic() - self._started_at > _DISCOVERY

    def subscribe(self, link: Link, callback: Callable[[Any], None]) -> None:
        """Subscribe, unless the topic is the node's own output."""
        if fault := loop_fault(self._node, link):
            self.loop_fault = fault
            return
        topic = self._node.resolve_topic_name(link.name)
        for other in self._inputs:
            if other.type != link.type and self._node.resolve_topic_name(other.name) == topic:
                raise ConfigError(
                    f"{other.name} and {link.name} have different types, yet both are {topic}"
                )
        kind = message_class(link.type, link.type_key or link.name)
        self._node.create_subscription(kind, link.name, callback, link.qos)
        self._inputs.append(link)

    def notices(self) -> list[Notice]:
        """What was wrong at the last look."""
        now = time.monotonic()
        if self.settled and now - self._inspected_at >= _INSPECTION:
            self._inspected_at = now
            self._notices = list(output_notices(self._node, self._output))
            for link in self._inputs:
                self._notices += input_notices(self._node, link)
        return self._notices
