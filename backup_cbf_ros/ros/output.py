"""The publisher of `cmd_out`."""

from collections.abc import Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile

from backup_cbf_ros.robots.messages import MessageLayout
from backup_cbf_ros.robots.robot import Translator
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.endpoints import Annex, Endpoints, Form
from backup_cbf_ros.ros.messages import Writer
from backup_cbf_ros.ros.qos import overridden
from backup_cbf_ros.ros.wiring import UNNAMED, Link, name_of

_DELIVERY_TIME = 1.0  # s to wait for the last command to be acknowledged
_RELIABLE = QoSProfile(depth=1)  # which best-effort subscribers hear too


class Output:
    """Sends commands in a message of its own, so nothing unguarded in `cmd_in` can get through.

    The graph does not tell a driver from an onlooker, so each subscriber gets its own type.
    """

    def __init__(
        self,
        annex: Annex,
        layout: MessageLayout,
        clock: NodeClock,
        translator: Translator | None,
        period: float = 0.0,
    ) -> None:
        self._annex, self._node, self._clock, self._translator = (
            annex,
            annex.main,
            clock,
            translator,
        )
        self._is_translated = layout.is_translated
        self._writers = {each.type: Writer(each, period) for each in layout.variants}
        self.topic = self._node.resolve_topic_name("cmd_out")
        qos, _ = overridden(self._node, self.topic, "publisher", _RELIABLE)
        self.link = Link.of("cmd_out", layout, qos)
        self.ends = Endpoints(annex, self._advertise, Form(layout.type, qos.reliability))

    def follow(self) -> None:
        """Look at the subscribers, and publish to suit them."""
        if self.link.other_types:
            peers = self._node.get_subscriptions_info_by_topic(self.topic)
            types = {peer.topic_type for peer in peers} & self._writers.keys() or {self.ends.type}
            self.ends.keep({Form(each, self.link.qos.reliability) for each in types})

    def rivals(self) -> list[str]:
        """The names of the topic's other publishers."""
        if self._node.count_publishers(self.topic) <= len(self.ends.open):
            return []
        peers = self._node.get_publishers_info_by_topic(self.topic)
        names = [name_of(peer) for peer in peers]
        ours = self._node.get_fully_qualified_name()
        if ours in names:  # open or just closed; only once, as a second filter may have our name
            names.remove(ours)
        annex = ours.removesuffix(self._node.get_name()) + self._annex.name
        if annex not in names and self._annex.exists and UNNAMED in names:
            names.remove(UNNAMED)
        return sorted(set(names) - {annex})

    def send(self, command: Sequence[float], now: float, frame: str) -> None:
        """Publish a command with a fresh stamp."""
        if self._translator:
            command = self._translator.sent(command, now, self._is_translated)
        for form, publisher in self.ends.open.items():
            writer = self._writers[form.type]
            message = writer.fill(command)
            if writer.is_stamped:
                self._clock.stamp(message.header)
                message.header.frame_id = frame
            publisher.publish(message)

    def flush(self) -> None:
        """Wait until the subscribers have the last command: it would die with the process."""
        for publisher in self.ends.open.values():
            publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_TIME))

    def _advertise(self, host: Node, form: Form) -> Any:
        name = self.link.name if host is self._node else self.topic  # the annex has no remaps
        return host.create_publisher(type(self._writers[form.type].message), name, self.link.qos)
