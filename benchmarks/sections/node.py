"""The node as a process, over real DDS, beside an empty node."""

import json
import os
import subprocess
import sys
import tempfile
from typing import Any

import numpy as np

from backup_cbf_ros.ros.isolation import private_domain
from benchmarks.case import ROOT, load_lane
from benchmarks.report import Report, spread

_FAST = 500.0  # Hz
_PATIENCE = 90.0  # s, beyond the time measured


def _ours(rate: float, *parameters: str) -> list[str]:
    given = [f"config:={load_lane().path}", f"rate:={rate}", *parameters]
    return ["backup_cbf_ros.ros.main", "--ros-args", *(word for p in given for word in ("-p", p))]


def _empty(rate: float) -> list[str]:
    return ["benchmarks.empty_node", str(rate)]


def _exercise(node: list[str], rate: float, marks: list[float], probe: bool = False) -> Any:
    """Start `node`, run the rig against it, and return what the rig saw."""
    with private_domain(), tempfile.TemporaryDirectory() as logs, tempfile.TemporaryFile() as log:
        os.environ["ROS_LOG_DIR"] = logs  # put back with the domain
        process = subprocess.Popen([sys.executable, "-m", *node], cwd=ROOT, stdout=log, stderr=log)
        try:
            job = json.dumps({"pid": process.pid, "rate": rate, "probe": probe, "marks": marks})
            rig = subprocess.run(
                [sys.executable, "-m", "benchmarks.rig", job],
                cwd=ROOT,
                capture_output=True,
                text=True,
                timeout=marks[-1] + _PATIENCE,
            )
        finally:
            process.terminate()
            process.wait(_PATIENCE)
        if rig.returncode:
            log.seek(0)
            raise SystemExit(f"{rig.stderr}\nThe node said:\n{log.read().decode(errors='replace')}")
    return json.loads(rig.stdout.splitlines()[-1])


def node() -> Report:
    columns = "cmd_out, Hz", "CPU, % of a core", "times the empty node's", "memory, MB"
    report, floor = Report(("lane keeping at 500 Hz", *columns)), 0.0
    for title, command in (("an empty node", _empty(_FAST)), ("the node", _ours(_FAST))):
        first, last = np.array(_exercise(command, _FAST, [0, 10])["samples"])
        _, rate, cpu, _ = (last - first) / (last[0] - first[0])
        floor = floor or cpu / rate  # for each output, so that missing cycles saves nothing
        figures = f"{100 * cpu:.1f}", f"{cpu / rate / floor:.2f}", f"{last[3] / 1e6:.0f}"
        report.add(title, f"{rate:.0f}", *figures)
    return report


def delay() -> Report:
    rate = load_lane().rate
    report = Report(("cmd_in to cmd_out", "median / p99 / worst, µs", "commands"))
    for title, command in (
        (f"the timer, at {rate:g} Hz", _ours(rate)),
        ("`command.immediate: true`", _ours(rate, "command.immediate:=true")),
        ("an empty relay", _empty(0)),
    ):
        delays = _exercise(command, rate, [0, 5], probe=True)["delays"]
        report.add(title, spread(delays), str(len(delays)))
    return report


def soak() -> Report:
    minutes = [0, 1, 2, 4, 6, 8, 10]
    samples = np.array(_exercise(_ours(_FAST), _FAST, [60.0 * m for m in minutes])["samples"])
    report = Report(("minutes at 500 Hz", *map(str, minutes)))
    report.add("cycles", *(f"{count:,.0f}" for count in samples[:, 1] - samples[0, 1]))
    report.add("resident memory, MB", *(f"{size / 1e6:.1f}" for size in samples[:, 3]))
    return report
