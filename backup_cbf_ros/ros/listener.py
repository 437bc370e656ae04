"""One input, heard in the types and with the reliability that its publishers offer."""

from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.perception.settings import CLOUD_TYPE, COSTMAP_TYPE
from backup_cbf_ros.ros.bulk import BulkSubscription
from backup_cbf_ros.ros.endpoints import Annex, Endpoints, Form
from backup_cbf_ros.ros.messages import message_class, seconds
from backup_cbf_ros.ros.qos import overridden
from backup_cbf_ros.ros.wiring import Link

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_RELIABLE, _BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
_REMEMBERED = 16  # messages whose second copy may still come
_BULKY = CLOUD_TYPE, COSTMAP_TYPE, "nav_msgs/msg/OccupancyGrid"


class Listener:
    """Best effort hears every publisher, but loses a large message with any one fragment.

    So a reliable publisher gets a reliable subscription. The best-effort one stays until that has
    delivered, and for as long as another publisher needs it.
    """

    def __init__(self, annex: Annex, link: Link, callback: Callable[[Any], None]) -> None:
        self._annex, self._node, self._callback = annex, annex.main, callback
        self.topic = self._node.resolve_topic_name(link.name)
        qos, self._follows = overridden(
            self._node, self.topic, "subscription", link.qos, pinned=link.is_remote
        )
        self.link = replace(link, qos=qos)
        self._proven: set[Form] = set()
        self._unpaired: deque[tuple[ReliabilityPolicy, Any]] = deque(maxlen=_REMEMBERED)
        self.ends = Endpoints(annex, self._subscribe, Form(link.type, qos.reliability))
        self.publishers: list[Any] = []  # at the last look, of the types that can be heard

    def follow(self) -> None:
        """Look at the publishers, and subscribe to suit them."""
        link, usual = self.link, self.link.qos.reliability
        if not (self._follows or link.other_types):
            return
        peers = self._node.get_publishers_info_by_topic(self.topic)
        self.publishers = [peer for peer in peers if peer.topic_type in link.types]
        wanted = set()
        for peer in self.publishers:
            is_reliable = self._follows and peer.qos_profile.reliability == _RELIABLE
            form = Form(peer.topic_type, _RELIABLE if is_reliable else usual)
            wanted.add(form)
            if form not in self._proven and (bridge := Form(form.type, usual)) in self.ends.open:
                wanted.add(bridge)
        self.ends.keep(wanted or {Form(self.ends.type, usual)})
        self._proven &= self.ends.open.keys()

    def _subscribe(self, host: Node, form: Form) -> Any:
        def receive(message: Any) -> None:
            self._proven.add(form)
            if len(self.ends.open) == 1 or not self._is_second_copy(form.reliability, message):
                self._callback(message)

        qos = copy(self.link.qos)
        qos.reliability = form.reliability
        kind = message_class(form.type, self.link.type_key or self.link.name)
        name = self.link.name if host is self._node else self.topic  # the annex has no remaps
        if form.type in _BULKY:
            running = [each for each in self._annex.bulky if each.thread.is_alive()]
            self._annex.bulky = [*running, BulkSubscription(host, kind, name, receive, qos)]
            return self._annex.bulky[-1]
        return host.create_subscription(
            kind,
            name,
            receive,
            qos,
            # rclpy would warn of a publisher that the other subscription hears.
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def _is_second_copy(self, reliability: ReliabilityPolicy, message: Any) -> bool:
        """A reliable publisher's message comes through both subscriptions."""
        try:
            header = getattr(message, "header", None)
        except SensingError:
            return False
        mark = header if header and seconds(header.stamp) else message
        if mark is message and self.link.type in _BULKY:
            return False  # too large to keep and compare, and a repeat does no harm
        twin = (_BEST_EFFORT if reliability == _RELIABLE else _RELIABLE, mark)
        if twin in self._unpaired:
            self._unpaired.remove(twin)
            return True
        self._unpaired.append((reliability, mark))
        return False
