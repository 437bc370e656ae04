"""Contacts, goals and time in BARN's test worlds and on Nav2's maps, as Markdown tables.

scripts/env python -m benchmarks.ground
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from backup_cbf_ros.sim.ground.drive import Guard, Unguarded
from benchmarks.ground.bench import (
    KEEP_CURVATURE,
    add_bench_arguments,
    fresh_filter,
    positive,
    robot_config,
)
from benchmarks.ground.rules import Monitor
from benchmarks.ground.trials import BARN_FOOTPRINT, Score, Trial, barn_trials, map_trials, score
from benchmarks.ground.tuning import TUNED, tune

_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
_TITLES = {
    "follower": "BARN, blind path follower",
    "random": "BARN, random driver",
    "tb3_sandbox": "tb3_sandbox, random driver",
    "depot": "depot, random driver",
}
_RULE = "time to collision, most goals"
_ROWS = {
    "none": "no filter",
    "stop": "stop zone",
    "ttc": "time to collision",
    "filter": "this filter",
    "curvature": "with keep_curvature",
}
_ROOM = 0.05  # m: a path that leaves this much must be open to a filter that never steers


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=_DATA, help="holds barn/ and maps/")
    parser.add_argument("--seeds", type=positive, default=1, help="drives in each BARN world")
    parser.add_argument(
        "--every", type=positive, default=1, metavar="N", help="only each Nth drive"
    )
    parser.add_argument("--tables", nargs="+", choices=_TITLES, default=list(_TITLES))
    parser.add_argument("--rows", nargs="+", choices=_ROWS, default=list(_ROWS))
    parser.add_argument("--full-size", action="store_true", help="the Jackal's own footprint")
    parser.add_argument("--tune", action="store_true", help="search for the rules' settings anew")
    add_bench_arguments(parser)
    args = parser.parse_args(arguments)
    if not (any(args.data.glob("barn/world_*.csv")) and (args.data / "maps").is_dir()):
        print(f"Skipped: {args.data} does not hold barn/ and maps/. Give --data.")
        return

    tables = {name: _trials(name, args) for name in args.tables}
    keys = dict(args.overrides) | ({} if args.full_size else {"robot.footprint": BARN_FOOTPRINT})
    config = robot_config("jackal", keys)
    guards: dict[str, Callable[[], Guard]] = {
        "none": Unguarded,
        "filter": partial(fresh_filter, config),
        "curvature": partial(fresh_filter, robot_config("jackal", keys | KEEP_CURVATURE)),
    }
    methods, every_trial = {}, [trial for trials in tables.values() for trial in trials]
    for row in args.rows:
        name = _ROWS[row]
        if row in guards:
            methods[name] = guards[row]
            continue
        for aim, rule in (tune(config, every_trial, name) if args.tune else TUNED[name]).items():
            print(f"{name}, {aim}: {rule}", flush=True)
            methods[f"{name}, {aim}"] = partial(Monitor, config, rule)

    for table, trials in tables.items():
        print(f"\n{_TITLES[table]}, {len(trials)} drives\n")
        print("| method | contacts | goals | time to goal, s | distance, m | closest, m |")
        print("| --- " * 6 + "|")
        scores = {}
        for name, guard in methods.items():
            scores[name] = result = score(config, trials, guard)
            goals = result.reached.sum() if table == "follower" else "-"
            time = f"{result.time_to_goal:.1f}" if result.reached.any() else "-"
            print(
                f"| {name} | {result.contacts} | {goals} | {time} | {result.distance:.1f} "
                f"| {max(result.gaps.min(), 0):.3f} |",
                flush=True,
            )
        _compare(trials, scores)


def _trials(table: str, args: argparse.Namespace) -> list[Trial]:
    if table in ("follower", "random"):
        trials = list(barn_trials(args.data, args.seeds, follow=table == "follower"))
    else:
        trials = list(map_trials(args.data, table, 4 * args.seeds))
    return [replace(trial, plant=args.plant, grip=args.grip) for trial in trials[:: args.every]]


def _compare(trials: Sequence[Trial], scores: Mapping[str, Score]) -> None:
    """Drive by drive, since a mean over goals favours a method that misses the hard ones."""

    def names(chosen: np.ndarray) -> str:
        return " ".join(trials[i].name for i in np.flatnonzero(chosen)) or "none"

    bare, ours, slowing = (scores.get(_ROWS[row]) for row in ("none", "filter", "curvature"))
    rule = scores.get(_RULE)
    if ours and ours.reached.any():
        print(f"\nThe filter touches: {names(ours.gaps <= 0)}. It misses: {names(~ours.reached)}.")
    if ours and rule and (both := ours.reached & rule.reached).any():
        print(
            f"To the {both.sum()} goals that both reach, it takes {ours.times[both].mean():.2f} s, "
            f"and the time-to-collision rule {rule.times[both].mean():.2f} s."
        )
    if bare and slowing and (roomy := bare.reached & (bare.gaps >= _ROOM)).any():
        print(
            f"Of the {roomy.sum()} goals reached with no filter and {_ROOM} m to spare, "
            f"keep_curvature misses: {names(roomy & ~slowing.reached)}."
        )


if __name__ == "__main__":
    main()
