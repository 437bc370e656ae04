"""Everyday scenes: whether the robot gets on, and what the filter does that nobody asked for.

scripts/env python -m benchmarks.ground.everyday

Exits with 1 if a scene misses a limit.
"""

import argparse
import sys
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.ground.bench import PHYSICAL_ROBOTS, add_bench_arguments
from benchmarks.ground.everyday_scenes import everyday_scenes, other_scene
from benchmarks.ground.measured_scenes import measured_scenes
from benchmarks.ground.picture import MOST_DRIVES, save_drives
from benchmarks.ground.scene import Run


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_bench_arguments(parser)
    parser.add_argument(
        "--only", action="append", metavar="NAME",
        help="everyday, measured or other, or a part of a scene's name, such as door/jackal",
    )  # fmt: skip
    parser.add_argument("--others", type=int, default=20, help="how many scenes to make up")
    parser.add_argument("--seed", type=int, default=0, help="of the sensors' noise")
    parser.add_argument("--picture", type=Path, metavar="FILE")
    args = parser.parse_args(arguments)

    scenes = {
        "everyday": everyday_scenes(),
        "measured": measured_scenes(),
        "other": [other_scene(seed) for seed in range(args.others)],
    }
    groups = {
        group: [
            Run(scene, args.plant, args.grip, args.seed, dict(args.overrides))
            for scene in members
            if args.plant == "simple" or scene.robot in PHYSICAL_ROBOTS
            if any(part == group or fnmatch(scene.name, f"*{part}*") for part in args.only or [""])
        ]
        for group, members in scenes.items()
    }
    runs = [run for group in groups.values() for run in group]
    if not runs:
        parser.error("--only matches no scene")
    if args.picture and len(runs) > MOST_DRIVES:
        parser.error(f"a picture holds at most {MOST_DRIVES} drives: choose them with --only")

    for group, members in groups.items():
        if members:
            _print_table(group, members)
    if args.picture:
        save_drives(args.picture, [(r.scene.name, r.config, r.scene.world, r.trip) for r in runs])
    return int(any(run.misses() for run in runs))


def _print_table(group: str, runs: list[Run]) -> None:
    width = max(len(run.scene.name) for run in runs)
    print(f"| {'scene':{width}} | time, s | gap, m | surplus cycles | other figures | misses |")
    print("| --- " * 6 + "|")
    for run in runs:
        figures = run.figures()
        own = ", ".join(f"{name} {figures[name]:.3g}" for name in run.scene.limits)
        print(
            f"| {run.scene.name:{width}} | {figures['time']:4.1f} | {figures['gap']:.3f} "
            f"| {figures['surplus cycles']:3.0f} | {own} | {', '.join(run.misses())} |",
            flush=True,
        )
    print(
        f"\n{group}: of {len(runs)} scenes, {sum(run.finished for run in runs)} finish, "
        f"{sum(run.trip.closest <= 0 for run in runs)} touch something, "
        f"and {sum(not run.misses() for run in runs)} miss nothing.\n"
    )


if __name__ == "__main__":
    sys.exit(main())
