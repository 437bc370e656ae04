"""The node as people run it: a Jackal with a lidar and a depth camera, over real DDS."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from typing import Any

import numpy as np

from backup_cbf_ros.ros.isolation import private_domain
from benchmarks.case import ROOT
from benchmarks.depth_camera import MOUNT
from benchmarks.report import Report

_SECONDS, _PATIENCE = 9.0, 120.0  # for each row, and beyond that
_KEYS = {
    "config": "jackal",
    "sensors.camera.type": "sensor_msgs/msg/PointCloud2",
    "sensors.camera.topic": "points",
    "sensors.camera.mount": MOUNT,
    "sensors.camera.height": [0.05, 0.6],
    "sensors.camera.field_of_view": [-0.75, 0.75],
    "sensors.camera.range": [0.4, 6.0],
}


def _exercise(immediate: bool) -> list[Any]:
    """What the rig saw with the machine idle, and with it busy."""
    keys = _KEYS | {"command.immediate": str(immediate).lower()}
    given = [word for key, value in keys.items() for word in ("-p", f"{key}:={value}")]
    with private_domain(), ExitStack() as stack:
        os.environ["ROS_LOG_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        log = stack.enter_context(tempfile.TemporaryFile())
        for module in (
            ["benchmarks.jackal_sensors"],
            ["backup_cbf_ros.ros.main", "--ros-args", *given],
        ):
            command = [sys.executable, "-m", *module]
            last = stack.enter_context(subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log))
            stack.callback(last.terminate)
        rig = subprocess.run(
            [sys.executable, "-m", "benchmarks.jackal_rig", str(last.pid), str(_SECONDS)],
            cwd=ROOT,
            capture_output=True,
            text=True,
            timeout=2 * _SECONDS + _PATIENCE,
        )
        if rig.returncode:
            log.seek(0)
            raise SystemExit(f"{rig.stderr}\nThe node said:\n{log.read().decode(errors='replace')}")
    return [json.loads(line) for line in rig.stdout.splitlines()[-2:]]


def jackal_node() -> Report:
    delay, gap = "cmd_in to cmd_out: median / p99 / worst, ms", "longest gap in cmd_out, ms"
    report = Report(("cycles", "machine", "CPU, % of a core", "memory, MB", delay, gap, "passed"))
    for title, immediate in (("the timer, at 40 Hz", False), ("`command.immediate`", True)):
        for machine, seen in zip(("idle", "all cores busy"), _exercise(immediate), strict=True):
            delays = np.percentile(seen["delays"] or [np.nan], [50, 99, 100])
            report.add(
                *(title, machine, f"{100 * seen['cpu']:.1f}", f"{seen['memory'] / 1e6:.0f}"),
                " / ".join(f"{1e3 * each:.1f}" for each in delays),
                f"{1e3 * np.diff(seen['outputs']).max():.0f}",
                f"{min(len(seen['delays']) / seen['commands'], 1):.0%}",
            )
    return report
