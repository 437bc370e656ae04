"""Speed zones, a speed mask and exclusion zones, each placed in the state's frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.obstacles.speed_limits import Limited, SpeedZone
from backup_cbf_ros.perception.exclusion import Exclusion
from backup_cbf_ros.perception.frames import flatten
from backup_cbf_ros.perception.messages import frame_name
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.perception.readings import OCCUPIED, Grid, SensingError
from backup_cbf_ros.perception.settings import AreaSettings, MaskSettings, SensingSettings
from backup_cbf_ros.perception.whereabouts import Whereabouts


@dataclass(frozen=True)
class _Placed:
    """Limits that are given in a frame at `pose`."""

    inner: Limited
    pose: Pose

    @property
    def name(self) -> str:
        return self.inner.name

    @property
    def is_goal(self) -> bool:
        return self.inner.is_goal

    def limits(self, points: Any) -> Array:
        return self.inner.limits(self.pose.inward(points))

    def is_within(self, reach: float, place: complex) -> bool:
        return self.inner.is_within(reach, self.pose.inward(place))


class SpeedMask:
    """A `grid` that is read as Nav2's speed filter reads it, by these `settings`."""

    name, is_goal = "speed_mask", False

    def __init__(self, grid: Grid, settings: MaskSettings) -> None:
        self._grid, self._corner = grid, Pose(complex(*grid.origin[:2]), grid.origin[2])
        values = np.arange(256).astype(np.int8)  # so that a cell of -1 indexes its own entry
        limits = settings.base + settings.multiplier * values.astype(float)
        is_limit = (values > 0) & (values <= OCCUPIED) & (limits > 0)
        if settings.full_speed:
            is_limit &= limits <= 100
            limits *= settings.full_speed / 100
        self._limits = np.where(is_limit, limits, np.inf)

    def limits(self, points: Any) -> Array:
        cells, places = self._grid.cells, self._corner.inward(points) / self._grid.resolution
        is_on = (places.imag >= 0) & (places.imag < cells.shape[0])
        is_on &= (places.real >= 0) & (places.real < cells.shape[1])
        places = np.where(is_on, places, 0)
        values = cells[places.imag.astype(np.intp), places.real.astype(np.intp)].astype(np.int8)
        return np.where(is_on, self._limits[values], np.inf)

    def is_within(self, reach: float, place: complex) -> bool:
        return True


class Areas:
    """A limit that cannot be placed is a fault. An exclusion zone that cannot is only lifted.

    Attributes:
        limits: As of the last `follow`.
        exclusions: The same.
        advice: A sentence for each exclusion zone that is lifted.
    """

    def __init__(self, where: Whereabouts) -> None:
        self._where = where
        self._grid: Grid | str = ""  # or why there is none
        self._held: dict[AreaSettings, tuple[Pose, float]] = {}  # where each last was, and when
        self.limits: list[Limited] = []
        self.exclusions: list[Exclusion] = []
        self.advice: list[str] = []

    def retune(self, settings: SensingSettings) -> None:
        """Take up new keys."""
        self._settings = settings
        self._held = {key: held for key, held in self._held.items() if key in settings.areas}
        self.replace_mask(self._grid)

    def replace_mask(self, grid: Grid | str) -> None:
        """Take a new speed mask, or the reason why one cannot be used."""
        self._grid, keys = grid, self._settings.speed_mask
        self._mask = SpeedMask(grid, keys) if keys and isinstance(grid, Grid) else None

    def clear(self) -> None:
        """Forget where the zones were."""
        self._held = {}

    def follow(self, now: float) -> str | None:
        """Place them all at the time `now`, and give the fault if there is one."""
        self.limits, self.exclusions, self.advice, fault = [], [], [], None
        for area in self._settings.areas:
            try:
                self._add(area, self._place(area, now))
            except SensingError as error:
                if area.excludes:
                    self.advice.append(f"{area.key} ignores nothing: {error}")
                else:
                    fault = f"{area.key} cannot be placed: {error}"
        if keys := self._settings.speed_mask:
            try:
                self.limits.append(self._placed_mask(keys, now))
            except SensingError as error:
                fault = f"speed_mask {error}"
        return fault

    def of_sensor(self, name: str) -> Sequence[Exclusion]:
        """The exclusion zones that hold for the sensor of this `name`."""
        return [
            each for each in self.exclusions if not each.area.sensors or name in each.area.sensors
        ]

    def _add(self, area: AreaSettings, placed: tuple[Pose, bool]) -> None:
        pose, is_carried = placed
        if area.excludes:
            self.exclusions.append(Exclusion(area, pose, is_carried))
        if area.max_speed:
            zone = SpeedZone(
                area.key, area.max_speed, None if is_carried else area.zone, area.excludes
            )
            self.limits.append(_Placed(zone, pose))

    def _place(self, area: AreaSettings, now: float) -> tuple[Pose, bool]:
        """Its frame on the robot, if it is fixed to that, or else in the state's frame."""
        where = self._where
        frame = frame_name(area.frame) or where.base_frame
        if (mount := where.tree.fixed_link(where.base_frame, frame)) is not None:
            return flatten(mount), True
        try:
            self._held[area] = where.place(frame, now), now
        except SensingError:
            # A dock's marker drops out of view at the last, and the dock stays where it was.
            if (
                area not in self._held
                or now - self._held[area][1] > self._settings.transform_timeout
            ):
                raise
        return self._held[area][0], False

    def _placed_mask(self, keys: MaskSettings, now: float) -> Limited:
        if not (self._mask and isinstance(self._grid, Grid)):
            raise SensingError(self._grid or f"never came: nothing was received on '{keys.topic}'")
        frame = frame_name(keys.frame) or self._grid.frame
        try:
            pose = self._where.place(frame, now) if frame and self._where.frame else Pose()
        except SensingError as error:
            raise SensingError(
                f"cannot be placed: {error}. Run localisation, or set speed_mask.frame"
            ) from None
        return _Placed(self._mask, pose)
