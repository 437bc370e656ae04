"""Small URDFs whose contacts follow from arithmetic, and a UR10 with no SRDF."""

from dataclasses import replace

import pytest

from backup_cbf_ros import ConfigError, SafetyFilter
from backup_cbf_ros.config import config_from_values, load_config
from backup_cbf_ros.migration.arm import draft_arm
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import UR5
from support.arms import held, steer


def link(name, size=None, centre="0 0 0"):
    shape = f'<collision><origin xyz="{centre}"/><geometry><box size="{size}"/></geometry>'
    return f'<link name="{name}">{shape + "</collision>" if size else ""}</link>'


def joint(kind, parent, child, at="0 0 0", axis="0 0 1", ends=(-3, 3), speed=1, more=""):
    """It has the name of its `child`."""
    return (
        f'<joint name="{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{at}"/><axis xyz="{axis}"/>{more}'
        f'<limit lower="{ends[0]}" upper="{ends[1]}" velocity="{speed}" effort="1"/></joint>'
    )


def driven(parts, command, overrides=None):
    """Where the joints of `command` are after two seconds of it, from zero."""
    values = {
        "system.model": "arm",
        "robot_description": f'<robot name="r">{"".join(parts)}</robot>',
        "arm.joints": list(command),
        "arm.max_acceleration": [4.0],
    }
    safety = SafetyFilter(config_from_values(values | (overrides or {})))
    return steer(safety, held(*command.values()), 2.0, start=[0.0] * len(command))[0][-1]


def test_a_gantrys_head_stays_off_its_table_though_the_carriages_have_no_shape():
    parts = [
        link("table", "0.4 0.4 0.04", "0 0 -0.02"),
        link("x"),
        link("y"),
        link("z", "0.05 0.05 0.1"),
        joint("prismatic", "table", "x", "0 0 0.3", "1 0 0", (-0.2, 0.2)),
        joint("prismatic", "x", "y", axis="0 1 0", ends=(-0.2, 0.2)),
        joint("prismatic", "y", "z", ends=(-0.4, 0.1)),
    ]
    assert driven(parts, {"x": 0, "y": 0, "z": -1})[2] > -0.25


def test_two_branches_of_a_root_with_no_shape_are_kept_apart():
    parts = [link("world")]
    for name, y in (("left", 0.2), ("right", -0.2)):
        parts += [link(name, "0.4 0.04 0.04", "0.25 0 0")]
        parts += [joint("revolute", "world", name, f"0 {y} 0")]
    left, right = driven(parts, {"left": -0.5, "right": 0.5})
    assert right - left < 0.83  # their tips meet there


def test_a_wall_in_the_urdf_stops_the_first_link():
    parts = [
        link("world"),
        link("wall", "0.6 0.02 0.4", "0 0.3 0.2"),
        link("boom", "0.5 0.04 0.04", "0.3 0 0"),
        joint("fixed", "world", "wall"),
        joint("revolute", "world", "boom", "0 0 0.2"),
    ]
    assert driven(parts, {"boom": 1})[0] < 0.73


def test_a_mimic_finger_with_no_range_of_its_own_is_covered_over_its_drivers():
    mimic = '<mimic joint="finger" multiplier="-1"/>'
    parts = [
        link("base"),
        link("hand", "0.04 0.04 0.04"),
        *(link(name, "0.01 0.01 0.05", "0 0 0.05") for name in ("finger", "thumb")),
        joint("prismatic", "base", "hand", axis="0 1 0"),
        joint("prismatic", "hand", "finger", axis="0 -1 0", ends=(0, 0.06)),
        joint("prismatic", "hand", "thumb", axis="0 -1 0", ends=(0, 0), more=mimic),
    ]
    (hand,) = driven(parts, {"hand": 1}, {"scene.boxes.wall": [0, 0.51, 0, 1, 0.02, 1]})
    assert hand + 0.065 < 0.5


def drafted(parts, folder):
    (urdf := folder / "r.urdf").write_text(f'<robot name="r">{"".join(parts)}</robot>')
    draft = draft_arm(str(urdf), None, None, None)
    (folder / "r.yaml").write_text(draft.text)
    return load_config(folder / "r.yaml").values, " ".join(draft.advice)


def test_an_exporters_huge_speed_limit_names_the_key_that_helps_and_init_writes_it(tmp_path):
    parts = [link("base"), link("boom", "0.5 0.04 0.04")]
    parts += [joint("revolute", "base", "boom", speed=1000)]
    with pytest.raises(ConfigError, match=r"arm\.max_speed.*boom"):
        driven(parts, {"boom": 1})
    values, advice = drafted(parts, tmp_path)
    assert list(values["arm.max_speed"]) == [1.0]
    assert "arm.max_speed is a guess" in advice and "CANNOT MOVE" not in advice


def test_init_leaves_long_fingers_out_and_says_if_no_pose_is_free(tmp_path):
    parts, arm = [link("0", "0.05 0.05 0.05")], list("123456")
    for name in arm:  # all in one place, so the last is always inside the base
        parts += [link(name, "0.05 0.05 0.05" if name == "6" else None)]
        parts += [joint("revolute", str(int(name) - 1), name)]
    for finger in (list("abcde"), list("vwxyz")):
        for parent, name in zip(["6", *finger], finger, strict=False):
            parts += [link(name), joint("revolute", parent, name)]
    values, advice = drafted(parts, tmp_path)
    assert list(values["arm.joints"]) == arm
    assert "CANNOT MOVE" in advice and "6 near 0" in advice


def test_with_no_srdf_a_ur10s_upper_arm_stays_off_its_base():
    robot = replace(UR5, urdf=UR5.urdf.replace("ur5_robot", "ur10_robot"), srdf=None)
    safety, judge = robot.filter({"arm.max_acceleration": [8.0]}), Judge(robot, {})
    path, _ = steer(safety, held(0, 1.0, 0, 0, 0, 0), 3.0, start=[-0.8, -0.5, 0, 0, 0, 0])
    assert min(judge.gaps(positions)[1] for positions in path[::2]) > 0
