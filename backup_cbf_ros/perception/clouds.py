"""A cloud reduced to its nearest obstacle at each bearing, so that it costs no more than a scan."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.backlog import Steps, finish
from backup_cbf_ros.perception.coordinates import FARTHEST, Coordinates
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.readings import Cloud, SensingError
from backup_cbf_ros.perception.settings import SensorSettings

_LOOKED = 2 * FARTHEST**2  # in place of a square, for a point outside the height band


class _Bearings:
    """`least` is the square of the distance to each bin's nearest point that is off the robot."""

    def __init__(self, mount: Array, layout: MountedBeams, settings: SensorSettings) -> None:
        self._mount, self._layout = np.array(mount, dtype=np.float64, order="C"), layout
        self._band = [height - mount[2, 3] for height in settings.height]
        self.least = np.full(layout.fan.count + 2, np.inf)  # the last is the kernel's own

    def add(self, cloud: Coordinates, first: int, end: int) -> float:
        """Take these points in, and give the greatest square of a distance among them."""
        layout = self._layout
        if not layout.fan.kernels:
            return self._add(cloud.copy(first, end, np.float64))
        body = layout.footprint.outer_radius, layout.footprint.corners
        square: float = layout.fan.kernels.nearest_by_bearing(
            *(cloud.places(), first, end, self._mount, *self._band),
            *(*body, len(layout.footprint.polygon), layout.fan.count, _LOOKED, self.least),
        )
        return square

    def _add(self, points: Array) -> float:
        fan, footprint, (low, high) = self._layout.fan, self._layout.footprint, self._band
        with np.errstate(invalid="ignore", over="ignore"):
            x, y, z = self._mount[:3, :3] @ points
            square = x * x + y * y
        valid = np.flatnonzero((square > 0) & (square < FARTHEST**2))  # NaN or 0 is no return
        offsets = np.empty(len(valid), dtype=np.complex128)
        offsets.real, offsets.imag, z, square = x[valid], y[valid], z[valid], square[valid]
        keys, beams = np.where((z >= low) & (z <= high), square, _LOOKED), fan.beams_at(offsets)
        nearer = np.flatnonzero(keys < self.least[beams])
        nearer = nearer[~hull.contains(footprint, offsets[nearer] + fan.origin)]
        np.minimum.at(self.least, beams[nearer], keys[nearer])
        return float(square.max(initial=0.0))


def sweep_cloud(
    cloud: Cloud, mount: Array, layout: MountedBeams, settings: SensorSettings
) -> Sweep:
    """`sweep_in_slices`, all at once."""
    return finish(sweep_in_slices(Coordinates.of(cloud), mount, layout, settings))


def sweep_in_slices(
    cloud: Coordinates, mount: Array, layout: MountedBeams, settings: SensorSettings
) -> Steps[Sweep]:
    """Keep the height band, mask the robot, and take the nearest return in each bin.

    A cloud does not say where it looked. Unless the settings do, a bearing counts as seen as far
    as the cloud's farthest point, if it has a point at any height: the floor's will do.
    """
    fan, bearings, farthest = layout.fan, _Bearings(mount, layout, settings), 0.0
    for first, end in cloud.slices(compiled=bool(layout.fan.kernels)):
        if first:
            yield
        farthest = max(farthest, bearings.add(cloud, first, end) ** 0.5)
    if not farthest:
        allow_empty(cloud.count, bool(settings.field_of_view and settings.range), settings)

    least = bearings.least[:-1]
    nearest, looked = np.sqrt(np.where(least < _LOOKED, least, np.inf)), least < np.inf
    nearest[0], nearest[-1] = min(nearest[0], nearest[-1]), np.inf  # a full turn, by rounding
    near, far = settings.range or (0.0, farthest)
    measured = np.minimum(nearest, far) * (layout.in_view if settings.field_of_view else looked)
    measured[-1] = 0.0
    free = fan.bridge(measured, settings.max_gap) * layout.in_view
    hit = np.isfinite(nearest[:-1])
    return Sweep(nearest[:-1], hit, np.zeros_like(hit), measured, free, near, far)


def allow_empty(count: int, declared: bool, settings: SensorSettings) -> None:
    """Refuse a cloud with no return among `count` points, unless the view is `declared` open."""
    if declared and (settings.empty_is_free or (count and settings.nan_is_free)):
        return
    key = settings.key
    what = "holds no information: every point is NaN or zero" if count else "is empty"
    view = "" if declared else f", and give {key}.field_of_view and {key}.range"
    raise SensingError(
        f"it {what}. If that means open ground, as it does after ground removal, set "
        f"{key}.empty_is_free to true{view}"
    )
