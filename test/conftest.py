"""Keeps every test, and every process that one starts, away from real robots."""

import os
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from backup_cbf_ros.ros.isolation import private_domain

_session = ExitStack()
_session.enter_context(private_domain())
os.environ["ROS_LOG_DIR"] = _session.enter_context(TemporaryDirectory(prefix="backup-cbf-logs-"))
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Child processes run this checkout's code too, from whatever folder they start in.
_paths = [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _paths))


def pytest_unconfigure():
    _session.close()
