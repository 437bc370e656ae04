"""A URDF, an SRDF and joint_limits.yaml, as people have them and as they must be refused."""

import os
import re

import numpy as np
import pytest
import trimesh

from backup_cbf_ros import ConfigError
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config import config_from_values, load_config
from backup_cbf_ros.robots.arm.constraint import Workspace
from benchmarks.arm.robots import EXAMPLE, PANDA, UR5, share
from support.arms import odd_arm

SRDF = '<robot name="odd"><disable_collisions link1="rail" link2="flail"/></robot>\n'
LIMITS = """\
joint_limits:
  spin: &usual {has_acceleration_limits: true, max_acceleration: 8}
  lift/a: {<<: *usual, max_acceleration: 4e0, has_velocity_limits: false, max_velocity: 0.1}
  slide: {<<: *usual, has_velocity_limits: true, max_velocity: 0.5, max_deceleration: -2.0}
  "2": {<<: *usual, has_position_limits: true, min_position: !degrees -90, max_position: 9}
"""


@pytest.fixture
def load(tmp_path):
    """Gives the odd arm, after `edit=(file, old, new)`, with `overrides`."""
    robot = odd_arm(tmp_path)
    (tmp_path / "odd.srdf").write_text(SRDF)
    (tmp_path / "limits.yaml").write_text(LIMITS)
    files = {"arm.srdf": tmp_path / "odd.srdf", "arm.joint_limits": tmp_path / "limits.yaml"}

    def arm(edit=None, **overrides):
        if edit:
            path, (old, new) = tmp_path / edit[0], edit[1:]
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new))
        usual = {**files, "arm.max_acceleration": None, "arm.overhang": 0.03}
        values = robot.values(usual | {k.replace("__", "."): v for k, v in overrides.items()})
        return Workspace.of(config_from_values(values).problem.model).arm

    return arm


def test_the_limits_are_the_narrowest_of_all_that_is_said(load):
    lower, upper, speed, acceleration, _ = load(arm__max_speed=[3.0]).limits
    assert lower == pytest.approx([-np.inf, -1.2, -0.3, -np.pi / 2])  # -1.2: its mimic's -0.4
    assert upper == pytest.approx([np.inf, 2.2, 0.3, 2.8])
    assert (speed.tolist(), acceleration.tolist()) == ([3, 2, 0.5, 2], [8, 4, 2, 8])


def test_only_links_that_a_joint_connects_count_as_adjacent(load):
    post = {"arm__tools__post__link": "rail", "arm__tools__post__sphere": [0, 0.3, 0.2, 0.03]}
    arm = load(**post)
    named = [{arm.links[i].name for i in pair.links} for pair in arm.pairs]
    assert {"post", "cart"} in named
    assert {"cart", "boom"} in named  # across a link with no shape
    assert {"rail", "cart"} not in named and {"boom", "jib"} not in named


def test_a_wide_sweep_is_noted(load):
    (note,) = (each for each in load(arm__joints=["slide", "2"]).notes if "travel" in each)
    assert "lift/a" in note and "arm.locked" in note


def test_the_srdf_takes_pairs_out(load):
    assert len(load().pairs) == len(load(arm__srdf=None).pairs) - 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_give_the_same_arm_however_they_were_saved(load, tmp_path, encoding):
    before = load()
    for name, comment in (("odd.urdf", "<!-- 90° -->"), ("odd.srdf", ""), ("limits.yaml", "# 90°")):
        text = "\n" + (tmp_path / name).read_text() + comment
        (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert (load().fingerprint, len(load().pairs)) == (before.fingerprint, len(before.pairs))


@pytest.mark.parametrize("name", ["bar.obj", "bar.dae", "bar.ply", "BAR.STL", "inches.dae"])
def test_every_format_of_mesh_gives_the_same_solid(load, tmp_path, name):
    expected, unit = load().links[2].solids[0].points, 0.0254 if name == "inches.dae" else 1.0
    trimesh.creation.icosphere(1, 50.0 / unit).export(path := tmp_path / name)
    if unit != 1:
        path.write_text(
            re.sub(r"(<unit[^>]*>)?(\s*<up_axis)", r'<unit meter="0.0254"/>\2', path.read_text())
        )
    points = load(("odd.urdf", "bar.stl", name)).links[2].solids[0].points
    assert np.sort(points, axis=0) == pytest.approx(np.sort(expected, axis=0), abs=1e-5)


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("AMENT_PREFIX_PATH", "."),
        ("ROS_PACKAGE_PATH", "share"),
        ("ROS_PACKAGE_PATH", "share/parts"),
    ],
)
def test_a_package_is_found_as_ros_finds_it(load, tmp_path, monkeypatch, variable, value):
    (package := tmp_path / "share" / "parts").mkdir(parents=True)
    (tmp_path / "bar.stl").rename(package / "bar.stl")
    with pytest.raises(ConfigError, match="'boom'.*'parts' is in neither AMENT_PREFIX_PATH"):
        load(("odd.urdf", "bar.stl", "package://parts/bar.stl"))
    monkeypatch.setenv(variable, os.pathsep.join([str(tmp_path / "none"), str(tmp_path / value)]))
    assert load().links[2].name == "boom"


BOMB = '<!DOCTYPE r [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]><robot name'
REFUSALS = [
    (("odd.urdf", "bar.stl", "gone.stl"), "'boom': there is no file .*gone.stl"),
    (("odd.urdf", "bar.stl", "odd.srdf"), "must be one of: stl"),
    (("odd.urdf", ' scale="0.001 0.001 0.003"', ""), "millimetres"),
    (("odd.urdf", "<robot name", BOMB), "XML entities"),
    (("odd.urdf", "</robot>", ""), "not well-formed.*line"),
    (("odd.urdf", "</robot>", "<link/>" * 501 + "</robot>"), "more than 500 links"),
    (("odd.urdf", "</robot>", f"<!--{'x' * (4 << 20)}--></robot>"), "limit of 4 MiB"),
    (("odd.urdf", "</robot>", '<x:if xmlns:x="http://ros.org/wiki/xacro"/></robot>'), "xacro"),
    (("odd.urdf", '<parent link="rail"/>', '<parent link="flail"/>'), "cycle"),
    (("odd.urdf", '<parent link="rail"/>', '<parent link="rial"/>'), "Did you mean 'rail'"),
    (("odd.urdf", '<link name="gimbal"/>', '<link name="gimbal"/><link name="x"/>'), "one root"),
    (("odd.urdf", 'mimic joint="lift/a"', 'mimic joint="follow"'), "mimics a cycle"),
    (("odd.urdf", 'multiplier="0.5"', 'multiplier="nan"'), "finite multiplier"),
    (("odd.urdf", 'multiplier="0.5"', 'multiplier="half"'), "'follow'"),
    (("odd.urdf", 'upper="2.8"', 'upper="2,8"'), "'2'"),
    (("odd.urdf", '"0 -2 0"', '"0 0 0"'), "axis of the joint 'slide'"),
    (("odd.urdf", '"0 0 0.25"', '"0 0,25"'), "joint '2' cannot be read"),
    (("odd.urdf", '"0 0 0.25"', '"0 nan 0"'), "origin of the joint '2'"),
    (("odd.urdf", 'radius="0.04"', 'radius="-0.04"'), "'flail'.*negative"),
    (("odd.urdf", "<sphere", "<cone"), "'flail' cannot be read.*cone"),
    (("odd.urdf", '<limit velocity="4" effort="1"/>', ""), "no velocity limit for 'spin'"),
    (("odd.srdf", "rail", "track"), "arm.srdf.*another robot"),
    (("limits.yaml", "lift/a:", "lift:"), "no acceleration limit for 'lift/a'"),
    (("limits.yaml", "acceleration_limits: true", "acceleration_limits: false"), "no acceleration"),
    (("limits.yaml", "4e0", "fast"), "max_acceleration of 'lift/a' must be a finite number"),
    (("limits.yaml", "slide:", "spin:"), "line 4 repeats 'spin'"),
    (("limits.yaml", "joint_limits:", "[" * 5000), "more than 500 brackets"),
    (("limits.yaml", "8}", "8"), "not valid YAML"),
]


@pytest.mark.parametrize(("edit", "words"), REFUSALS, ids=[each[1] for each in REFUSALS])
def test_a_flawed_file_is_refused_with_its_cause(load, edit, words):
    with pytest.raises(ConfigError, match=words):
        load(edit)


@pytest.mark.parametrize("size", [0, 200, 33 << 20], ids=["empty", "cut", "huge"])
def test_a_damaged_or_huge_mesh_is_refused(load, tmp_path, size):
    os.truncate(tmp_path / "bar.stl", size)
    with pytest.raises(ConfigError, match="bar.stl"):
        load()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"arm__joints": ["spinn"]}, "not a joint.*Did you mean 'spin'"),
        ({"arm__joints": ["follow"]}, "mimics 'lift/a'"),
        ({"arm__joints": ["spin", "lift/a", "2"]}, "lacks 'slide'.*arm.locked.slide"),
        ({"arm__urdf": None}, "needs arm.urdf, or robot_description"),
        ({"arm__max_speed": [1.0, 2.0]}, "one value, or one for each"),
        ({"scene__boxes__a": [0, 0, 0, 1, 0, 1]}, "positive sizes"),
        ({"arm__tools__a__link": "flale"}, "Did you mean 'flail'"),
        ({"system__state_error__spin": 0.1}, "raise arm.margin"),
    ],
    ids=str,
)
def test_a_flawed_key_is_refused_with_its_cause(load, overrides, words):
    with pytest.raises(ConfigError, match=words):
        load(**overrides)


def test_a_joint_that_is_not_guarded_is_covered_over_its_travel_unless_locked(load):
    def width(**more):
        (solid,) = load(arm__joints=["lift/a", "2"], arm__locked__slide=0.1, **more).links[4].solids
        return np.ptp(solid.points, axis=0).max() + 2 * solid.padding

    assert width() == pytest.approx(0.28, abs=0.002)
    assert width(arm__locked__spin=1.0) == pytest.approx(0.08)


@pytest.mark.parametrize("robot", [PANDA, UR5, EXAMPLE], ids=lambda robot: robot.name)
def test_init_writes_a_file_that_check_passes_and_draws(robot, tmp_path, monkeypatch, capsys):
    share()
    monkeypatch.chdir(tmp_path)
    assert (
        main(["init", "--urdf", robot.urdf, *(["--srdf", robot.srdf] if robot.srdf else [])]) == 0
    )
    assert "max_acceleration is a guess" in capsys.readouterr().out
    assert load_config("arm.yaml").values["arm.joints"] == robot.joints
    assert main(["init", "--urdf", robot.urdf]) == 2
    if robot is EXAMPLE:
        assert main(["check", "arm.yaml", "--picture", "arm.png"]) == 0
        assert re.search(r"forearm +\d+ +10 mm", capsys.readouterr().out)
        assert (tmp_path / "arm.png").stat().st_size > 20_000
        assert main(["check", "arm.yaml", "--picture", "arm.png"]) == 2
