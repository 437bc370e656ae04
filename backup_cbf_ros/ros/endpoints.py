"""Publishers and subscriptions that come and go, to suit the peers on their topic."""

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from backup_cbf_ros.ros.bulk import BulkSubscription


class Form(NamedTuple):
    """What two ends must agree on."""

    type: str
    reliability: ReliabilityPolicy


class Annex:
    """A second node with a context of its own, as DDS gives a topic one type in each context.

    It is made only once a topic has peers of two types.
    """

    def __init__(self, main: Node) -> None:
        self.main = main
        self.bulky: list[BulkSubscription] = []  # whose threads must end before the node does
        self._node: Node | None = None
        self._executor: SingleThreadedExecutor | None = None

    @property
    def name(self) -> str:
        """Its name, in the main node's namespace."""
        return f"{self.main.get_name()}_other_type"

    @property
    def exists(self) -> bool:
        """Whether it has been made."""
        return self._node is not None

    def node(self) -> Node:
        """The second node."""
        if self._node is None:
            context = Context()
            context.init([], initialize_logging=False, domain_id=self.main.context.get_domain_id())
            self._node = Node(
                self.name,
                context=context,
                namespace=self.main.get_namespace(),
                enable_rosout=False,
                start_parameter_services=False,
            )
            self._executor = SingleThreadedExecutor(context=context)
            self._executor.add_node(self._node)
        return self._node

    def poll(self) -> None:
        """Take in what its subscriptions have heard."""
        if self._node and self._executor:
            for _ in list(self._node.subscriptions):
                self._executor.spin_once(timeout_sec=0.0)

    def close(self) -> None:
        """Leave the graph."""
        for each in self.bulky:
            each.close()
        for each in self.bulky:
            each.thread.join()
        if self._node and self._executor:
            self._executor.shutdown()
            self._node.destroy_node()
            self._node.context.try_shutdown()


class Endpoints:
    """Our ends of one topic, one for each form. `create(node, form)` makes one."""

    def __init__(self, annex: Annex, create: Callable[[Node, Form], Any], first: Form) -> None:
        self._annex, self._create = annex, create
        self.open = {first: create(annex.main, first)}
        self._hosts = {first: annex.main}
        self._usual_type = first.type
        self.failure = ""  # why a wanted form is not open

    @property
    def type(self) -> str:
        """The type to wait with while there is no peer: the one last in use."""
        return next(iter(self.open)).type if self.open else self._usual_type

    def keep(self, wanted: set[Form]) -> None:
        """Close and open ends to leave those wanted. A change of type takes two calls."""
        before, self.failure = dict(self._hosts), ""
        for form in before.keys() - wanted:
            host, end = self._hosts.pop(form), self.open.pop(form)
            if isinstance(end, BulkSubscription):
                end.close()
            elif not host.destroy_publisher(end):
                host.destroy_subscription(end)
        for form in sorted(wanted - self.open.keys()):
            try:
                host = self._host_for(form)
                # A closed end holds on to its type until the executor has let go of it.
                if all(old.type == form.type for old in before if before[old] is host):
                    self.open[form], self._hosts[form] = self._create(host, form), host
            except RuntimeError as error:
                self.failure = f"cannot be opened as {form.type}: {error}"

    def _host_for(self, form: Form) -> Node:
        for other, host in self._hosts.items():
            if other.type == form.type:
                return host
        main = self._annex.main
        return self._annex.node() if main in self._hosts.values() else main
