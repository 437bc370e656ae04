"""`simulate --person`."""

import csv

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.sim.figures import ORANGE, PURPLE


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(file):
    with open(file, newline="") as text:
        return list(csv.DictReader(text))


def pixels(picture, colour):
    return (np.abs(imread(picture)[..., :3] - to_rgb(colour)).max(axis=2) < 0.02).sum()


def jackal_with(folder, old, new):
    text = shipped_configs()["jackal"].read_text()
    assert old in text
    (folder / "mine.yaml").write_text(text.replace(old, new))
    return "mine.yaml"


def test_the_default_person_is_hit_only_without_the_filter(capsys):
    assert main(["simulate", "jackal", "--person", "--no-filter"]) == 0
    assert "UNSAFE" in capsys.readouterr().out
    assert main(["simulate", "jackal", "--person"]) == 0
    rows = table("jackal_run.csv")
    assert min(float(row["person_gap"]) for row in rows) > 0
    assert float(rows[-1]["x"]) > float(rows[-1]["person1_x"]) + 2
    assert any("moving" in row["active"] for row in rows)

    row = next(row for row in rows if float(row["time"]) > 2.5)
    assert row["tracks"] == "1" and rows[0]["tracks"] == "0"
    track = [float(row[f"track1_{field}"]) for field in ("x", "y", "vx", "vy")]
    person = [float(row["person1_x"]), float(row["person1_y"]), 0.0, 1.2]
    assert track == pytest.approx(person, abs=0.35)
    assert pixels("jackal_run.png", PURPLE) > 300 > pixels("jackal_unfiltered.png", PURPLE)
    assert pixels("jackal_run.png", ORANGE) > 300


def test_people_walk_as_given_and_keys_that_need_ros_are_left_out(tmp_path):
    keys = "    neighbours.tug.radius: 0.3\n    map.topic: map\n    tracking:"
    config = jackal_with(tmp_path, "    tracking:", keys)
    people = ["--person", "-3", "2", "-1", "0", "--person", "X=4", "Y=-3"]
    assert main(["simulate", config, *people, "--command", "v=1", "--duration", "2"]) == 0
    last = table("mine_run.csv")[-1]
    places = [float(last[f"person{number}_{axis}"]) for number in (1, 2) for axis in "xy"]
    assert places == pytest.approx([-5, 2, 4, -3]) and float(last["v"]) == pytest.approx(1)


def test_a_contact_in_motion_exits_with_1(tmp_path, capsys):
    config = jackal_with(tmp_path, "enabled: true", "enabled: false")
    assert main(["simulate", config, "--person", "--duration", "4"]) == 1
    out = capsys.readouterr().out
    assert "UNSAFE" in out and "tracking.enabled is false" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lane_keeping", "--person"], "a ground robot with a lidar"),
        (["diff_drive", "--person"], "a ground robot with a lidar"),
        (["jackal", "--person", "1", "2"], "one value for each of X, Y, VX, VY"),
        (["jackal", "--person", "1", "2", "nan", "0"], "not a finite number"),
        (["jackal", "--person", "1e300", "2", "0", "0"], "at most 1000 m"),
        (["jackal", "--person", "--duration", "nan"], "must be above 0"),
    ],
)
def test_a_bad_argument_writes_nothing(arguments, words, tmp_path, capsys):
    assert main(["simulate", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
