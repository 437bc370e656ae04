"""A simulated planar lidar."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.world import World


@dataclass(frozen=True)
class Lidar:
    """Its beams are spread evenly about its own x axis, and all fire at once."""

    rate: float = 10.0  # Hz
    beams: int = 360
    field_of_view: float = 2 * math.pi
    range_min: float = 0.05  # m
    range_max: float = 8.0
    noise: float = 0.01  # m, one standard deviation

    def scan(self, world: World, pose: Vector, mount: Vector, rng: np.random.Generator) -> Scan:
        """What it reads on a robot at (x, y, yaw), mounted level at (x, y, z, roll, pitch, yaw)."""
        origin = complex(pose[0], pose[1]) + complex(mount[0], mount[1]) * cmath.exp(1j * pose[2])
        increment = self.field_of_view / self.beams
        first = (increment - self.field_of_view) / 2
        bearings = pose[2] + mount[5] + first + increment * np.arange(self.beams)
        ranges = world.ranges(origin, bearings, self.range_max)
        ranges += rng.normal(0.0, self.noise, self.beams)
        ranges[ranges < self.range_min] = -math.inf  # REP 117
        ranges[ranges > self.range_max] = math.inf
        return Scan(ranges, first, increment, self.range_min, self.range_max)
