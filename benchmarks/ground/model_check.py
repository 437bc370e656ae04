"""Bases that are worse than their files, and an hour of driving on honest ones.

scripts/env python -m benchmarks.ground.model_check

Exits with 1 on a contact, on a false alarm, or if the check changed an honest robot's command.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.ground.bench import PHYSICAL_ROBOTS, positive

sys.path.append(str(Path(__file__).resolve().parents[2] / "test"))
from support import misfits

_DRIVE = 5  # minutes with one seed
_ROBOTS = (*PHYSICAL_ROBOTS, "holonomic", "f1tenth")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=positive, default=60, help="of random driving, in all")
    args = parser.parse_args(arguments)
    return int(_charges() + _random_driving(args.minutes) > 0)


def _charges() -> int:
    print("| robot | it has | measured | closest, m | with the check off |\n" + "| --- " * 5 + "|")
    contacts = 0
    for name in PHYSICAL_ROBOTS:
        for fault, factors in misfits.FAULTS.items():
            bare = misfits.charge(misfits.fresh(name, lidar=True, checks=False), factors).closest
            closest = misfits.charge(guard := misfits.fresh(name, lidar=True), factors).closest
            found = ", ".join(f"`{key}` {x:g}" for key, x in misfits.named(guard.safety).items())
            gaps = " | ".join(f"{gap:.3f}" if gap > 0 else "contact" for gap in (closest, bare))
            print(f"| {name} | {fault} | {found} | {gaps} |", flush=True)
            contacts += closest <= 0
    return contacts


def _random_driving(minutes: int) -> int:
    alarms = changed = 0
    for seed, start in enumerate(range(0, minutes, _DRIVE)):
        name, seconds = _ROBOTS[seed % len(_ROBOTS)], 60.0 * min(_DRIVE, minutes - start)
        bare, _ = misfits.roam(misfits.fresh(name, checks=False), seconds, seed)
        trip, said = misfits.roam(misfits.fresh(name), seconds, seed)
        alarms += len(said)
        changed += int((trip.commands != bare.commands).any(axis=1).sum())
        for warning in said:
            print(f"{name}, seed {seed}: {warning}", file=sys.stderr)
    print(f"\n{minutes} minutes on honest plants: {alarms} alarms, {changed} commands changed")
    return alarms + changed


if __name__ == "__main__":
    sys.exit(main())
