"""Starts the demo's processes and always stops them. It does not import rclpy itself."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import backup_cbf_ros
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.ros.isolation import private_domain
from backup_cbf_ros.sim.ground import scene
from backup_cbf_ros.sim.ground.trip import Trip

_DEADLINE = 300.0  # s of real time for one drive, with the first compilation on a busy machine
_GRACE = 10.0  # s for a process to end once told to
_PR_SET_PDEATHSIG = 1


class DemoError(Exception):
    """A process died or hung, so the drive shows nothing."""


def run_drive(*, filtered: bool, teleop: bool = False, person: bool = False) -> Trip | None:
    """One drive over DDS. None if the user quit before the robot had moved."""
    with tempfile.TemporaryDirectory(prefix="backup-cbf-demo-") as name, private_domain():
        folder = Path(name)
        record = folder / "trip.json"
        robot = ["demo.robot", "--record", str(record)]
        robot += [] if teleop else ["--fast"]
        commands = {"driver": ["demo.teleop" if teleop else "demo.driver"], "robot": robot}
        for command in commands.values() if person else ():
            command.append("--person")
        if filtered:
            commands["safety_filter"] = [
                "main", "--ros-args", "--params-file", str(shipped_configs()[scene.ROBOT]),
                "-p", "use_sim_time:=true",
                "-r", "state:=odom", "-r", "cmd_in:=cmd_teleop", "-r", "cmd_out:=cmd_vel",
            ]  # fmt: skip
        else:
            robot += ["--ros-args", "-r", "cmd_vel:=cmd_teleop"]
        with ExitStack() as stack:
            running = {
                role: stack.enter_context(_process(command, folder / role))
                for role, command in commands.items()
            }
            _wait(running, "driver" if teleop else "robot", folder, None if teleop else _DEADLINE)
        if not record.exists():
            raise DemoError(f"the robot left no record.{_log(folder / 'robot')}")
        rows = json.loads(record.read_text(encoding="utf-8"))
    return Trip.from_rows(rows) if rows else None


def _wait(
    running: dict[str, subprocess.Popen[bytes]], last: str, folder: Path, seconds: float | None
) -> None:
    """Until the process named `last` ends well. No other may end before it."""
    began = time.monotonic()
    while seconds is None or time.monotonic() - began < seconds:
        if running[last].poll() == 0:
            return
        for role, process in running.items():
            if (code := process.poll()) is not None and (role, code) != (last, 0):
                raise DemoError(f"the {role} ended early, with code {code}.{_log(folder / role)}")
        time.sleep(0.05)
    logs = "".join(_log(folder / role) for role in running)
    raise DemoError(f"the drive was not over after {seconds:g} s.{logs}")


@contextmanager
def _process(command: list[str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    module, *arguments = command
    code = Path(backup_cbf_ros.__file__).resolve().parents[1]
    paths = [*filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)), str(code)]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, paths)),
        "ROS_LOG_DIR": str(log.parent),
        "OMP_NUM_THREADS": "1",
    }
    with log.open("wb") as file:
        process = subprocess.Popen(
            [sys.executable, "-m", f"backup_cbf_ros.ros.{module}", *arguments],
            stdout=None if module == "demo.teleop" else file,
            stderr=file,
            cwd=log.parent,  # Python would import from the caller's folder.
            env=environment,
            preexec_fn=_end_with_parent,
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _end_with_parent() -> None:
    """Leave no orphan, even if the demo is killed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _log(path: Path) -> str:
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()[-10:]
    return "".join(f"\n  {path.name}: {line}" for line in lines)
