"""The subscriptions to scans, clouds, a map and transforms."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.perception.feed import MAX_FRAMES
from backup_cbf_ros.perception.settings import CLOUD_TYPE
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.inputs import StateInput
from backup_cbf_ros.ros.messages import message_class
from backup_cbf_ros.ros.wiring import Link
from backup_cbf_ros.runtime.health import Level, Notice
from backup_cbf_ros.runtime.watchdog import Watchdog

_GRID, _TRANSFORMS = "nav_msgs/msg/OccupancyGrid", "tf2_msgs/msg/TFMessage"
_MANY = 100  # as tf2 has it: many publishers share its topics
_CLOUDS = 4  # queued, for cameras that share a topic: each is megabytes


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Sensors:
    """Places each reading on the node's time axis and hands it to the surroundings."""

    def __init__(self, world: Surroundings, problem: Problem, clock: NodeClock) -> None:
        self.world, self._clock = world, clock
        self._pose = problem.model.body.pose if problem.model.body else ()
        self.notices: list[Notice] = []
        self._watchdogs = [Watchdog(each.name, each.timeout) for each in world.settings.sensors]

    def subscriptions(self) -> Iterator[tuple[Link, Callable[[Any], None]]]:
        """Each topic to subscribe to, with its callback."""
        world, settings = self.world, self.world.settings
        for sensor, watchdog in zip(settings.sensors, self._watchdogs, strict=True):
            # Sensors that share a topic may publish at once, and must not displace each other.
            depth = _CLOUDS if sensor.type == CLOUD_TYPE else 2 * MAX_FRAMES
            qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
            link = Link(sensor.topic, sensor.type, f"{sensor.key}.type", qos)
            yield link, partial(self._receive, watchdog)
        if settings.map_topic:
            yield Link(settings.map_topic, _GRID, "", _latched(1)), world.add_map_message
        if self._can_hear_transforms():
            # The busy topic is heard only when needed; the other may yet place a second lidar.
            trees = [("tf_static", _latched(_MANY)), ("tf", QoSProfile(depth=_MANY))]
            for name, qos in trees if settings.needs_transforms else trees[:1]:
                for topic in (name, f"/{name}"):
                    take = partial(self._receive_transforms, name == "tf_static", topic != name)
                    yield Link(topic, _TRANSFORMS, "", qos, optional=True), take

    def add_pose(self, state: StateInput, now: float) -> None:
        """Record where the robot was when its newest state was measured."""
        if values := state.watchdog.values(now):
            pose = [values[i] for i in self._pose]
            self.world.add_pose(state.watchdog.measured_at, pose, state.frame, state.base_frame)

    def sense(self, now: float) -> str | None:
        """Bring the filter's obstacles up to date, and give the fault if there is one."""
        fault = self.world.update(now)
        if fault:
            for watchdog in self._watchdogs:
                if watchdog.is_arriving(now) and (cause := watchdog.fault(now)):
                    return cause  # a bad stamp, which makes a live sensor look silent
        return fault

    def _receive(self, watchdog: Watchdog, message: Any) -> None:
        now = self._clock.now()
        watchdog.receive((), now, self._clock.age(message.header.stamp), self._clock.is_simulated)
        if watchdog.fault(now) is None:
            self.world.add_message(watchdog.name, message, watchdog.measured_at)

    def _receive_transforms(self, static: bool, shared: bool, message: Any) -> None:
        arrival = self._clock.now(), self._clock.age
        self.world.add_transforms(message, static, arrival=arrival, shared=shared)

    def _can_hear_transforms(self) -> bool:
        try:
            message_class(_TRANSFORMS, "/tf_static")
        except ConfigError as error:
            advice = "give each sensor's mount, such as scan.mount, and a map in odometry's frame"
            if self.world.settings.needs_transforms:
                self.notices.append(Notice(Level.OK, f"{error}: {advice}"))
            return False
        return True
