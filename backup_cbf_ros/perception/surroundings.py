"""All that the robot knows of the space around it, handed to the filter each cycle."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.obstacles.points import PointConstraint
from backup_cbf_ros.perception.envelope import measure
from backup_cbf_ros.perception.feed import Feed
from backup_cbf_ros.perception.guarded import Guarded
from backup_cbf_ros.perception.messages import (
    Transform,
    frame_name,
    read_grid,
    read_odometry,
    read_transforms,
)
from backup_cbf_ros.perception.motion.hiding import hiding_places
from backup_cbf_ros.perception.motion.neighbours import Neighbours
from backup_cbf_ros.perception.motion.table import Track, mover_rows
from backup_cbf_ros.perception.motion.tools import scipy_tools
from backup_cbf_ros.perception.placed_map import PlacedMap
from backup_cbf_ros.perception.plane import Pose, as_rows
from backup_cbf_ros.perception.poses import PoseHistory
from backup_cbf_ros.perception.readings import Cloud, Grid, Scan, SensingError
from backup_cbf_ros.perception.scans import nan_advice
from backup_cbf_ros.perception.sensor import JUMPED, Sensor
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.transforms import HISTORY, TransformTree
from backup_cbf_ros.perception.unseen import command_limits, frontier, sides_seen

_DEFAULT_BASE_FRAME = "base_link"  # REP 105
_LARGEST_COORDINATE = 1e8  # m
_ANOTHER_EPOCH = 1e6  # s between a stamp and the caller's time


class Surroundings:
    """Feed it poses, readings and transforms, and call `update` before each cycle of the filter.

    Every time is in seconds on one clock. Bad data never raises: `update` reports it.

    Args:
        safety: The filter to supply with obstacles.
        settings: Its sensors and map. `build_surroundings` takes them from the configuration.
    """

    def __init__(self, safety: Guarded, settings: SensingSettings) -> None:
        self.settings, self._safety = settings, safety
        self._tuning = safety.problem, safety.settings
        self._envelope = measure(safety, settings)
        self._feeds = {each.name: Feed(each, settings) for each in settings.sensors}
        longest = max((sensor.timeout for sensor in settings.sensors), default=0.0)
        self._poses = PoseHistory(longest + settings.pose_timeout)
        self._tree = TransformTree(settings.transform_timeout)
        self._undated: deque[tuple[Transform, bool]] = deque(maxlen=10_000)
        self._frame, self._base_frame = "", _DEFAULT_BASE_FRAME
        self._map = PlacedMap(settings, self._tree)
        self._neighbours = Neighbours(settings.motion, self._tree)
        if settings.motion.enabled:
            scipy_tools()  # now, and not in a control cycle
        self._sides: list[bool] = []  # as the filter was last told
        self.reset()

    def reset(self) -> None:
        """Forget all that has a time, as after a jump of the clock. Static links and map stay."""
        self._poses.clear()
        self._tree.outdate()
        self._neighbours.clear()
        for feed in self._feeds.values():
            feed.clear()
        self._jump_time = self._now = -math.inf
        self._changed = True

    def add_pose(
        self, time: float, pose: Sequence[float], frame: str = "", base_frame: str = ""
    ) -> None:
        """Record where the robot was.

        Args:
            time: When the pose was measured.
            pose: (x, y, yaw), in metres and radians.
            frame: The state's frame, in which `pose` is given.
            base_frame: The frame whose pose it is; by default base_link.
        """
        x, y, yaw = pose
        if not (math.isfinite(time) and abs(x) + abs(y) + abs(yaw) < _LARGEST_COORDINATE):
            return
        new, poses, envelope = Pose(complex(x, y), float(yaw)), self._poses, self._envelope
        frame = frame_name(frame)
        if poses and time < poses.last_time - self.settings.pose_timeout:
            self.reset()
        elif poses and (
            frame != self._frame or poses.is_jump(time, new, envelope.speed, envelope.turn_rate)
        ):
            self._jump(time, new)
        poses.add(time, new)
        self._frame, self._base_frame = frame, frame_name(base_frame) or _DEFAULT_BASE_FRAME

    def add_scan(self, name: str, reading: Scan | Cloud, time: float) -> None:
        """Take a `reading` of the sensor called `name`. Its first beam was measured at `time`."""
        self.add_message(name, reading, time)

    def add_message(self, name: str, message: Any, time: float) -> None:
        """As `add_scan`, with its `name` and `time`, for a LaserScan or PointCloud2 `message`."""
        self._feeds[name].add(message, time)

    def add_neighbour(
        self,
        name: str,
        time: float,
        position: Sequence[float],
        velocity: Sequence[float],
        frame: str = "",
    ) -> None:
        """Record where another robot was.

        Args:
            name: Its name under `neighbours`.
            time: When that was measured.
            position: (x, y) in metres.
            velocity: (x, y) in m/s, along the same axes.
            frame: The frame of both; by default the state's.
        """
        self._neighbours.add(name, time, complex(*position), complex(*velocity), frame_name(frame))

    def add_neighbour_message(self, name: str, message: Any, time: float) -> None:
        """As `add_neighbour`, with its `name` and `time`, for an Odometry `message`."""
        self._neighbours.add(name, time, *read_odometry(message))

    def drop_neighbour(self, name: str) -> None:
        """Heed the neighbour called `name` no longer, as when it is this robot itself."""
        self._neighbours.drop(name)

    def add_map(self, grid: Grid) -> None:
        """Replace the keep-out map with `grid`."""
        self._map.replace(grid)

    def add_map_message(self, message: Any) -> None:
        """The same for an OccupancyGrid `message`."""
        try:
            self.add_map(read_grid(message))
        except SensingError as error:
            self._map.refuse(error)

    def add_transforms(
        self,
        message: Any,
        static: bool = True,
        *,
        arrival: tuple[float, Callable[[Any], float]] | None = None,
        shared: bool = False,
    ) -> None:
        """Take links that place the sensors and the map.

        Args:
            message: A TFMessage, or anything with its attributes.
            static: Whether it came on `tf_static`, and so never grows old.
            arrival: The time, and a function that gives a stamp's age at that time. Without it,
                stamps are read on the caller's clock, or else count from the next `update`.
            shared: Whether it is from a topic that other robots may use too.
        """
        for transform in read_transforms(message):
            if static or transform.stamp is None:
                self._tree.add(transform, None, static, shared)
            elif arrival is None:
                self._undated.append((transform, shared))
            else:
                age = arrival[1](transform.stamp)
                time = arrival[0] - age if age > -HISTORY else -math.inf
                self._tree.add(transform, time, static, shared)

    def ages(self, now: float) -> dict[str, float]:
        """Seconds from each sensor's latest reading until `now`: infinite if it never came."""
        return {name: feed.age(now) for name, feed in self._feeds.items()}

    @property
    def tracks(self) -> list[Track]:
        """The things that move, and the neighbours in reach, as of the last `update`."""
        tracks = [track for sensor in self._sensors() for track in sensor.tracker.tracks]
        return tracks + self._neighbours.tracks

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may hold the robot though it is no fault, each with the key that settles it."""
        return tuple(
            filter(None, [*self._nan_sectors(), self._map.advice, self._neighbours.advice])
        )

    def update(self, now: float) -> str | None:
        """Bring the filter up to the time `now`, and give the reason to brake if there is one."""
        safety = self._safety
        if now < self._now - self.settings.pose_timeout:
            self.reset()
        self._now = now
        if safety.problem is not self._tuning[0] or safety.settings is not self._tuning[1]:
            self._tuning = safety.problem, safety.settings
            self._envelope, self._changed, self._sides = measure(safety, self.settings), True, []
        while self._undated:
            self._date(*self._undated.popleft(), now)
        fault = None
        for feed in self._feeds.values():
            self._changed |= feed.drop_departed(now)
            for sensor in feed.sensors.values():
                if sensor.is_waiting and abs(now - sensor.time) <= sensor.settings.timeout:
                    self._ingest(feed, sensor, now)
            fault = fault or feed.fault(now)
        if not self._poses:
            return fault or "no pose has come, so obstacles cannot be placed"
        if self.settings.uses_map:
            before = self._map.points
            fault = self._map.follow(self._poses.last, self._frame, self._envelope, now) or fault
            self._changed |= self._map.points is not before
            safety.advise(PointConstraint.name, self._map.advice)
        lost = self._neighbours.follow(self._poses.last, self._frame, self._envelope, now)
        if changed := self._changed:
            self._hand_over(now)
        if changed or self.settings.motion.neighbours:
            self._hand_over_movers(now)
        return fault or lost

    def _nan_sectors(self) -> list[str]:
        return [
            f"{name} has a sector of NaN, which counts as unseen. {nan_advice(feed.settings)}"
            for name, feed in self._feeds.items()
            if any(each.view and each.view.sweep.blind_by_nan for each in feed.sensors.values())
        ]

    def _sensors(self) -> list[Sensor]:
        return [sensor for feed in self._feeds.values() for sensor in feed.sensors.values()]

    def _date(self, transform: Transform, shared: bool, now: float) -> None:
        stamp = transform.stamp.sec + 1e-9 * transform.stamp.nanosec
        on_this_clock = stamp and -HISTORY < now - stamp < _ANOTHER_EPOCH
        self._tree.add(transform, stamp if on_this_clock else now, False, shared)

    def _jump(self, time: float, pose: Pose) -> None:
        """Odometry was reset, which outdates the readings and the localisation."""
        for sensor in self._sensors():
            sensor.jump(self._poses.last, pose)
        self._jump_time, self._changed = time, True
        self._poses.clear()
        self._undated.clear()
        self._tree.outdate(self._frame)

    def _ingest(self, feed: Feed, sensor: Sensor, now: float) -> None:
        poses, leeway = self._poses, self.settings.pose_timeout
        try:
            if not (poses and poses.first_time - leeway <= sensor.time <= poses.last_time + leeway):
                raise SensingError("there is no pose for the time when it was taken")
            if sensor.time < self._jump_time:
                raise SensingError(JUMPED)
            mount = feed.find_mount(sensor, self._tree, self._base_frame)
            sensor.convert(mount, poses, self._envelope, now)
            self._changed = True
        except SensingError as error:
            sensor.refusal = str(error)

    def _hand_over_movers(self, now: float) -> None:
        motion, sensors = self.settings.motion, self._sensors()
        suspects = mover_rows([each for s in sensors for each in s.tracker.bystanders], now, motion)
        if motion.hidden_speed:
            views = [sensor.view for sensor in sensors if sensor.view]
            corners = hiding_places(views, self._envelope, motion.hidden_speed)
            suspects = np.concatenate([suspects, corners])
        self._safety.set_movers(mover_rows(self.tracks, now, motion), suspects)
        self._safety.advise(MoverConstraint.name, self._neighbours.advice)

    def _hand_over(self, now: float) -> None:
        sensors, pose, envelope = self._sensors(), self._poses.last, self._envelope
        views = [sensor.view for sensor in sensors if sensor.view]
        for sensor in sensors:
            sensor.memory.prune(sensor.view, pose, envelope, now)
        remembered = [sensor.remembered for sensor in sensors]
        points = [*(view.points for view in views), *remembered, self._map.points]
        unseen = frontier(views, pose, envelope)
        self._safety.set_obstacles(as_rows(np.concatenate(points)), as_rows(unseen))
        self._safety.advise("unseen", "; ".join(self._nan_sectors()))
        if self._feeds and (sides := sides_seen(views)) != self._sides:
            self._sides = sides
            problem, speed = self._safety.problem, self.settings.unseen_speed
            self._safety.restrict(*command_limits(sides, problem, envelope, speed))
        self._changed = False
