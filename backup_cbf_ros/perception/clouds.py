"""A cloud reduced to its nearest obstacle at each bearing, so that it costs no more than a scan."""

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.fan import Sweep
from backup_cbf_ros.perception.layout import MountedBeams
from backup_cbf_ros.perception.readings import Cloud, SensingError
from backup_cbf_ros.perception.settings import SensorSettings

_CHUNK = 16_384  # points at a time, which stay in the processor's cache
_FARTHEST = 1000.0  # m


def sweep_cloud(
    cloud: Cloud, mount: Array, layout: MountedBeams, settings: SensorSettings
) -> Sweep:
    """Keep the height band, mask the robot, and take the nearest return in each bin.

    A cloud does not say where it looked. Unless the settings do, a bearing counts as seen as far
    as the cloud's farthest point, if it has a point at any height: the floor's will do.
    """
    fan, (low, high) = layout.fan, settings.height
    declared = bool(settings.field_of_view and settings.range)
    nearest, looked = np.full(fan.count + 1, np.inf), np.zeros(fan.count + 1, dtype=bool)
    farthest, any_return = 0.0, False
    rotation = mount[:3, :3]
    for start in range(0, len(cloud.points), _CHUNK):
        with np.errstate(invalid="ignore", over="ignore"):
            x, y, z = rotation @ cloud.points[start : start + _CHUNK].T.astype(np.float64)
            square = x * x + y * y
        valid = (square > 0) & (square < _FARTHEST**2)  # drivers write NaN or 0 for no return
        any_return = any_return or bool(valid.any())
        in_band = (z >= low - mount[2, 3]) & (z <= high - mount[2, 3])
        used = np.flatnonzero(valid & in_band if declared else valid)
        offsets = np.empty(len(used), dtype=np.complex128)
        offsets.real, offsets.imag, distances = x[used], y[used], np.sqrt(square[used])
        off_robot = np.ones(len(used), dtype=bool)
        close = distances < layout.footprint.outer_radius + abs(fan.origin)
        off_robot[close] = ~hull.contains(layout.footprint, offsets[close] + fan.origin)
        beams, obstacle = fan.beams_at(offsets), off_robot & in_band[used]
        np.minimum.at(nearest, beams[obstacle], distances[obstacle])
        looked[beams[off_robot]] = True
        farthest = max(farthest, float(distances.max(initial=0.0)))
    if not any_return:
        allow_empty(len(cloud.points), declared, settings)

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
