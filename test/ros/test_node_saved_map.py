"""A map file, as the running node reads it."""

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from PIL import Image

from support.graph import WARN
from support.ros_messages import odometry, twist

SAVED = """\
image: room.png
mode: trinary
resolution: 0.05
origin: [-2.0, -2.0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
"""


def test_open_grey_is_reported_and_a_blue_zone_is_kept_out_of(graph, tmp_path):
    image = Image.new("RGB", (80, 80), (254, 254, 254))
    image.paste((205, 205, 205), (0, 0, 10, 80))
    image.paste((63, 72, 204), (60, 0, 80, 80))  # from x = 1
    image.save(tmp_path / "room.png")
    (tmp_path / "room.yaml").write_text(SAVED)
    keys = {"map.file": tmp_path / "room.yaml", "map.frame": "odom"}
    node = graph.start({"config": "diff_drive", "map.unknown_is_occupied": True, **keys})
    outputs = graph.record(Twist, "cmd_out")
    state = graph.stream(Odometry, "state", odometry())
    graph.stream(Twist, "cmd_in", twist(0.2, 0.0))
    graph.report(WARN, "pass", "free_thresh")
    assert node.log.count("free_thresh") == 1
    graph.next(outputs, lambda output: output == twist(0.2, 0.0))
    state.message = odometry(x=1.2)
    graph.next(graph.reports, lambda report: "recover" in report.text)
