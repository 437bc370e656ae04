"""Keeps every test, and every process that one starts, away from real robots and the home."""

import os
import tempfile
from pathlib import Path

# A robot's graph is usually in the domain that the shell exports, so that one is never used.
os.environ["ROS_DOMAIN_ID"] = str(
    next(
        domain
        for domain in (30 + os.getpid() % 70, 100)
        if str(domain) != os.environ.get("ROS_DOMAIN_ID")
    )
)
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
if os.environ.get("ROS_DISTRO") == "humble":  # It has no discovery range.
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

_logs = tempfile.TemporaryDirectory(prefix="backup-cbf-logs-")
os.environ["ROS_LOG_DIR"] = _logs.name
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Child processes run this checkout's code too, from whatever folder they start in.
_paths = [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _paths))


def pytest_unconfigure():
    _logs.cleanup()
