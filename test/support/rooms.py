"""A real filter with its surroundings, a record of what they hand it, and messages with no ROS."""

import math
from types import SimpleNamespace as Fields

import numpy as np

from backup_cbf_ros.config import config_from_values
from backup_cbf_ros.perception.readings import Scan
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, drive
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.surroundings import build_surroundings

ROUND = {
    "rate": 20.0,
    "system.model": "diff_drive",
    "robot.radius": 0.2,
    "robot.max_speed": 1.0,
    "robot.max_turn_rate": 2.0,
    "robot.braking": 1.0,
    "robot.turn_braking": 5.0,
    "robot.backups": ["straight"],
    "scan.mount": [0.0] * 6,
    "filter.compile": False,  # these runs are short, and each shape would compile anew
}
BOX = {"robot.radius": None, "robot.footprint": [0.3, 0.2, -0.3, 0.2, -0.3, -0.2, 0.3, -0.2]}
CLOUD = {"scan.type": "sensor_msgs/msg/PointCloud2"}
BEARINGS = np.radians(np.arange(-180, 180))


def configured(*changes):
    """ROUND with these changes, where None removes a key."""
    values = dict(ROUND)
    for change in changes:
        values |= change
    return config_from_values({key: value for key, value in values.items() if value is not None})


class Robot(SafetyFilter):
    def __init__(self, *changes):
        super().__init__(configured(*changes))
        self.world = build_surroundings(self)

    def set_obstacles(self, points, unseen=None):
        super().set_obstacles(points, unseen)
        self.points, self.frontier = points @ [1, 1j], unseen @ [1, 1j]

    def restrict(self, lower, upper):
        super().restrict(lower, upper)
        self.lower, self.upper = lower.tolist(), upper.tolist()

    def look(self, reading, time=0.0, pose=(0.0, 0.0, 0.0), sensor="scan"):
        self.world.add_pose(time, pose, "odom", "base_link")
        self.world.add_message(sensor, reading, time)
        return self.world.update(time)

    def gap_to(self, point):
        return np.abs(self.points - point).min(initial=math.inf)


def drive_with(change, world, driver, seconds, rewrite=None, start=(0.0, 0.0, 0.0), **lidar):
    """A closed loop in which `rewrite(time, scan)` plays the lidar's driver: (trip, results)."""
    config = configured(change)
    guard = Filtered(config)
    if rewrite:
        add = guard.add_scan
        guard.add_scan = lambda time, reading: add(time, rewrite(time, reading))
    trip = drive(config, world, start, driver, guard, seconds, Conditions(lidar=Lidar(**lidar)))
    return trip, guard.results


def scan(*returns, rest=math.inf, degrees=360, range_min=0.05, range_max=10.0, **more):
    """One beam a degree about straight ahead. A return is (degrees, range) or (from, to, range)."""
    ranges = np.full(degrees, rest, dtype=float)
    for *span, value in returns:
        ranges[np.arange(span[0], span[-1] + 1) + degrees // 2] = value
    return Scan(ranges, -math.radians(degrees // 2), math.radians(1), range_min, range_max, **more)


def xyz(x=0.0, y=0.0, z=0.0):
    return Fields(x=x, y=y, z=z)


def turned(yaw):
    return Fields(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def transforms(*links, at=None):
    """A TFMessage from (parent, child, x, y, yaw), stamped if `at` is given."""
    stamp = {} if at is None else {"stamp": Fields(sec=int(at), nanosec=round(at % 1 * 1e9))}
    return Fields(
        transforms=[
            Fields(
                header=Fields(frame_id=parent, **stamp),
                child_frame_id=child,
                transform=Fields(translation=xyz(x, y), rotation=turned(yaw)),
            )
            for parent, child, x, y, yaw in links
        ]
    )


def cloud_message(points, kind="<f4", rows=1, row_padding=0):
    """A PointCloud2 with an intensity ahead of its coordinates, which are out of order."""
    table = np.zeros(len(points), [("i", "u2"), ("z", kind), ("x", kind), ("y", kind)])
    table["x"], table["y"], table["z"] = np.reshape(points, (-1, 3)).T
    lines = [row.tobytes() + b"\xff" * row_padding for row in np.split(table, rows)]
    datatype = 7 if kind.endswith("4") else 8
    return Fields(
        header=Fields(frame_id="lidar"),
        height=rows,
        width=len(points) // rows,
        fields=[Fields(name=n, offset=table.dtype.fields[n][1], datatype=datatype) for n in "xyz"],
        is_bigendian=kind.startswith(">"),
        point_step=table.itemsize,
        row_step=len(lines[0]),
        data=b"".join(lines),
    )


def grid_message(cells, resolution=0.05, origin=(0.0, 0.0, 0.0), frame="odom"):
    pose = Fields(position=xyz(*origin[:2]), orientation=turned(origin[2]))
    info = Fields(height=len(cells), width=len(cells[0]), resolution=resolution, origin=pose)
    return Fields(header=Fields(frame_id=frame), info=info, data=np.ravel(cells).astype(np.int8))
