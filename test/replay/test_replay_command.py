"""`backup-cbf replay`, as it is typed."""

import csv

import pytest
import yaml
from PIL import Image

from backup_cbf_ros.cli.main import main
from support.bags import carmen_text, drive_messages, write_bag
from support.config_files import write
from support.rooms import ROUND


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, yaml.safe_dump({"/**": {"ros__parameters": ROUND}}))
    write(tmp_path, carmen_text(), "$x_$.log")
    return tmp_path


def test_it_shows_progress_and_writes_a_summary_a_picture_and_a_table(folder, capsys):
    assert main(["replay", "robot.yaml", "$x_$.log"]) == 0
    out, err = capsys.readouterr()
    rows = list(csv.DictReader((folder / "$x_$_replay.csv").read_text().splitlines()))
    altered = [row for row in rows if row["v_in"] != row["v_out"] or row["cause"]]
    assert "100%" in err and "obstacle (first at" in out
    assert f"altered: {len(altered) / len(rows):.1%} of cycles" in out and 0 < len(altered) < 40
    with Image.open(folder / "$x_$_replay.png") as picture:
        assert picture.width > 1000


def test_a_drive_with_nothing_altered_is_drawn_too(folder, capsys):
    write(folder, "\n".join(carmen_text().splitlines()[:20]), "short.log")
    assert main(["replay", "robot.yaml", "short.log", "-o", "a.svg"]) == 0
    assert "altered: 0.0%" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gone.mcap"], "neither a file nor a folder"),
        (["."], "no metadata.yaml"),
        (["robot.yaml"], "nor a CARMEN log"),
        (["old.bag"], "cannot read the bag"),
        (["drive", "--topic", "/odom"], "NAME=TOPIC"),
        (["$x_$.log", "--topic", "scan=/a"], "is for bags"),
        (["drive", "-o", "kept.png"], "already exists"),
        (["kept.csv", "-o", "kept.png", "--force"], "would replace the log"),
    ],
)
def test_bad_input_gives_one_message_and_touches_nothing(folder, capsys, arguments, words):
    write_bag(folder / "drive", drive_messages()[:3])
    write(folder, "#ROSBAG V2.0", "old.bag")
    kept = write(folder, carmen_text(), "kept.csv")
    before = sorted(folder.iterdir())
    assert main(["replay", "robot.yaml", *arguments]) == 2
    message = capsys.readouterr().err
    assert words in message and message.count("\n") == 1
    assert sorted(folder.iterdir()) == before and kept.read_text() == carmen_text()
