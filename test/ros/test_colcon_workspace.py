"""A fresh colcon workspace, built as on ROS 2's own packages, guards an ordinary robot.

scripts/env builds the other way, on the wheels as they are, and test_installation.py checks that.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = "backup_cbf_ros"


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    if not all(map(shutil.which, ("colcon", "make", "c++"))):
        pytest.skip("a colcon build needs scripts/env and a compiler")
    folder = tmp_path_factory.mktemp("workspace")
    unwanted = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    shutil.copytree(ROOT, folder / "src" / PACKAGE, ignore=unwanted)
    options = [
        f"-DPython3_EXECUTABLE={sys.executable}",
        f"-DCMAKE_PROJECT_INCLUDE={ROOT / 'test' / 'support' / 'upstream_build.cmake'}",
    ]
    command = ["colcon", "build", "--cmake-args", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return folder


def sourced(workspace, *command):
    """The command, in a shell that has sourced the workspace."""
    script = 'source "$0/install/local_setup.bash" && exec "$@"'
    return ("bash", "-c", script, workspace, *command)


def test_the_install_holds_the_library_and_the_message(workspace):
    program = (
        "from backup_cbf_ros import SafetyFilter, msg; import inspect;"
        "from rclpy.serialization import serialize_message; serialize_message(msg.FilterStatus());"
        "print(inspect.getfile(SafetyFilter), msg.__file__, sep='\\n')"
    )
    command = sourced(workspace, "python3", "-c", program)
    done = subprocess.run(command, cwd=workspace, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert os.path.commonpath(done.stdout.splitlines()).startswith(str(workspace / "install"))
