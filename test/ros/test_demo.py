"""`backup-cbf demo`, run as a user runs it."""

import os
import pty
import re
import select
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor

import backup_cbf_ros
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.ros.demo import processes
from backup_cbf_ros.sim.figures import ORANGE

pytest.importorskip("rclpy")

DEMO = [sys.executable, "-m", "backup_cbf_ros", "demo"]


def environment(**more):
    paths = [os.environ.get("PYTHONPATH", ""), str(Path(backup_cbf_ros.__file__).parents[1])]
    return {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, paths)), **more}


def test_the_same_drive_is_safe_only_through_the_node(tmp_path):
    (tmp_path / "demo.png").write_text("mine")
    done = subprocess.run(
        DEMO, cwd=tmp_path, env=environment(), capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    without, with_filter = map(float, re.findall(r"closest approach (\S+) m", done.stdout))
    assert without < 0 < with_filter < 0.15
    assert re.search(r"^With the filter: no collision.* reached the goal", done.stdout, re.M)
    assert (tmp_path / "demo.png").read_text() == "mine"
    assert (tmp_path / "demo-2.png").read_bytes().startswith(b"\x89PNG")


def test_a_person_who_crosses_is_hit_only_without_the_node(tmp_path, capsys):
    assert main(["demo", "--person", "-o", str(tmp_path / "demo.gif")]) == 0
    out = capsys.readouterr().out
    assert "Without the filter: 1 collision" in out
    assert re.search(r"^With the filter: no collision.* reached the goal", out, re.M)
    heights = []
    with Image.open(tmp_path / "demo.gif") as animation:
        for index in (0, animation.n_frames // 3):
            animation.seek(index)
            error = np.array(animation.convert("RGB"), dtype=int) - ImageColor.getrgb(ORANGE)
            upper_panel = np.abs(error).max(axis=2)[: animation.height // 2] < 25
            heights.append(np.median(upper_panel.nonzero()[0]))
    assert heights[1] < heights[0] - 50  # the person has walked up the picture


def test_rviz_and_the_terminal_are_told_where_the_person_walks(graph):
    from geometry_msgs.msg import PointStamped, Twist
    from visualization_msgs.msg import Marker

    from backup_cbf_ros.ros.demo.teleop import Teleop
    from support.ros_messages import twist

    graph.start(command=(sys.executable, "-m", "backup_cbf_ros.ros.demo.robot", "--person"))
    places, drawings = graph.record(PointStamped, "person"), graph.record(Marker, "world")
    teleop = Teleop(graph.node)

    def near(drawing, y):
        return [p for p in drawing.points if abs(complex(p.x, p.y) - complex(6.5, y)) < 0.5]

    assert near(graph.next(drawings), -0.5)
    commands = graph.stream(Twist, "cmd_vel", twist(0.1))  # the person sets off with the robot
    graph.next(places, lambda place: place.point.y > 0.3)
    graph.next(drawings, lambda drawing: near(drawing, 1.0) and not near(drawing, -0.5))
    assert "".join(teleop.lines(24, 80)[3:]).count("P") == 1
    commands.message = twist()  # a robot in motion would wait for its next command before it ends
    graph.collect(places, 3)


@pytest.mark.parametrize(
    ("line", "changed", "words"),
    [
        ("braking: 2.0", "breaking: 2.0", "the safety_filter ended early"),
        # It takes the robot for 3 cm wide.
        ("0.216", "0.016", "the filtered robot was unsafe"),
        # It touches nothing, but may not steer round the first post.
        ("keep_curvature: false", "keep_curvature: true", "did not reach the goal"),
    ],
)
def test_it_fails_when_the_node_does(line, changed, words, tmp_path, monkeypatch, capsys):
    wrong = tmp_path / "jackal.yaml"
    wrong.write_text(processes.shipped_configs()["jackal"].read_text().replace(line, changed))
    monkeypatch.setattr(processes, "shipped_configs", lambda: {"jackal": wrong})
    assert main(["demo", "-o", str(tmp_path / "demo.png")]) == 1
    assert words in capsys.readouterr().err


def test_teleop_needs_a_terminal(capsys):
    assert main(["demo", "--teleop"]) == 2
    assert "needs a terminal" in capsys.readouterr().err


def test_a_person_at_full_stick_is_kept_safe(tmp_path):
    ours, theirs = pty.openpty()
    demo = subprocess.Popen(
        [*DEMO, "--teleop", "-o", "mine.gif"], stdin=theirs, stdout=theirs, stderr=theirs,
        cwd=tmp_path, env=environment(TERM="vt100", LINES="24", COLUMNS="80"),
    )  # fmt: skip

    def wait_for(pattern):
        seen, deadline = "", time.monotonic() + 200
        while not (found := re.search(pattern, seen)):
            assert time.monotonic() < deadline, seen[-2000:]
            if select.select([ours], [], [], 1)[0]:
                seen += os.read(ours, 65536).decode(errors="replace")
        return found

    try:
        wait_for("q: quit")
        os.write(ours, b"wwww")
        wait_for("obstacle")
        os.write(ours, b"q")
        assert float(wait_for(r"no collision, closest approach (\S+) m")[1]) > 0
        assert demo.wait(100) == 0
        assert (tmp_path / "mine.gif").read_bytes().startswith(b"GIF89a")
    finally:
        demo.kill()
        demo.wait()
        os.close(ours)
        os.close(theirs)
