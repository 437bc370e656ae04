"""`backup-cbf calibrate` on real bags, and the files that it writes."""

import math

import pytest
from PIL import Image

from backup_cbf_ros.calibration.result import Figure
from backup_cbf_ros.calibration.rewrite import rewritten, settle
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import load_config
from backup_cbf_ros.config.ros_syntax import ros_objections
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.sim.ground.drive import Conditions
from benchmarks.ground.calibration import plan, record
from support import bags
from support.ground import robot
from support.readers_files import as_ros

TRUTH = {"filter.delay": 0.2, "robot.braking": 0.5, "scan.mount": [0, 0, 0, 0, 0, math.pi / 2]}


@pytest.fixture(scope="module")
def entries():
    real = robot("turtlebot4", TRUTH)
    drive = record(real, Conditions(), plan(real)[:16], slew=8.0)
    return [("/tf_static", 0.0, bags.mount()), *(m for entry in drive for m in as_ros(*entry))]


@pytest.fixture(scope="module")
def bag(entries, tmp_path_factory):
    return bags.write_bag(tmp_path_factory.mktemp("bags") / "drive", entries)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (
        main(list(map(str, words))),
        " ".join(" ".join(capsys.readouterr()).split()),
    )


def test_a_bag_gives_a_whole_configuration_that_passes_check(run, bag, tmp_path):
    lines = shipped_configs()["turtlebot4"].read_text().splitlines(keepends=True)
    mine = tmp_path / "mine.yaml"
    mine.write_text("".join(line for line in lines if "mount:" not in line))
    code, said = run("calibrate", mine, bag)
    assert code == 0 and "cmd_vel: /cmd_vel," in said and "measured by the lidar" in said
    before, after = load_config(mine), load_config(tmp_path / "mine_calibrated.yaml")
    assert 0.42 < after.values["robot.braking"] < 0.5
    assert after.values["filter.delay"] == pytest.approx(0.2, abs=0.02)
    kept = [k for k in before.given if not k.endswith(("lag", "braking", "acceleration", "delay"))]
    assert [after.given[key] for key in kept] == [before.given[key] for key in kept]
    assert "# steering is cheap" in (tmp_path / "mine_calibrated.yaml").read_text()
    assert Image.open(tmp_path / "mine_calibrated.png").width > 1000
    code, said = run("check", "mine_calibrated.yaml")
    assert code == 0 and "NOTE" not in said


def test_without_the_lidar_it_says_so_and_replaces_no_file(run, bag, tmp_path):
    (tmp_path / "turtlebot4_calibrated.yaml").write_text("mine")
    code, said = run("calibrate", "turtlebot4", bag, "--topic", "scan=none")
    assert code == 0 and "rests on the wheels" in said and "turtlebot4_calibrated-2.yaml" in said
    code, said = run("calibrate", "turtlebot4", bag, "-o", "turtlebot4_calibrated.yaml")
    assert code == 2 and "already exists" in said
    assert (tmp_path / "turtlebot4_calibrated.yaml").read_text() == "mine"


def test_a_short_bag_gets_advice_and_no_file(run, entries, tmp_path):
    short = bags.write_bag(tmp_path / "short", [entry for entry in entries if entry[1] < 5])
    code, said = run("calibrate", "turtlebot4", short)
    assert code == 1 and "straight ahead" in said and "turn at" in said
    assert list(tmp_path.iterdir()) == [short]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["lane_keeping", "BAG"], "needs a system.model"),
        (["turtlebot4", "nowhere"], "is not a bag"),
        (["turtlebot4", "junk.mcap"], "cannot read the bag"),
        (["turtlebot4", "long"], "limit of 10 minutes"),
        (["turtlebot4", "mute"], "messages for cmd_vel"),
        (["turtlebot4", "BAG", "--topic", "cmd_vel=/cmd_vel_joy"], "does not follow"),
        (["turtlebot4", "BAG", "--topic", "speed=/odom"], "NAME=TOPIC"),
        (["turtlebot4", "BAG", "--duration", "5"], "for listening"),
        (["turtlebot4", "--duration", "nan"], "--duration must"),
        (["turtlebot4", "BAG", "-o", "new.png"], "must end in"),
    ],
)
def test_bad_input_is_named(run, bag, tmp_path, words, cause):
    (tmp_path / "junk.mcap").write_bytes(b"junk" * 99)
    state = ("/odom", 0.0, bags.odometry(0, bags.START))
    bags.write_bag(tmp_path / "mute", [state])
    bags.write_bag(tmp_path / "long", [state, ("/cmd_vel", 3600.0, bags.twist(0.0))])
    code, said = run("calibrate", *(bag if word == "BAG" else word for word in words))
    assert code == 2 and cause in said
    assert not list(tmp_path.glob("*.yaml"))


BASE = "radius: 0.2, max_speed: 1.0, max_turn_rate: 2.0, braking: 1.0, turn_braking: 4.0"
DOTTED = "".join(f"    robot.{pair}\n" for pair in BASE.split(", "))
HEAD = "/**:\n  ros__parameters:\n    system.model: diff_drive\n    scan.timeout: 0.5\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        f"# m/s²\n{HEAD}    robot: {{{BASE}}}\n",
        f"{HEAD}{DOTTED}    backup.horizon: 1.5\n",
        f"other:\n  ros__parameters:\n    robot.braking: 7.0\n{HEAD}{DOTTED}",
        f"{HEAD}{DOTTED}safety_filter:\n  ros__parameters:\n    robot: {{braking: 2.0}}\n",
    ],
)
def test_a_file_of_any_style_is_rewritten(tmp_path, text, encoding):
    source, target = tmp_path / "old.yaml", tmp_path / "new.yaml"
    source.write_text(text, encoding=encoding)
    new = {"robot.braking": 0.25, "robot.reverse_lag": 0.3, "filter.delay": 0.0}
    before = load_config(source)
    values = settle(before, {key: Figure(value, "") for key, value in new.items()})
    target.write_text(rewritten(source, target, values), encoding="utf-8")
    after = load_config(target)
    assert after.given == {**before.given, **values, **new}
    assert after.values["backup.horizon"] > 4 and ros_objections(target, None) == []
    assert ("robot.braking: 7.0" in target.read_text(encoding="utf-8")) == ("other" in text)


def test_a_map_is_still_found_from_another_folder(tmp_path):
    source, target = tmp_path / "old.yaml", tmp_path / "elsewhere" / "new.yaml"
    source.write_text(f"{HEAD}{DOTTED}    map.file: maps/hall.yaml\n")
    target.parent.mkdir()
    target.write_text(rewritten(source, target, {"robot.lag": 0.2}))
    assert load_config(target).values["map.file"] == load_config(source).values["map.file"]
