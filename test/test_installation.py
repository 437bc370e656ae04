"""What pip installs works away from the checkout, and scripts/env prepares what it promises."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ENV = ROOT / "scripts" / "env"
prepared = pytest.mark.skipif(
    ROOT.resolve() / ".venvs" not in Path(sys.prefix).parents, reason="not run by scripts/test"
)


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder) for path in found}


@prepared
def test_pip_installs_every_file_and_the_command_finds_them(tmp_path):
    source, target = tmp_path / "source", tmp_path / "target"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    done = run(sys.executable, "-m", "pip", "install", *offline, "--prefix", target, source)
    assert done.returncode == 0, done.stderr

    share = target / "share" / "backup_cbf_ros"
    (site,) = target.glob("lib/python*/site-packages")
    assert files(site / "backup_cbf_ros") == files(source / "backup_cbf_ros")
    assert files(share / "config") == files(source / "config")
    assert files(share / "launch") == files(source / "launch")
    assert os.access(target / "lib" / "backup_cbf_ros" / "safety_filter", os.X_OK)

    (share / "config" / "jackal.yaml").rename(share / "config" / "only_installed.yaml")
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    done = run(target / "bin" / "backup-cbf", "init", "only_installed", **away)
    assert done.returncode == 0, done.stderr


@prepared
@pytest.mark.parametrize("in_checkout", [True, False])
def test_env_gives_the_checkouts_code_and_the_built_message(in_checkout, tmp_path):
    program = (
        "import sys, backup_cbf_ros.core as core; from backup_cbf_ros.msg import FilterStatus;"
        "from rclpy.serialization import serialize_message; serialize_message(FilterStatus());"
        "print(core.__path__[0], *sys.argv[1:], sep='|'); sys.exit(7)"
    )
    done = run(ENV, "python", "-c", program, "a b", "", cwd=ROOT if in_checkout else tmp_path)
    assert (done.returncode, done.stderr) == (7, "")  # with nothing left to set up
    assert done.stdout == f"{ROOT.resolve() / 'backup_cbf_ros' / 'core'}|a b|\n"


@pytest.mark.parametrize(
    ("variables", "advice"),
    [
        ({}, "source"),
        ({"ROS_DISTRO": "jazzy", "AMENT_PREFIX_PATH": "/opt/ros/jazzy"}, "ros-jazzy-rclpy"),
    ],
)
def test_env_says_what_to_do_where_it_cannot_have_ros(variables, advice, tmp_path):
    scripts, tools = tmp_path / "a checkout" / "scripts", tmp_path / "bin"
    scripts.mkdir(parents=True)
    tools.mkdir()
    for tool in ("bash", "dirname", "flock", "mkdir", "readlink", "rm", "uname"):  # no Python
        (tools / tool).symlink_to(shutil.which(tool))
    done = run(shutil.copy(ENV, scripts), "true", env={"PATH": str(tools), **variables})
    assert done.returncode == 2
    assert advice in done.stderr
