"""The command line answers bad input with one message and exit code 2."""

import os
import re
import subprocess
import sys

import pytest

from backup_cbf_ros.cli.main import COMMANDS, main


def run_without(packages, *arguments):
    """Run the command line as it would on a machine that lacks these packages."""
    program = f"""
import sys
class Absent:
    def find_spec(self, name, path, target=None):
        if name.partition(".")[0] in {packages!r}:
            raise ModuleNotFoundError(f"No module named {{name!r}}", name=name)
sys.meta_path.insert(0, Absent())
from backup_cbf_ros.cli.main import main
sys.exit(main())
"""
    command = [sys.executable, "-c", program, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_help_describes_every_command(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    listed = re.findall(r"^  (\w+) +[A-Z]\w* .+\.$", capsys.readouterr().out, re.MULTILINE)
    assert listed == [
        "demo", "node", "init", "design", "check", "simulate", "plot", "monitor", "replay",
        "calibrate", "compare",
    ]  # fmt: skip


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert re.fullmatch(r"backup-cbf \d+\.\d+\.\d+\n", capsys.readouterr().out)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_has_help_without_any_extra(command):
    done = run_without(("rclpy", "cvxpy", "hj_reachability", "jax"), command, "--help")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(f"usage: backup-cbf {command}")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "name a command"),
        (["simulte"], "Did you mean 'simulate'?"),
        (["--verbose"], "unknown command '--verbose'"),
        (["simulate"], "arguments are required"),
        (["simulate", "lane_keeping", "--forc"], "unrecognized arguments: --forc"),
        (["check", "turtlebot5"], "Did you mean 'turtlebot"),
        (["check", "."], "neither a file nor"),
        (["check", "x" * 5000], "too long"),
    ],
)
def test_bad_arguments(arguments, words, capsys):
    assert main(arguments) == 2
    output, errors = capsys.readouterr()
    assert output == ""
    assert words in errors
    assert errors.count("\n") == 1


@pytest.mark.parametrize(
    ("package", "arguments", "advice"),
    [
        ("rclpy", ["node", "diff_drive"], "[ros]"),
        ("rclpy", ["monitor"], "[ros]"),
        ("jax", ["compare"], "[study]"),
        ("casadi", ["check", "diff_drive"], "docs/install.md"),
    ],
)
def test_a_missing_package_is_named_with_its_remedy(
    package, arguments, advice, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    done = run_without((package,), *arguments)
    assert done.returncode == 2
    assert advice in done.stderr
    assert "Traceback" not in done.stderr


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "backup_cbf_ros", "--help"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert done.stderr == b""
