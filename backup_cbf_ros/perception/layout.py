"""How a sensor's beams lie on the robot: all that stays the same from message to message."""

import math
from collections.abc import Sequence

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.perception import hull
from backup_cbf_ros.perception.envelope import Envelope
from backup_cbf_ros.perception.fan import BeamLayout
from backup_cbf_ros.perception.plane import Mask, Points, directions
from backup_cbf_ros.perception.readings import Scan, SensingError

_CLOUD_BINS = 1440  # a quarter of a degree: 2 mm either way at 1 m
_MOST_TILT = math.radians(10)


class MountedBeams:
    """A fan in the base frame, set against the footprint and the declared field of view."""

    def __init__(
        self, fan: BeamLayout, rays: Points, envelope: Envelope, view: Sequence[float]
    ) -> None:
        self.fan = fan
        self.rays = rays  # seen from above, so a little short of 1 if the scanner is tilted
        self.footprint = envelope.footprint
        self.exits, self.last_exits = hull.exits(self.footprint, fan.origin, rays)
        self.shares = np.linspace(0.0, 1.0, fan.count)  # of the way through a sweep
        probes = hull.probes(self.footprint, envelope.probe_offset)
        self.probe_beams = fan.beams_at(probes - fan.origin)
        self.in_view: Mask = np.ones(fan.count + 1, dtype=bool)
        if view:
            bearings = fan.start + fan.step * np.arange(fan.count + 1)
            self.in_view = (bearings - view[0]) % math.tau <= view[1] - view[0]


def scan_layout(
    scan: Scan, mount: Array, envelope: Envelope, view: Sequence[float]
) -> MountedBeams:
    """The layout of a scanner, which may be turned or upside down but must be about level."""
    count, upright = len(scan.ranges), mount[2, 2]
    if not (abs(scan.angle_min) < 100 and 1e-6 < abs(scan.angle_increment) < math.pi):
        raise SensingError(
            f"its angle_min ({scan.angle_min:g}) and angle_increment ({scan.angle_increment:g}) "
            "do not describe a scan"
        )
    if abs(scan.angle_increment) * (count - 1) > 1.1 * math.tau:
        raise SensingError("its beams span more than a full turn: are its angles in degrees?")
    if abs(upright) < math.cos(_MOST_TILT):
        raise SensingError(
            f"its mount is tilted by {math.degrees(math.acos(abs(upright))):.0f} degrees, more "
            f"than {math.degrees(_MOST_TILT):.0f}: publish it as a PointCloud2 with a height band"
        )
    beams = directions(scan.angle_min + scan.angle_increment * np.arange(count))
    x_axis, y_axis, _, origin = (mount[0] + 1j * mount[1]).tolist()
    rays = beams.real * x_axis + beams.imag * y_axis
    step = scan.angle_increment if upright > 0 else -scan.angle_increment
    fan = BeamLayout(origin, float(np.angle(rays[0])), step, count, envelope.kernels)
    return MountedBeams(fan, rays, envelope, view)


def cloud_layout(mount: Array, envelope: Envelope, view: Sequence[float]) -> MountedBeams:
    """A full circle of bearings about the sensor."""
    step = math.tau / _CLOUD_BINS
    fan = BeamLayout(complex(mount[0, 3], mount[1, 3]), 0.0, step, _CLOUD_BINS, envelope.kernels)
    return MountedBeams(fan, directions(np.arange(_CLOUD_BINS, dtype=float) * step), envelope, view)
