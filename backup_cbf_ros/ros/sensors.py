"""The subscriptions to sensors, maps, neighbours, a footprint and transforms."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.timer import Timer

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.perception.footprints import FOOTPRINT_TYPES
from backup_cbf_ros.perception.kinds import KINDS
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.ros.clock import NodeClock
from backup_cbf_ros.ros.inputs import NEWEST, StateInput
from backup_cbf_ros.ros.messages import message_class
from backup_cbf_ros.ros.slices import Slices
from backup_cbf_ros.ros.wiring import Link
from backup_cbf_ros.runtime.health import Level, Notice
from backup_cbf_ros.runtime.neighbours import NeighbourWatch
from backup_cbf_ros.runtime.tracks import track_figures
from backup_cbf_ros.runtime.watchdog import Watchdog

_GRID, _TRANSFORMS = "nav_msgs/msg/OccupancyGrid", "tf2_msgs/msg/TFMessage"
_ODOMETRY = "nav_msgs/msg/Odometry"
_EXPLAINED = 2  # silent neighbours, so that a whole fleet does not flood the diagnostics
_MANY = 100  # as tf2 has it: many publishers share its topics


def _latched(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Sensors:
    """Places each reading on the node's time axis and hands it to the surroundings."""

    def __init__(self, world: Surroundings, config: Config, clock: NodeClock) -> None:
        self.world, self._clock = world, clock
        self._pose = partial(config.robot.pose, config.problem.model)
        self._neighbours = NeighbourWatch(world)
        self._place, self._frame = 0j, ""  # of the newest state
        self._why_no_transforms = ""
        self._slices: Slices | None = None
        self._watchdogs = [Watchdog(each.name, each.timeout) for each in world.settings.sensors]

    @property
    def has_tracks(self) -> bool:
        """Whether the configuration looks for anything that moves."""
        return self.world.settings.motion.has_tracks

    def work_in_slices(
        self, period: float, every: Callable[[float, Callable[[], None]], Timer]
    ) -> None:
        """Let no cycle wait for a large reading or map. The arguments are those of `Slices`."""
        self._slices = Slices(self.world.backlog, self._clock, period, every)

    def drop_own_odometry(self, resolve: Callable[[str], str]) -> None:
        """A fleet shares one file, in which this robot is one of the neighbours."""
        for each in self.world.settings.motion.neighbours:
            if resolve(each.topic) == resolve("state"):
                self._neighbours.drop(each.name)

    def subscriptions(self) -> Iterator[tuple[Link, Callable[[Any], None]]]:
        """Each topic to subscribe to, with its callback."""
        world, settings = self.world, self.world.settings
        for i, sensor in enumerate(settings.sensors):
            qos = QoSProfile(
                depth=KINDS[sensor.type].queue, reliability=ReliabilityPolicy.BEST_EFFORT
            )
            key, is_on = f"{sensor.key}.type", partial(self._is_on, i)
            yield (
                Link(sensor.topic, sensor.type, key, qos, is_heeded=is_on),
                partial(self._receive, i),
            )
        if settings.map_topic:
            yield Link(settings.map_topic, _GRID, "", _latched(1)), world.add_map_message
        if settings.speed_mask and settings.speed_mask.topic:
            yield Link(settings.speed_mask.topic, _GRID, "", _latched(1)), world.add_speed_mask
        if topic := settings.footprint_topic:
            usual, *others = FOOTPRINT_TYPES
            link = Link(topic, usual, "", NEWEST, optional=True, other_types=tuple(others))
            yield link, self._receive_footprint
        for name, neighbour in self._neighbours.heeded.items():
            link = Link(neighbour.topic, _ODOMETRY, "", NEWEST, is_remote=True)
            yield link, partial(self._receive_neighbour, name)
        if self._can_hear_transforms():
            # The busy topic is heard only when needed; the other may yet place a second lidar.
            for name, qos in (("tf_static", _latched(_MANY)), ("tf", QoSProfile(depth=_MANY))):
                is_static = name == "tf_static"
                for topic in (name, f"/{name}"):
                    link = Link(topic, _TRANSFORMS, "", qos, optional=True)
                    yield (
                        link if is_static else replace(link, is_wanted=self._needs_tf),
                        partial(self._receive_transforms, is_static, topic != name),
                    )

    def add_pose(self, state: StateInput, now: float) -> None:
        """Record where the robot was when its newest state was measured."""
        if state.watchdog.values(now):
            pose = self._pose(state.fields)
            self.world.add_pose(state.watchdog.measured_at, pose, state.frame, state.base_frame)
            self._place, self._frame = complex(*pose[:2]), frame_name(state.frame)

    def sense(self, now: float) -> str | None:
        """Bring the filter's obstacles up to date, and give the fault if there is one."""
        fault = self.world.update(now)
        if self._slices:
            self._slices.resume(now)
        if fault:
            for i, watchdog in enumerate(self._watchdogs):
                if self._is_on(i) and watchdog.is_arriving(now) and (cause := watchdog.fault(now)):
                    return cause  # a bad stamp, which makes a live sensor look silent
        return fault and self._neighbours.explained(fault, now)

    def ages(self, now: float) -> dict[str, float]:
        """Seconds since each sensor's last reading, and one figure for all the neighbours."""
        ages = self.world.ages(now)
        if neighbours := self._neighbours.ages(now):
            ages["oldest_neighbour"] = max(neighbours.values())
        return ages

    def figures(self) -> dict[str, str]:
        """The tracks, for the diagnostics."""
        return track_figures(self.world.tracks, self._place) if self.has_tracks else {}

    def silent_topics(self, now: float) -> list[str]:
        """Those of the first few neighbours that are not heard."""
        silent = self._neighbours.silent(now)[:_EXPLAINED]
        return [self._neighbours.heeded[name].topic for name in silent]

    def notices(self, now: float) -> list[Notice]:
        """Why neighbours are refused, and whether transforms are missed."""
        neighbours = self._neighbours
        refusals = [text for n in neighbours.silent(now) if (text := neighbours.refusal(n, now))]
        notices = [Notice(Level.WARN, text) for text in refusals[:_EXPLAINED]]
        if why := self._why_no_transforms:
            if self.world.settings.needs_transforms:
                fix = "give each sensor's mount, such as scan.mount, and a map in odometry's frame"
                notices.append(Notice(Level.OK, f"{why}: {fix}"))
            if self._frame and set(neighbours.frames.values()) - {"", self._frame}:
                notices.append(Notice(Level.OK, f"{why}: it places a neighbour in another frame"))
        return notices

    def _needs_tf(self) -> bool:
        settings = self.world.settings
        return bool(
            settings.needs_transforms or settings.footprint_topic or self._neighbours.heeded
        )

    def _is_on(self, index: int) -> bool:
        return self.world.settings.sensors[index].enabled

    def _receive(self, index: int, message: Any) -> None:
        now, watchdog = self._clock.now(), self._watchdogs[index]
        watchdog.timeout = self.world.settings.sensors[index].timeout
        watchdog.receive((), now, self._clock.age(message.header.stamp), self._clock.is_simulated)
        if watchdog.fault(now) is None:
            self.world.add_message(watchdog.name, message, watchdog.measured_at)

    def _receive_neighbour(self, name: str, message: Any) -> None:
        now, age = self._clock.now(), self._clock.age(message.header.stamp)
        self._neighbours.receive(name, message, now, age, self._clock.is_simulated)

    def _receive_footprint(self, message: Any) -> None:
        age = self._clock.age(message.header.stamp) if hasattr(message, "header") else 0.0
        self.world.add_footprint(message, self._clock.now() - age)

    def _receive_transforms(self, static: bool, shared: bool, message: Any) -> None:
        arrival = self._clock.now(), self._clock.age
        self.world.add_transforms(message, static, arrival=arrival, shared=shared)

    def _can_hear_transforms(self) -> bool:
        try:
            message_class(_TRANSFORMS, "/tf_static")
        except ConfigError as error:
            self._why_no_transforms = str(error)
            return False
        return True
