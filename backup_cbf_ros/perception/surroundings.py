"""All that the robot knows of the space around it, handed to the filter each cycle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from backup_cbf_ros.obstacles.movers import MoverConstraint
from backup_cbf_ros.obstacles.points import PointConstraint
from backup_cbf_ros.perception.areas import Areas
from backup_cbf_ros.perception.backlog import Backlog
from backup_cbf_ros.perception.envelope import Envelope, measure
from backup_cbf_ros.perception.feed import Feed
from backup_cbf_ros.perception.footprints import FootprintFeed
from backup_cbf_ros.perception.guarded import Guarded
from backup_cbf_ros.perception.handover import Handover, scanners
from backup_cbf_ros.perception.kinds import KINDS, SensorKind
from backup_cbf_ros.perception.messages import frame_name, read_grid, read_odometry
from backup_cbf_ros.perception.motion.neighbours import Neighbours
from backup_cbf_ros.perception.motion.table import Track
from backup_cbf_ros.perception.motion.tools import scipy_tools
from backup_cbf_ros.perception.native import load_kernels
from backup_cbf_ros.perception.placed_map import PlacedMap
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.readings import Grid, Reading, SensingError
from backup_cbf_ros.perception.settings import SensingSettings
from backup_cbf_ros.perception.source import Source
from backup_cbf_ros.perception.whereabouts import Whereabouts

_LARGEST_COORDINATE = 1e8  # m


class Surroundings:
    """Feed it poses, readings and transforms, and call `update` before each cycle of the filter.

    Every time is in seconds on one clock. Bad data never raises: `update` reports it.

    Args:
        safety: The filter to supply with obstacles.
        settings: Its sensors and map. `build_surroundings` takes them from the configuration.
        tuned: Gives the settings as they are now: the same object until a live key changes.

    Attributes:
        backlog: Set its `is_sliced`, and `update` does only a slice of each large reading or map.
            Its `advance` does one more, for a caller that has time between two cycles.
    """

    def __init__(
        self,
        safety: Guarded,
        settings: SensingSettings,
        tuned: Callable[[], SensingSettings] | None = None,
    ) -> None:
        self._safety, self._tuned = safety, tuned or (lambda: settings)
        self.backlog = backlog = Backlog()
        self._feeds = {
            s.name: Feed(s, settings, self._kind(s.type), backlog) for s in settings.sensors
        }
        self._where = Whereabouts(settings)
        self._map = PlacedMap(settings, self._where.tree, backlog)
        self._neighbours = Neighbours(settings.motion, self._where.tree)
        self._areas, self._handover = Areas(self._where), Handover(safety)
        self._footprints = FootprintFeed(self._where, safety.set_footprint)
        if settings.motion.enabled:
            scipy_tools()  # now, and not in a control cycle
        self._retune(settings)
        self.reset()

    def reset(self) -> None:
        """Forget all that has a time, as after a jump of the clock. Static links and map stay."""
        self._where.clear()
        self._neighbours.clear()
        self._areas.clear()
        self._handover.clear()
        for feed in self._feeds.values():
            feed.clear()
        self._now, self._changed = -math.inf, True

    def add_pose(
        self, time: float, pose: Sequence[float], frame: str = "", base_frame: str = ""
    ) -> None:
        """Record where the robot was.

        Args:
            time: When the pose was measured.
            pose: (x, y, yaw), in metres and radians. docs/multirotors.md has a multirotor's.
            frame: The state's frame, in which `pose` is given.
            base_frame: The frame whose pose it is; by default base_link.
        """
        x, y, yaw = pose
        if not (math.isfinite(time) and abs(x) + abs(y) + abs(yaw) < _LARGEST_COORDINATE):
            return
        new, poses, envelope = Pose(complex(x, y), float(yaw)), self._where.poses, self._envelope
        frame = frame_name(frame)
        if poses and time < poses.last_time - self.settings.pose_timeout:
            self.reset()
        elif poses and (
            frame != self._where.frame
            or poses.is_jump(time, new, envelope.speed, envelope.turn_rate)
        ):
            for sensor in self._sensors():
                sensor.jump(poses.last, new)
            self._handover.move(poses.last, new)
            self._where.jump(time)
            self._areas.clear()
            self._changed = True
        self._where.add_pose(time, new, frame, frame_name(base_frame))

    def add_scan(self, name: str, reading: Reading, time: float) -> None:
        """Take a `reading` of the sensor called `name`. Its first beam was measured at `time`."""
        self.add_message(name, reading, time)

    def add_message(self, name: str, message: Any, time: float) -> None:
        """As `add_scan`, with its `name` and `time`, for a `message` of the sensor's `type`."""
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

    def add_speed_mask(self, mask: Grid | Any) -> None:
        """Replace the speed mask with `mask`: a grid as for `add_map`, or an OccupancyGrid."""
        try:
            self._areas.replace_mask(mask if isinstance(mask, Grid) else read_grid(mask))
        except SensingError as error:
            self._areas.replace_mask(f"cannot be used: {error}")

    def add_footprint(self, message: Any, time: float) -> None:
        """Replace the footprint by a Polygon `message`, or by a PolygonStamped of this `time`."""
        self._footprints.add(message, time)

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
        self._where.add_transforms(message, static, arrival, shared)

    def ages(self, now: float) -> dict[str, float]:
        """Seconds from each sensor's latest reading until `now`: infinite if it never came."""
        return {name: feed.age(now) for name, feed in self._feeds.items()}

    @property
    def tracks(self) -> list[Track]:
        """The things that move, and the neighbours in reach, as of the last `update`."""
        sensors = scanners(self._sensors())
        return [each for s in sensors for each in s.tracker.tracks] + self._neighbours.tracks

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may hold the robot though it is no fault, each with the key that settles it."""
        parts = self._map, self._neighbours, self._footprints, self._handover
        return tuple(
            filter(None, [*self._unseen(), *self._areas.advice, *(p.advice for p in parts)])
        )

    def update(self, now: float) -> str | None:
        """Bring the filter up to the time `now`, and give the reason to brake if there is one."""
        safety, where = self._safety, self._where
        if now < self._now - self.settings.pose_timeout:
            self.reset()
        where.date_transforms(now)
        self._footprints.follow(self._envelope.footprint)
        self._now, settings = now, self._tuned()
        is_retuned = safety.problem is not self._tuning[0] or safety.settings is not self._tuning[1]
        if is_retuned or settings is not self.settings:
            self._retune(settings)
        fault, envelope, areas = None, self._envelope, self._areas
        if where.poses and (self._changed or settings.areas or settings.speed_mask):
            fault = areas.follow(now)
            safety.set_speed_limits(areas.limits)
        for name, feed in self._feeds.items():
            self._changed |= feed.update(where, envelope, now, areas.of_sensor(name))
            fault = fault or feed.fault(now)
        if not where.poses:
            return fault or "no pose has come, so obstacles cannot be placed"
        if settings.uses_map:
            before = self._map.points
            fault = self._map.follow(where.poses.last, where.frame, envelope, now) or fault
            self._changed |= self._map.points is not before
        lost = self._neighbours.follow(where.poses.last, where.frame, envelope, now)
        if self._changed:
            self._hand_over(now)
            safety.advise(PointConstraint.name, self._handover.advice or self._map.advice)
            safety.advise("unseen", "; ".join(self._unseen()))
        if self._changed or settings.motion.neighbours:
            self._handover.movers(self._sensors(), self.tracks, now)
            safety.advise(MoverConstraint.name, self._neighbours.advice)
        self._changed = False
        return fault or lost or self._footprints.fault

    def _retune(self, settings: SensingSettings) -> None:
        safety = self._safety
        self.settings, self._tuning = settings, (safety.problem, safety.settings)
        kernels = load_kernels(safety.settings.compile)  # built at the first call, in `__init__`
        self._envelope, self._changed = replace(self._measure(settings), kernels=kernels), True
        self._handover.retune(settings, self._envelope)
        self._areas.retune(settings)
        self._where.retune(settings)
        for each in settings.sensors:
            self._feeds[each.name].retune(each, settings)

    def _kind(self, message_type: str) -> SensorKind:
        return KINDS[message_type]

    def _measure(self, settings: SensingSettings) -> Envelope:
        return measure(self._safety, settings)

    def _hand_over(self, now: float) -> None:
        self._handover.obstacles(self._sensors(), self._map.points, self._where.poses.last, now)

    def _unseen(self) -> list[str]:
        return [advice for feed in self._feeds.values() if (advice := feed.advice)]

    def _sensors(self) -> list[Source]:
        return [sensor for feed in self._feeds.values() for sensor in feed.in_use]
