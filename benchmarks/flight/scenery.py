"""Things to fly into, and a lidar and a depth camera that lean with the vehicle."""

import math
from dataclasses import dataclass

import numpy as np

from backup_cbf_ros.perception.readings import Cloud, Scan
from benchmarks.flight.autopilots import Drone

LIDAR = {"scan.mount": [0.0, 0.0, 0.05, 0.0, 0.0, 0.0]}
CAMERA = {
    "sensors.camera.type": "sensor_msgs/msg/PointCloud2",
    "sensors.camera.mount": [0.1, 0.0, 0.0, 0.0, 0.0, 0.0],
    "sensors.camera.field_of_view": [-0.75, 0.75],
    "sensors.camera.range": [0.2, 12.0],
    "sensors.camera.nan_is_free": True,
}
_BEAMS, _LIDAR_RANGE, _CAMERA_RANGE, _NOISE = 720, 25.0, 12.0, 0.02


@dataclass
class Scenery:
    """Boxes over the ground at z = 0. Each row is a box's least x, y and z, then its greatest."""

    boxes: np.ndarray
    seed: int = 0

    def __post_init__(self) -> None:
        self.boxes, self._rng = np.array(self.boxes, float), np.random.default_rng(self.seed)

    def clearance(self, places: np.ndarray) -> np.ndarray:
        """Metres from each of `places` to the nearest box."""
        outside = np.maximum(
            self.boxes[:, :3] - places[:, None], places[:, None] - self.boxes[:, 3:]
        )
        return np.linalg.norm(np.maximum(outside, 0), axis=-1).min(axis=1)

    def scan(self, drone: Drone) -> Scan:
        angles = np.linspace(-math.pi, math.pi, _BEAMS, endpoint=False)
        rays = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        ranges = self._cast(drone, LIDAR["scan.mount"], rays, _LIDAR_RANGE)
        return Scan(ranges, -math.pi, math.tau / _BEAMS, 0.1, _LIDAR_RANGE)

    def cloud(self, drone: Drone) -> Cloud:
        across, up = np.meshgrid(np.linspace(-0.95, 0.95, 96), np.linspace(-0.6, 0.6, 60))
        rays = np.column_stack([np.ones(across.size), across.ravel(), up.ravel()])
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        ranges = self._cast(drone, CAMERA["sensors.camera.mount"], rays, _CAMERA_RANGE)
        return Cloud(rays * np.where(np.isfinite(ranges), ranges, np.nan)[:, None])

    def _cast(self, drone: Drone, mount: list[float], rays: np.ndarray, far: float) -> np.ndarray:
        origin = drone.state["x"] + drone.attitude.apply(mount[:3])
        ways = drone.attitude.apply(rays)[:, None] + 1e-12
        first, second = ((self.boxes[:, at : at + 3] - origin) / ways for at in (0, 3))
        enter, leave = np.minimum(first, second).max(-1), np.maximum(first, second).min(-1)
        ranges = np.where((enter > 0) & (enter < leave), enter, np.inf).min(axis=1)
        ground = np.where(ways[:, 0, 2] < 0, -origin[2] / ways[:, 0, 2], np.inf)
        ranges = np.minimum(ranges, ground) + _NOISE * self._rng.normal(size=len(rays))
        return np.where(ranges < far, ranges, np.inf)

    def sensing(self, world, every: int = 5, until: float = math.inf):
        """For `fly`: a pose in each cycle, and a reading of each sensor in `every` cycles."""

        def sense(time: float, drone: Drone) -> str | None:
            if time == 0:
                world.reset()
            world.add_pose(time, [*drone.state["x"], *drone.state["q"]])
            for each in world.settings.sensors:
                if round(time / 0.02) % every == 0 and time < until:
                    reading = self.scan(drone) if each.name == "scan" else self.cloud(drone)
                    world.add_scan(each.name, reading, time)
            return world.update(time)

        return sense
