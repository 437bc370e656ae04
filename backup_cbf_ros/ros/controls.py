"""How the node is operated: its switch, its lifecycle and its priority."""

from collections.abc import Callable

from rclpy.node import Node

from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.ros.bond import Bond
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.enable import EnableService
from backup_cbf_ros.runtime.health import Level, Notice
from backup_cbf_ros.runtime.priority import ask_for_priority
from backup_cbf_ros.runtime.switch import Duty, Switch


class Controls:
    """Make it last, on the control thread: a manager must find a node that is ready.

    `let_go` leaves the robot with its last command, as the node stops being active.
    """

    def __init__(
        self,
        node: Node,
        clock: NodeClock,
        switch: Switch,
        values: Values,
        let_go: Callable[[], None],
    ) -> None:
        self._switch, self._let_go = switch, let_go
        self.enable = EnableService(node, clock, switch)
        self.notices: list[Notice] = []
        self._bond: Bond | None = None
        if values["node.managed"]:
            from backup_cbf_ros.ros.lifecycle import Lifecycle  # no other node needs its messages

            self._bond = Lifecycle(node, clock, self._activate).bond
        if priority := values["node.realtime_priority"]:
            outcome = ask_for_priority(priority)
            if outcome.level is Level.OK:
                node.get_logger().info(outcome.text)
            else:
                self.notices.append(outcome)

    @property
    def heartbeat(self) -> Callable[[], None] | None:
        """What a managed node must call at each `bond.HEARTBEAT`."""
        return self._bond.beat if self._bond else None

    def close(self) -> None:
        """Let go of the robot, and tell a manager at once."""
        if self._switch.duty is not Duty.INACTIVE:
            self._let_go()
        if self._bond:
            self._bond.hold(False)

    def _activate(self, is_active: bool) -> None:
        if not is_active:
            self.close()
        self._switch.activate(is_active)
