"""Run one contestant: `python -m benchmarks.contestants JOB`, with JSON in and out."""

import importlib
import json
import sys
import time
from dataclasses import asdict
from typing import Any

from benchmarks.lane import Lane, LaneDrive
from benchmarks.timing import memory, time_drive


def main(module: str, options: dict[str, bool], numbers: dict[str, Any], seconds: float) -> None:
    lane = Lane(**numbers)
    drive = LaneDrive(lane)
    control = importlib.import_module(f"benchmarks.contestants.{module}").build(lane, **options)
    control(drive.start, drive.command(0, drive.start))
    report: dict[str, object] = {"ready": time.monotonic()}  # one clock for all processes
    if seconds:
        report["timings"] = asdict(time_drive(control, drive, seconds))
    print(json.dumps(report | {"memory": memory("VmHWM")}))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
