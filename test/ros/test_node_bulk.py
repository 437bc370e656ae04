"""Messages of many megabytes: the control thread neither copies nor reads one in a single go."""

import array
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField

from backup_cbf_ros.perception.coordinates import SLICE
from backup_cbf_ros.perception.messages import read_cloud, read_grid
from backup_cbf_ros.perception.readings import SensingError
from backup_cbf_ros.ros.cdr import read_in_place
from support.graph import ERROR, OK
from support.lockstep import Lockstep
from support.ros_messages import odometry, stamp, twist

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def cloud(count, frame="camera"):
    """A round wall 3 m away."""
    angles = np.linspace(0, 2 * np.pi, count)
    points = np.column_stack([3 * np.cos(angles), 3 * np.sin(angles), 0 * angles + 0.3])
    fields = [PointField(name=n, offset=4 * i, datatype=7, count=1) for i, n in enumerate("xyz")]
    message = PointCloud2(height=1, width=count, fields=fields, point_step=12, row_step=12 * count)
    message.header.frame_id, message.data = frame, array.array("B", points.astype("<f4").tobytes())
    return message


def grid(side, frame="odom"):
    message = OccupancyGrid(data=array.array("b", [100] + [0] * (side - 1)) * side)
    message.header.frame_id, message.info.resolution = frame, 0.0625
    message.info.width = message.info.height = side
    message.info.origin.position.x = message.info.origin.position.y = -2.0
    return message


def as_bytes(message):
    return np.frombuffer(serialize_message(message), np.uint8).copy()


@pytest.mark.parametrize("frame", ["", *("büro_camera"[:n] for n in range(1, 9))])
def test_the_fields_are_those_that_rclpy_wrote_at_any_alignment(frame):
    points, cells = cloud(5, frame), grid(3, frame)
    points.header.stamp = stamp(12.5)
    read = read_in_place(PointCloud2, content := as_bytes(points))
    assert (read.header.stamp.sec, read.header.stamp.nanosec) == (12, 500_000_000)
    assert np.shares_memory(read.data, content) and read_cloud(read).frame == frame
    assert read_cloud(read).points.tolist() == read_cloud(points).points.tolist()
    ours, theirs = read_grid(read_in_place(OccupancyGrid, as_bytes(cells))), read_grid(cells)
    assert repr(ours) == repr(theirs)


def test_any_bytes_are_read_or_refused():
    rng, content = np.random.default_rng(0), as_bytes(cloud(5))
    for cut in range(len(content) - 4):
        with pytest.raises(SensingError, match="cannot be decoded"):
            read_cloud(read_in_place(PointCloud2, content[:cut]))
    refused = 0
    for _ in range(500):
        spoilt = np.where(rng.random(len(content)) < 0.02, rng.integers(256), content)
        try:
            read_cloud(read_in_place(PointCloud2, spoilt.astype(np.uint8)))
        except SensingError:
            refused += 1
    assert 100 < refused < 490


def pages_touched(pid):
    """By the control thread alone, for the first time."""
    return int(Path(f"/proc/{pid}/task/{pid}/stat").read_text().rpartition(")")[2].split()[7])


def test_the_control_thread_copies_no_map(graph):
    node = graph.start({"config": "diff_drive", "map.topic": "map"})
    graph.stream(Odometry, "state", odometry())
    graph.stream(Twist, "cmd_in", twist(0.1))
    graph.record(Twist, "cmd_out")
    graph.report(ERROR, "map never came")
    before, large = pages_touched(node.pid), grid(4000)
    graph.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(large)
    graph.report(OK)
    assert pages_touched(node.pid) - before < len(large.data) / 4096 / 4
    assert node.stop() == 0 and "Traceback" not in node.log


def test_a_large_cloud_is_read_between_the_cycles(graph):
    camera = {"scan.type": "sensor_msgs/msg/PointCloud2", "scan.mount": [0.0] * 6}
    graph.start({"config": "diff_drive", "use_sim_time": True, "filter.compile": False, **camera})
    sim = Lockstep(graph, graph.record(Twist, "cmd_out"), period=0.02, start=5.0)
    sim.connect({"state": Odometry, "cmd_in": Twist, "scan": PointCloud2})

    def speed():
        return sim.step(lambda now: {"state": odometry(at=now), "cmd_in": twist(0.1)}).linear.x

    # It has more slices than there are cycles in its timeout. While the clock stands, they go on.
    message, reasons = cloud(40 * SLICE[False]), []
    for cycle in range(100):
        if speed() == 0.1:
            break
        if cycle % 10 == 0:
            sim.publish({"scan": message})
        reasons.append(graph.next(graph.reports).text)
    assert speed() == 0.1 and any("scan is still being read" in each for each in reasons)
