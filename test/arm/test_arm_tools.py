"""`simulate` and `replay` on an arm."""

import numpy as np
import pytest

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.shipped import find_config
from benchmarks.arm.robots import EXAMPLE
from support.arms import example
from support.bags import START, header, make, play, write_bag


def test_an_arm_that_takes_positions_is_simulated_by_its_velocities(tmp_path, capsys):
    text = find_config("arm").read_text().replace("  joints:", "  command: position\n      joints:")
    (path := tmp_path / "arm.yaml").write_text(text)
    assert main(["simulate", str(path), "-o", str(tmp_path / "run.png")]) == 0
    assert "UNSAFE" not in capsys.readouterr().out


@pytest.mark.parametrize("command", ["velocity", "position"])
def test_a_bag_with_a_gripper_on_the_same_topic_shows_where_it_would_have_acted(tmp_path, command):
    def joints(time, names, positions):
        arrays = {"position": np.array(positions), "velocity": np.zeros(0), "effort": np.zeros(0)}
        stamped = header(START + time, "")
        return (
            "/joint_states",
            time,
            make("sensor_msgs/JointState", header=stamped, name=names, **arrays),
        )

    layout, entries = make("std_msgs/MultiArrayLayout", dim=[], data_offset=0), []
    down = np.array([0, 0.55, 0, 0, 0])
    for time in np.arange(200) / 100:
        positions = EXAMPLE.home + time * down
        asked = down if command == "velocity" else positions + 0.01 * down
        entries += [
            joints(time, EXAMPLE.joints[::-1], positions[::-1]),
            (
                "/cmd_in",
                time + 0.001,
                make("std_msgs/Float64MultiArray", layout=layout, data=asked),
            ),
            joints(time + 0.002, ["grip"], [0.0]),
        ]
    trace, _ = play(write_bag(tmp_path / "bag", entries), example({"arm.command": command}).config)
    assert set(trace.modes[30:60]) == {"pass"}
    assert any("near the floor" in reason for reason in trace.reasons[60:])
