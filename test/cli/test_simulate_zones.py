"""`simulate`, with zones and masks that tf would place."""

import csv

import numpy as np
import pytest

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.shipped import shipped_configs

ZONE = "polygon: [2.0, -3.0, 9.0, -3.0, 9.0, 3.0, 2.0, 3.0], max_speed: 0.3"
MASK = "{image: m.pgm, mode: raw, resolution: 6.0, origin: [2.0, -3.0, 0.0], negate: 0, "
MASK += "occupied_thresh: 1.0, free_thresh: 0.0}"
PERSON = ["--person", "-3", "3", "0", "0"]
BOTH = pytest.mark.parametrize("people", [[], PERSON], ids=["room", "person"])


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    """Drives a Jackal with more keys ahead, and gives its x, its speed and what was printed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.yaml").write_text(MASK)
    (tmp_path / "m.pgm").write_bytes(b"P5 1 1 255\n" + bytes([85]))  # 15% of 2 m/s

    def run(people, *keys):
        text = shipped_configs()["jackal"].read_text() + "".join(f"    {key}\n" for key in keys)
        (tmp_path / "mine.yaml").write_text(text)
        assert main(["simulate", "mine.yaml", "--command", "v=2", "--duration", "3", *people]) == 0
        with open("mine_run.csv", newline="") as table:
            x, v = np.array([(row["x"], row["v"]) for row in csv.DictReader(table)], float).T
        return x, v, capsys.readouterr().out

    return run


@BOTH
@pytest.mark.parametrize(
    ("key", "is_in_map"),
    [
        (f"speed_zones.z: {{{ZONE}, frame: map}}", True),
        (f"speed_zones.z: {{{ZONE}, frame: odom}}", False),
        (f"exclusion_zones.z: {{{ZONE}, frame: map}}", True),
        ("speed_mask.file: m.yaml", True),
    ],
)
def test_a_limit_in_odom_or_map_holds(simulate, people, key, is_in_map):
    x, v, out = simulate(people, key)
    assert v.max() > 1.0 and v[-1] == pytest.approx(0.3, abs=0.01)
    assert v[x + 0.254 > 2.0].max() < 0.35
    assert ("as if 'map' were the odometry frame" in out) == is_in_map


@BOTH
def test_what_only_ros_could_place_is_left_out_with_a_note(simulate, people):
    _, v, out = simulate(people, f"speed_zones.z: {{{ZONE}, frame: dock}}", "speed_mask.topic: m")
    assert v.max() == pytest.approx(2.0, abs=0.01)
    assert "speed_zones.z is left out: only tf can place 'dock'" in out
    assert "speed_mask is left out" in out and "backup:" not in out


def test_a_zone_for_a_sonar_is_left_out_with_it(simulate):
    sonar = "sensors.sonar.type: sensor_msgs/msg/Range"
    _, v, out = simulate(PERSON, sonar, f"exclusion_zones.z: {{{ZONE}, sensors: [sonar]}}")
    assert v.max() == pytest.approx(2.0, abs=0.01)
    assert "sensors.sonar is left out" in out and "exclusion_zones.z is left out" in out


def test_a_robot_that_a_fault_holds_is_told_why(simulate):
    _, _, out = simulate(PERSON, "sensors.rear: {mount: [0, 0, 0, 0, 0, 0], timeout: 0.01}")
    assert "backup:   at the end, rear" in out
