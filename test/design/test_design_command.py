"""`backup-cbf design` keeps the user's file, and writes nothing where it finds no backup."""

import argparse
import re

import pytest

from backup_cbf_ros import load_config
from backup_cbf_ros.cli import design
from backup_cbf_ros.cli.main import main
from backup_cbf_ros.config.editing import with_group
from backup_cbf_ros.config.ros_syntax import ros_objections
from backup_cbf_ros.design.recipe import is_designed

SYSTEM = """\
# Grüße from the head of the file
/**:
  ros__parameters:
    system:
      states: ["s", "v"]  # in this order
      inputs: ["u"]
      dynamics: {s: "v", v: "u"}
      input_min: [-1.0]
      input_max: [1.0]
    safe_set:
      wall: >
        10 - s
"""
OTHER = "other_node:\n  ros__parameters:\n    backup: {horizon: 9.0}  # not ours\n"
OLD = """\
    backup:  # of the old kind
      policy:  # brake
        # hard
        u: "-v"  # linear
      terminal_set: {slow: "0.01 - v**2"}
      horizon: 1.0  # s
    rate: 25.0
"""
FURTHER = '    backup.policies.soft: {policy: {u: "-v"}, terminal_set: {away: "-v"}}\n'
FLOW = (
    '{"/**": {ros__parameters: {backup: {horizon: 2, policy: {u: "0"}}, system: {states: ["s", '
    '"v"], inputs: ["u"], dynamics: {s: v, v: u}, input_min: [-1], input_max: [1]}, '
    'safe_set: {wall: "10 - s"}}}}'
)
LAYOUTS = {
    "none": SYSTEM + "# the end",
    "beside another node": SYSTEM + OTHER,
    "nested": SYSTEM + OLD,
    "empty": SYSTEM + "    backup:  # to come\n    rate: 25.0\n",
    "dotted": SYSTEM + '    backup.policy.u: "-v"  # old\n    backup.horizon: 2.0\n',
    "further": SYSTEM + OLD + FURTHER,
    "inline": SYSTEM + '    backup: {policy: {u: "-v"}, horizon: 2.0}  # short\n',
    "two sections": SYSTEM + "safety_filter:\n  ros__parameters:\n" + OLD,
    "flow": FLOW,
}
NEW = {
    "backup.policy.u": " - ".join(["0.123456 * v"] * 20),
    "backup.terminal_set.slow": "1 - v**2",
    "backup.horizon": 3.5,
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_every_comment_and_other_key_stays(text, encoding, tmp_path):
    source, target = tmp_path / "source.yaml", tmp_path / "target.yaml"
    source.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    written = with_group(source, None, "backup", NEW, is_designed)
    target.write_text(written, encoding="utf-8")
    assert re.findall("#.*", written) == re.findall("#.*", text)
    given = load_config(target).given
    assert {key: value for key, value in given.items() if is_designed(key)} == NEW
    assert given["safe_set.wall"] == "10 - s"
    assert given.get("rate") == (25.0 if "rate" in text else None)
    assert (OTHER in written, FURTHER in written) == (OTHER in text, FURTHER in text)


def test_from_the_blank_template_to_a_file_that_ros_reads(tmp_path, capsys):
    assert main(["init", "custom"]) == 0
    assert "backup-cbf design custom.yaml" in capsys.readouterr().out
    before = (tmp_path / "custom.yaml").read_text()
    assert design.run(argparse.Namespace(config="custom.yaml")) == 0
    assert "left free:  p" in capsys.readouterr().out
    assert (tmp_path / "custom.yaml").read_text() == before
    assert ros_objections("custom_designed.yaml") == []
    assert main(["design", "custom.yaml", "-o", "custom.yaml"]) == 2
    assert (tmp_path / "custom.yaml").read_text() == before


def test_a_state_can_be_held_and_check_then_warns_of_the_tether(tmp_path, capsys):
    slow = SYSTEM + "    system.ranges.v: [-1.0, 1.0]\n    rate: 5.0\n"
    (tmp_path / "mass.yaml").write_text(slow, encoding="utf-8")
    assert main(["design", "mass.yaml", "--at", "s=4", "-o", "held.yaml"]) == 0
    assert "settles at: s=4 v=0" in capsys.readouterr().out
    assert main(["check", "held.yaml"]) == 0
    assert re.search(r"WARNING: the backup tethers 's'.* at s = -?\d", capsys.readouterr().out)


def test_a_file_with_no_backup_is_sent_to_design(tmp_path, capsys):
    (tmp_path / "mass.yaml").write_text(SYSTEM, encoding="utf-8")
    assert main(["check", "mass.yaml"]) == 2
    assert "backup-cbf design" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('v: "u"', 'v: "u + 3"', "needs u = -3, past its limit"),
        ('v: "u"', 'v: "v"', "neither decays nor answers"),
        ("10 - s", "-1 - s**2", "no safe state"),
        ('v: "u"', 'v: "u * mass"', "line 7: system.dynamics.v: unknown name 'mass'"),
        ('      inputs: ["u"]\n', "", "system.inputs is missing"),
        ("    safe_set:", '    backup.policies.soft.policy.u: "0"\n    safe_set:', "of its own"),
        ("    safe_set:", "    backup.horizn: 2.0\n    safe_set:", "mean 'backup.horizon'"),
        (SYSTEM, "/**: {ros__parameters: {system.model: quadrotor}}", "backup of its own"),
    ],
)
def test_where_it_cannot_succeed_it_says_why_and_writes_nothing(old, new, words, tmp_path, capsys):
    (tmp_path / "mass.yaml").write_text(SYSTEM.replace(old, new), encoding="utf-8")
    assert main(["design", "mass.yaml"]) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mass.yaml"]
