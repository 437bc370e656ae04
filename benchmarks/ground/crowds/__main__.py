"""Contacts, goals and time among ir-sim's crowds and moving obstacles, as a Markdown table.

The first run installs ir-sim with pip under ~/.cache/backup_cbf_ros_benchmarks/.
"""

import argparse
import itertools
import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from backup_cbf_ros.sim.figures import PICTURE_SUFFIXES
from benchmarks.ground.bench import add_overrides_argument, positive
from benchmarks.ground.crowds.drive import METHODS, ROBOTS, Drive, Outcome, check_timing
from benchmarks.ground.crowds.picture import draw_drive
from benchmarks.ground.crowds.scenes import SCENES
from benchmarks.ground.crowds.simulator import load_irsim
from benchmarks.ground.crowds.table import failures, table

_SEEDS = 7


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(arguments)
    if args.seed < 0:
        parser.error("--seed must not be negative")
    picture = args.picture
    if picture and not (picture.suffix in PICTURE_SUFFIXES and picture.parent.is_dir()):
        parser.error(f"--picture needs a folder that exists, and {' or '.join(PICTURE_SUFFIXES)}")
    scenes, robots, methods = (
        [name for name in names if name in args.only] or list(names)
        for names in (SCENES, ROBOTS, METHODS)
    )
    if picture:
        scenes, robots, methods, args.seeds = scenes[:1], robots[:1], methods[-1:], 1
    seeds = range(args.seed, args.seed + args.seeds)
    drives = [
        Drive(scene, robot, method, seed, dict(args.overrides))
        for scene, robot, method, seed in itertools.product(scenes, robots, methods, seeds)
    ]
    try:
        for drive in drives:
            check_timing(drive.config)
    except ValueError as error:
        parser.error(str(error))

    load_irsim()  # before the workers start, or each would install it
    outcomes = [draw_drive(drives[0], picture)] if picture else _run(drives, args.jobs)
    results = list(zip(drives, outcomes, strict=True))
    print(table(results))
    if lines := list(failures(results)):
        print("\nThe filter's failures:\n", *lines, sep="\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ground.crowds", description=__doc__)
    parser.add_argument("--seeds", type=positive, default=_SEEDS, help="drives of each kind")
    parser.add_argument("--seed", type=int, default=0, help="the first of them")
    parser.add_argument(
        "--only", nargs="+", default=[], choices=[*SCENES, *ROBOTS, *METHODS], metavar="NAME",
        help=f"only these scenes ({', '.join(SCENES)}), robots ({', '.join(ROBOTS)}) "
        f"or methods ({', '.join(METHODS)})",
    )  # fmt: skip
    parser.add_argument("--jobs", type=positive, default=os.cpu_count() or 1, help="processes")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE",
        help="make and draw one drive: the first scene, robot and seed, with the last method",
    )  # fmt: skip
    add_overrides_argument(parser)
    return parser


def _run(drives: list[Drive], jobs: int) -> list[Outcome]:
    with ExitStack() as stack:
        each = stack.enter_context(ProcessPoolExecutor(jobs)).map if jobs > 1 else map
        return list(tqdm(each(Drive.run, drives), total=len(drives), disable=None))


if __name__ == "__main__":
    main()
