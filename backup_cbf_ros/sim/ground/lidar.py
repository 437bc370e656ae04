"""A simulated planar lidar."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.sim.ground.world import World


@dataclass(frozen=True)
class Lidar:
    """Its beams are spread evenly about its own x axis."""

    rate: float = 10.0  # Hz
    beams: int = 360
    field_of_view: float = 2 * math.pi
    range_min: float = 0.05  # m
    range_max: float = 8.0
    noise: float = 0.01  # m, one standard deviation
    sweep: float = 0.0  # s that the beams take, one after another; 0 fires them all at once
    strays: int = 0  # false returns in each scan, as from dust
    stray_range: float = 1.0  # m: they are anywhere within this, and short of the true return

    def scan(self, world: World, pose: ArrayLike, mount: Vector, rng: np.random.Generator) -> Scan:
        """What it reads on a robot at (x, y, yaw), mounted level at (x, y, z, roll, pitch, yaw).

        Several poses, as rows, are spread evenly over the sweep.
        """
        poses, beams = np.atleast_2d(pose), np.arange(self.beams)
        x, y, yaw = poses[0, :3]
        if len(poses) > 1:
            knots = np.linspace(0, self.beams, len(poses))
            x, y, yaw = (np.interp(beams, knots, column) for column in poses.T[:3])
        origin = x + 1j * y + complex(mount[0], mount[1]) * np.exp(1j * yaw)
        increment = self.field_of_view / self.beams
        first = (increment - self.field_of_view) / 2
        ranges = world.ranges(origin, yaw + mount[5] + first + increment * beams, self.range_max)
        ranges += rng.normal(0.0, self.noise, self.beams)
        if self.strays:
            stray = rng.choice(self.beams, self.strays, replace=False)
            ranges[stray] = rng.random(self.strays) * np.minimum(ranges[stray], self.stray_range)
        ranges[ranges < self.range_min] = -math.inf  # REP 117
        ranges[ranges > self.range_max] = math.inf
        return Scan(
            ranges, first, increment, self.range_min, self.range_max, self.sweep / self.beams
        )
