"""The heartbeat by which Nav2's lifecycle manager knows that an active node is alive."""

import uuid

from rclpy.node import Node

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.messages import message_class

HEARTBEAT = 0.1  # s
_TIMEOUT = 4.0  # s, the usual one; only shown to whoever reads the topic
_DEPTH = 5


class Bond:
    """Only speaks. A manager that dies is no reason to stop guarding, so its beat is not heard."""

    def __init__(self, node: Node, clock: NodeClock) -> None:
        self._clock, self._publisher = clock, None
        try:
            kind = message_class("bond/msg/Status", "Nav2's lifecycle manager")
        except ConfigError as error:
            node.get_logger().warning(
                f"{error}: install it, or set that manager's bond_timeout to 0.0"
            )
            return
        # Made now, since the manager allows only two seconds between activation and a beat.
        self._publisher = node.create_publisher(kind, "bond", _DEPTH)
        self._status = kind(
            id=node.get_name(), heartbeat_period=HEARTBEAT, heartbeat_timeout=_TIMEOUT
        )

    def hold(self, is_held: bool) -> None:
        """Form a new bond, or break the present one."""
        if self._publisher and is_held != self._status.active:
            self._status.active = is_held
            if is_held:
                self._status.instance_id = str(uuid.uuid4())
            self._publish()

    def beat(self) -> None:
        """Call this on the control thread, so that a cycle that hangs breaks the bond."""
        if self._publisher and self._status.active:
            self._publish()

    def _publish(self) -> None:
        assert self._publisher
        self._clock.stamp(self._status.header)
        self._publisher.publish(self._status)
