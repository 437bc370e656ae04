"""What a multirotor's sensors see, handed to the filter each cycle."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.frames import from_mount, from_quaternion
from backup_cbf_ros.perception.kinds import KINDS, SensorKind
from backup_cbf_ros.perception.messages import Transform
from backup_cbf_ros.perception.settings import SCANNER_TYPES, SensingSettings
from backup_cbf_ros.perception.surroundings import Surroundings
from backup_cbf_ros.perception.transforms import TransformTree
from backup_cbf_ros.robots.multirotor.airspace import AirspaceConstraint, airspace_of
from backup_cbf_ros.robots.multirotor.recent import BEARINGS
from backup_cbf_ros.robots.multirotor.sensor import AirborneSensor

_LEVEL, _BASE = "level", "base"  # the frame under the vehicle with its heading, and its own
_BLANK = (
    "all that a lidar saw vanished at once, so the last of it is kept until the vehicle climbs or "
    "descends: has it died?"
)


class Airborne(Surroundings):
    """The planar pose is followed as a base's is. The height and the lean go on top of it."""

    def __init__(
        self,
        safety: Any,
        settings: SensingSettings,
        tuned: Callable[[], SensingSettings] | None = None,
    ) -> None:
        self._airspace: AirspaceConstraint = safety.constraint(AirspaceConstraint)
        self._leans = TransformTree(math.inf)
        super().__init__(safety, settings, tuned)

    @property
    def warnings(self) -> tuple[str, ...]:
        is_blank = any(each.has_gone_blank for each in self._airborne())
        return super().warnings + (_BLANK,) * is_blank

    def reset(self) -> None:
        super().reset()
        self._leans.outdate()

    def add_pose(
        self, time: float, pose: Sequence[float], frame: str = "", base_frame: str = ""
    ) -> None:
        """As for a base, but `pose` is x, y and z, and then the attitude.

        That is a quaternion's x, y, z and w, or roll, pitch and yaw, or a level vehicle's yaw.
        """
        if len(pose) not in (4, 6, 7):
            raise ValueError(f"a multirotor's pose has 7, 6 or 4 values, not {len(pose)}")
        if not math.isfinite(time + sum(pose)):
            return
        angles = [0.0] * (6 - len(pose)) + list(pose[3:])
        matrix = (
            from_quaternion(pose[:3], angles) if len(pose) == 7 else from_mount([0, 0, 0, *angles])
        )
        if matrix is None:
            return
        yaw, roll = (math.atan2(*matrix[at]) for at in (([1, 0], 0), (2, [1, 2])))
        pitch = -math.asin(min(max(matrix[2, 0], -1.0), 1.0))
        super().add_pose(time, (pose[0], pose[1], yaw), frame, base_frame)
        (cr, sr), (cp, sp) = ((math.cos(a / 2), math.sin(a / 2)) for a in (roll, pitch))
        lean = 0.0, 0.0, float(pose[2]), sr * cp, cr * sp, -sr * sp, cr * cp
        self._leans.add(Transform(_LEVEL, _BASE, lean, None), time, static=False, shared=False)

    def _kind(self, message_type: str) -> SensorKind:
        assert message_type in SCANNER_TYPES
        source = partial(AirborneSensor, self._placing, self._heights)
        return KINDS[message_type]._replace(source=source)

    def _measure(self, settings: SensingSettings) -> Envelope:
        spec = airspace_of(self._safety.problem)
        vehicle, state = spec.vehicle, np.zeros(6)
        state[3] = speed = vehicle.max_speed
        stop = float(self._safety.backup_trajectory(state, "hover")[-1, 0])
        sight = spec.radius + spec.margin + stop + speed * (self._latency() + 1.0)
        figures = spec.margin, 2 * speed + 5.0, vehicle.max_turn_rate, sight, 0.0
        return Envelope(Footprint(spec.radius), *figures, None, None, (0.0, stop))

    def _hand_over(self, now: float) -> None:
        sensors, airspace, spec = self._airborne(), self._airspace, self._airspace.spec
        points = np.concatenate([np.zeros((0, 4)), *(each.recent.points for each in sensors)])
        has_height = points[:, 3] > 0
        airspace.replace(points[has_height, :3], points[~has_height, :2])
        sight = np.max([np.zeros(BEARINGS), *(each.recent.sight() for each in sensors)], axis=0)
        standoff = spec.radius + spec.margin + self._safety.settings.margin
        speeds = spec.vehicle.speed_to_stop_in(np.maximum(sight - standoff, 0.0), self._latency())
        airspace.seen_speeds = np.maximum(speeds, self.settings.unseen_speed).tolist()

    def _latency(self) -> float:
        settings = self._safety.settings
        oldest = max((each.timeout for each in self.settings.sensors), default=0.0)
        return settings.delay + settings.period + oldest

    def _airborne(self) -> list[AirborneSensor]:
        return [each for each in self._sensors() if isinstance(each, AirborneSensor)]

    def _placing(self, time: float) -> Array:
        position, yaw = self._where.poses.at(time)
        lean = self._leans.find(_LEVEL, _BASE, time)
        assert lean is not None
        return from_mount([position.real, position.imag, 0.0, 0.0, 0.0, yaw]) @ lean

    def _heights(self) -> tuple[float, float]:
        """What lies under the floor is the ground, on which the vehicle must be able to land."""
        spec = self._airspace.spec
        return spec.floor, spec.ceiling + spec.radius
