"""Reckless drivers on every shipped base, in random clutter. No drive may touch anything.

scripts/env python -m benchmarks.ground.random_drives --count 10000

Exits with 1 on a contact or a surplus cycle: one whose command is faster than asked, or the other
way, and does not slow the robot. To see one drive, give --count 1 --seed N --picture FILE.
"""

import argparse
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from benchmarks.ground.bench import add_overrides_argument, positive
from benchmarks.ground.clutter import ROBOTS, RandomDrive, robot_of
from benchmarks.ground.measures import surplus
from benchmarks.ground.picture import MOST_DRIVES, save_drives

_SEEDS_SHOWN = 30


class Verdict(NamedTuple):
    """One drive."""

    seed: int
    base: str
    gap: float  # m; zero or less is contact
    touches_unfiltered: bool
    surplus_cycles: int
    distance: float  # m, which shows that safety was not had by standing still


def judge(seed: int, overrides: Mapping[str, Any] | None = None) -> Verdict:
    """Make the seed's drive with the filter and without."""
    drive = RandomDrive.of(seed, overrides)
    trip = drive.filtered()
    base = drive.robot + ", keep_curvature" * drive.config.values["robot.keep_curvature"]
    cycles = int(surplus(trip, drive.config).sum())
    return Verdict(seed, base, trip.closest, drive.unfiltered().closest <= 0, cycles, trip.distance)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=positive, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    parser.add_argument("--only", choices=ROBOTS, help="skip the seeds of the other robots")
    parser.add_argument("--jobs", type=positive, default=1, help="processes")
    parser.add_argument("--picture", type=Path, metavar="FILE")
    add_overrides_argument(parser)
    args = parser.parse_args(arguments)
    every = range(args.seed, args.seed + args.count)
    seeds, overrides = [s for s in every if args.only in (None, robot_of(s))], dict(args.overrides)
    if args.seed < 0 or not seeds:
        parser.error("--seed must not be negative, and --only must leave a drive")
    if args.picture and len(seeds) > MOST_DRIVES:
        parser.error(f"a picture holds at most {MOST_DRIVES} drives")

    with ExitStack() as stack:
        each = stack.enter_context(ProcessPoolExecutor(args.jobs)).map if args.jobs > 1 else map
        verdicts = []
        for verdict in tqdm(
            each(partial(judge, overrides=overrides), seeds), total=len(seeds), disable=None
        ):
            verdicts.append(verdict)
            if verdict.gap <= 0:
                tqdm.write(f"contact: seed {verdict.seed}, {verdict.base}", sys.stderr)
    _report(verdicts)
    if args.picture:
        drives = {f"seed {seed}": RandomDrive.of(seed, overrides) for seed in seeds}
        rows = [(f"{k}: {d.robot}", d.config, d.world, d.filtered()) for k, d in drives.items()]
        save_drives(args.picture, rows)
    return int(any(verdict.gap <= 0 or verdict.surplus_cycles for verdict in verdicts))


def _report(verdicts: Sequence[Verdict]) -> None:
    print(
        "| base | drives | contacts | contacts with no filter | closest, m | its seed "
        "| surplus cycles | mean distance, m |\n" + "| --- " * 8 + "|"
    )
    for base in [*sorted({verdict.base for verdict in verdicts}), "all"]:
        own = [verdict for verdict in verdicts if base in ("all", verdict.base)]
        closest = min(own, key=lambda verdict: verdict.gap)
        print(
            f"| {base} | {len(own)} | {sum(each.gap <= 0 for each in own)} "
            f"| {sum(each.touches_unfiltered for each in own)} | {max(closest.gap, 0):.3f} "
            f"| {closest.seed} | {sum(each.surplus_cycles for each in own)} "
            f"| {sum(each.distance for each in own) / len(own):.2f} |"
        )
    for what, seeds in (
        ("contact", [each.seed for each in verdicts if each.gap <= 0]),
        ("surplus cycles", [each.seed for each in verdicts if each.surplus_cycles]),
    ):
        if seeds:
            print(f"\n{len(seeds)} seeds with {what}:", *seeds[:_SEEDS_SHOWN])


if __name__ == "__main__":
    sys.exit(main())
