"""Stand-ins for message packages that PyPI's ROS 2 lacks, with the same names and fields."""

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

_MESSAGES = {
    "tf2_msgs": {"TFMessage": "geometry_msgs/TransformStamped[] transforms"},
    "bond": {
        "Status": "std_msgs/Header header\nstring id\nstring instance_id\nbool active\n"
        "float32 heartbeat_timeout\nfloat32 heartbeat_period"
    },
    "ackermann_msgs": {
        "AckermannDrive": "float32 steering_angle\nfloat32 steering_angle_velocity\n"
        "float32 speed\nfloat32 acceleration\nfloat32 jerk",
        "AckermannDriveStamped": "std_msgs/Header header\nAckermannDrive drive",
    },
    "nav2_msgs": {
        "CostmapMetaData": "builtin_interfaces/Time map_load_time\n"
        "builtin_interfaces/Time update_time\nstring layer\nfloat32 resolution\n"
        "uint32 size_x\nuint32 size_y\ngeometry_msgs/Pose origin",
        "Costmap": "std_msgs/Header header\nCostmapMetaData metadata\nuint8[] data",
    },
}
_MANIFEST = """<package format="3"><name>{name}</name><version>0.0.0</version>
<description>A stand-in</description><license>Apache-2.0</license>
<maintainer email="none@example.com">none</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group></package>"""
_BUILD = """cmake_minimum_required(VERSION 3.20)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)
get_directory_property(targets IMPORTED_TARGETS)
list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
set_target_properties(${{targets}} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
rosidl_generate_interfaces({name} {files} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
"""


def provide(name, cache):
    """Make a package importable here, and give the environment that does so for a process."""
    key = hashlib.sha256((Path(__file__).read_text() + sys.prefix).encode()).hexdigest()[:12]
    prefix = cache / f"{name}-{key}"
    python, libraries = prefix / "lib" / "python", prefix / "lib"
    if str(python) not in sys.path:
        if importlib.util.find_spec(name):
            return {}
        if not (prefix / "built").exists():
            _build(name, prefix)
        _preload(sorted(libraries.glob("*.so")))
        sys.path.append(str(python))
    return {
        variable: os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))
        for variable, folder in (("PYTHONPATH", python), ("LD_LIBRARY_PATH", libraries))
    }


def _build(name, prefix):
    if not (all(map(shutil.which, ("cmake", "make", "c++"))) and "AMENT_PREFIX_PATH" in os.environ):
        pytest.skip(f"{name} is not installed, and building it needs scripts/env and a compiler")
    source, build = prefix / "source", prefix / "build"
    (source / "msg").mkdir(parents=True, exist_ok=True)
    for message, fields in _MESSAGES[name].items():
        (source / "msg" / f"{message}.msg").write_text(fields + "\n")
    files = " ".join(f"msg/{message}.msg" for message in _MESSAGES[name])
    (source / "package.xml").write_text(_MANIFEST.format(name=name))
    (source / "CMakeLists.txt").write_text(_BUILD.format(name=name, files=files))
    options = [
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DPYTHON_INSTALL_DIR=lib/python",
        "-DBUILD_TESTING=OFF",
    ]
    for command in (
        ["cmake", "-S", source, "-B", build, *options],
        ["cmake", "--build", build, "--target", "install", "--parallel", "2"],
    ):
        done = subprocess.run(command, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    (prefix / "built").touch()


def _preload(libraries):
    """LD_LIBRARY_PATH is read only at start, but a library that is loaded is found by its name."""
    for _ in list(libraries):  # each pass loads at least one whose dependencies are in
        for library in list(libraries):
            try:
                ctypes.CDLL(str(library))
            except OSError:
                continue
            libraries.remove(library)
    assert not libraries, f"could not load {libraries}"
