"""Small recordings of one drive, as a rosbag2, a ROS 1 bag and a CARMEN log.

The robot drives along x at 0.5 m/s for 4 s, and ends touching a wall at x = 2.2.
"""

import copy
import math
import sqlite3
from contextlib import closing

import numpy as np
from rosbags import rosbag1
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from backup_cbf_ros.replay.logs import open_log
from backup_cbf_ros.replay.player import replay

DEFINITIONS = {
    "ackermann_msgs/msg/AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\n"
    "float32 speed\nfloat32 acceleration\nfloat32 jerk",
    "ackermann_msgs/msg/AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
    "nav2_msgs/msg/CostmapMetaData": "builtin_interfaces/Time map_load_time\n"
    "builtin_interfaces/Time update_time\nstring layer\nfloat32 resolution\nuint32 size_x\n"
    "uint32 size_y\ngeometry_msgs/Pose origin",
    "nav2_msgs/msg/Costmap": "std_msgs/Header header\nCostmapMetaData metadata\nuint8[] data",
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "tf/msg/tfMessage": "geometry_msgs/TransformStamped[] transforms",
    "vendor_msgs/msg/Battery": "float32 volts",
}
STORE, ROS1_STORE = get_typestore(Stores.ROS2_HUMBLE), get_typestore(Stores.ROS1_NOETIC)
for name, text in DEFINITIONS.items():
    for store in (STORE, ROS1_STORE):
        store.register(get_types_from_msg(text, name))
START = 1_700_000_000.0
TIMES = np.arange(41) / 10


def make(kind, **fields):
    return STORE.types[kind.replace("/", "/msg/")](**fields)


def header(stamp, frame):
    sec, nanosec = divmod(round(stamp * 1e9), 10**9)
    time = make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    return make("std_msgs/Header", stamp=time, frame_id=frame)


def vector(x=0.0, kind="Vector3"):
    return make(f"geometry_msgs/{kind}", x=x, y=0.0, z=0.0)


def quaternion(yaw):
    return make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def twist(speed):
    return make("geometry_msgs/Twist", linear=vector(speed), angular=vector())


def odometry(time, stamp):
    pose = make("geometry_msgs/Pose", position=vector(time / 2, "Point"), orientation=quaternion(0))
    return make(
        "nav_msgs/Odometry",
        header=header(stamp, "odom"),
        child_frame_id="base_link",
        pose=make("geometry_msgs/PoseWithCovariance", pose=pose, covariance=np.zeros(36)),
        twist=make("geometry_msgs/TwistWithCovariance", twist=twist(0.5), covariance=np.zeros(36)),
    )


def wall_ranges(time, bearings, nothing):
    facing = np.cos(bearings)
    return np.where(facing > 0.3, (2.2 - time / 2) / np.maximum(facing, 0.3), nothing)


def laser_scan(time, stamp):
    """From a scanner that is turned to the left."""
    ranges = wall_ranges(time, np.radians(np.arange(360) + 90), math.inf).astype(np.float32)
    return make(
        "sensor_msgs/LaserScan",
        header=header(stamp, "laser"),
        angle_min=0.0,
        angle_max=math.radians(359),
        angle_increment=math.radians(1),
        time_increment=0.0,
        scan_time=0.1,
        range_min=0.05,
        range_max=12.0,
        ranges=ranges,
        intensities=ranges[:0],
    )


def point_cloud(time, stamp):
    points = np.array([[y, time / 2 - 2.2, 0.3] for y in np.arange(-3, 3, 0.02)], dtype="<f4")
    fields = [
        make("sensor_msgs/PointField", name=name, offset=4 * i, datatype=7, count=1)
        for i, name in enumerate("xyz")
    ]
    return make(
        "sensor_msgs/PointCloud2",
        header=header(stamp, "laser"),
        height=1,
        width=len(points),
        fields=fields,
        is_bigendian=False,
        point_step=12,
        row_step=points.nbytes,
        data=points.view(np.uint8).ravel(),
        is_dense=True,
    )


def drive_messages(sensor=laser_scan, start=START):
    """(topic, seconds into the recording, message). The mount comes last of all."""
    entries = []
    for time in TIMES:
        entries.append(("/odom", time, odometry(time, start + time)))
        entries.append(("/lidar", time + 0.01, sensor(time, start + time)))
        entries.append(("/cmd_vel", time + 0.02, twist(0.5)))
    return [*entries, ("/tf_static", 4.03, mount())]


def mount(yaw=math.pi / 2, stamp=0.0, kind="tf2_msgs/TFMessage"):
    link = make(
        "geometry_msgs/TransformStamped",
        header=header(stamp, "base_link"),
        child_frame_id="laser",
        transform=make("geometry_msgs/Transform", translation=vector(), rotation=quaternion(yaw)),
    )
    return make(kind, transforms=[link])


def write_bag(path, entries, storage="MCAP", compression=None):
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage])
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, time, message in sorted(entries, key=lambda entry: entry[1]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            raw = STORE.serialize_cdr(message, kind)
            writer.write(connections[topic], round(START * 1e9) + round(time * 1e9), raw)
    return path


def write_humble_bag(path, entries):
    """In SQLite, with no message definitions."""
    file = write_bag(path, entries, "SQLITE3") / f"{path.name}.db3"
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("DROP TABLE message_definitions")
        database.execute("UPDATE schema SET schema_version = 3")
    return path


def write_ros1_bag(path, entries, compression=None):
    """With sequence numbers, and with the leading slash that ROS 1's drivers give a frame."""
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        connections = {}
        for topic, time, message in sorted(copy.deepcopy(entries), key=lambda entry: entry[1]):
            kind = message.__msgtype__
            for part in getattr(message, "transforms", [message]):
                if old := getattr(part, "header", None):
                    part.header = ROS1_STORE.types[old.__msgtype__](
                        7, old.stamp, f"/{old.frame_id}"
                    )
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=ROS1_STORE)
            raw = ROS1_STORE.serialize_ros1(message, kind)
            writer.write(connections[topic], round(START * 1e9) + round(time * 1e9), raw)
    return path


def carmen_text(kinds=("ODOM", "FLASER")):
    lines = ["# CARMEN Logfile", "PARAM robot_frontlaser_offset 0.0 0 host 0"]
    for time in TIMES:
        pose, tail = f"{time / 2:.3f} 0 0", f"{100 + time:.2f} host {time:.2f}"
        ranges = wall_ranges(time, np.radians(np.arange(-90, 91)), 81.91)
        beams = "181 " + " ".join(f"{value:.3f}" for value in ranges)
        fields = {
            "ODOM": f"{pose} 0.5 99.0 0",
            "FLASER": f"{beams} {pose} {pose}",
            "ROBOTLASER1": f"0 {-math.pi / 2} {math.pi} {math.pi / 180} 81.9 0.01 0 {beams} "
            f"2 7 7 {pose} {pose} 0.5 0 0.5 0.3 1000000",
        }
        lines += [f"{kind} {fields[kind]} {tail}" for kind in kinds]
    return "\n".join(lines) + "\n"


def play(path, config, **topics):
    with open_log(path, config, topics) as log:
        return replay(log), log.notes


def assert_acts_only_near_the_wall(trace):
    """It passes the first 2.5 s, and then brakes for the wall."""
    times, altered = trace["time"][:, 0], np.array(trace.causes) != ""
    assert not altered[(times > 0.15) & (times < 2.5)].any()
    assert altered[times > 3.6].all() and times[-1] > 3.9
    assert trace["sent"][-1, 0] < 0.4
    first = np.flatnonzero(altered & (times > 2.5))[0]
    assert trace.causes[first] == "obstacle" and abs(trace["obstacle"][first, 0] - 2.2) < 0.01
