"""The subscriptions to `state` and `cmd_in`."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from backup_cbf_ros.robots.messages import MessageLayout
from backup_cbf_ros.robots.robot import Translator
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.messages import has_header, seconds, template
from backup_cbf_ros.ros.wiring import Link
from backup_cbf_ros.runtime.fields import BadMessageError, OtherJointsError, reader
from backup_cbf_ros.runtime.joint_merger import JointMerger
from backup_cbf_ros.runtime.pairing import POSE_TYPE, TWIST_TYPE, Pairing
from backup_cbf_ros.runtime.watchdog import Watchdog

# Only the newest message is of any use. Best effort is the least: it follows the publishers.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Publishers of different joints share a topic, and must not push each other's messages out.
_SHARED = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)


class Input(ABC):
    """Takes each message of one topic to its watchdog, and calls `on_good` after a usable one."""

    def __init__(
        self,
        layout: MessageLayout,
        watchdog: Watchdog,
        clock: NodeClock,
        translator: Translator | None,
        on_good: Callable[[float], None],
    ) -> None:
        self.watchdog, self._layout = watchdog, layout
        self.frame = ""  # of the newest message
        self._clock, self._on_good = clock, on_good
        self._translator = translator if layout.is_translated else None
        self._stamp = 0.0
        self._readers = {}
        self._merger: JointMerger | None = None
        for variant in layout.variants:
            empty = template(variant, writable=False)
            self._readers[type(empty)] = reader(variant.fields), has_header(empty)

    def receive(self, message: Any) -> None:
        """The subscription's callback."""
        read, is_stamped = self._readers[type(message)]
        now, age, restamped, self.frame = self._clock.now(), 0.0, True, ""
        if is_stamped:
            header = message.header
            self.frame, age = header.frame_id, self._clock.age(header.stamp)
            if stamp := seconds(header.stamp):
                restamped, self._stamp = stamp != self._stamp, stamp
        try:
            if self._merger:
                values, age = self._merger.add(message, now, age, self.watchdog.timeout)
            else:
                values = read(message)
            values = self._converted(values, now, age)
        except OtherJointsError as defect:
            if self.watchdog.values(now) is None:
                self.watchdog.reject(str(defect), now)
            return
        except BadMessageError as defect:
            self.watchdog.reject(str(defect), now)
            return
        self.watchdog.receive(values, now, age, self._clock.is_simulated, restamped=restamped)
        if self.watchdog.fault(now) is None:
            self._on_good(now)

    @abstractmethod
    def _converted(self, values: list[float], now: float, age: float) -> list[float]:
        """A message's values in the model's terms."""


class StateInput(Input):
    """The robot's state."""

    base_frame = ""  # of the newest message
    fields: list[float]  # likewise, as they were read

    def subscriptions(
        self, twist_topic: str | None
    ) -> Iterator[tuple[Link, Callable[[Any], None]]]:
        """`state`, and any `twist_topic` beside it, each with its callback."""
        if not twist_topic:
            if JointMerger.suits(self._layout.fields):
                self._merger = JointMerger(self._layout.fields)
            yield Link.of("state", self._layout, _SHARED if self._merger else NEWEST), self.receive
            return
        pairing = Pairing()
        (self._readers[SimpleNamespace],) = self._readers.values()
        yield Link("state", POSE_TYPE, "", NEWEST), lambda m: self._take(pairing.add_pose(m))
        yield Link(twist_topic, TWIST_TYPE, "", NEWEST), lambda m: self._take(pairing.add_twist(m))

    def _take(self, pair: Any) -> None:
        if pair:
            self.receive(pair)

    def receive(self, message: Any) -> None:
        self._clock.timeline.hear_robot(time.monotonic())
        self.base_frame = getattr(message, "child_frame_id", "")
        super().receive(message)

    def _converted(self, values: list[float], now: float, age: float) -> list[float]:
        self.fields = values
        if self._translator is None:
            return values
        return self._translator.state_from_odometry(values, now - max(age, 0.0))


class CommandInput(Input):
    """The legacy command."""

    def _converted(self, values: list[float], now: float, age: float) -> list[float]:
        return self._translator.command_from_twist(values) if self._translator else values
