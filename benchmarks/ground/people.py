"""People who do not look, and robots that swap places.

scripts/env python -m benchmarks.ground.people

Exits with 1 if the filtered robot moves at a contact, or does not arrive.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np

from benchmarks.ground.bench import add_overrides_argument, positive
from benchmarks.ground.encounters import Encounter, straight_walks, wanderer
from benchmarks.ground.fleet import swap

_SWAPS = (("jackal", 1.0, 3.0), ("jackal", 1.5, 4.0), ("turtlebot4", 0.4, 3.0))  # m/s, radius
_WANDERERS = 54  # for each seed


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("people", "fleet"))
    parser.add_argument("--seeds", type=positive, default=1, help="times to run each scene")
    parser.add_argument("--plant", choices=("simple", "mujoco"), default="simple")
    add_overrides_argument(parser)
    args = parser.parse_args(arguments)
    failures = 0
    if args.only != "fleet":
        failures += _print_people(args)
    if args.only != "people":
        failures += _print_fleets(args)
    return int(failures > 0)


def _print_people(args: argparse.Namespace) -> int:
    walks = [each for seed in range(args.seeds) for each in straight_walks(1001 * seed)]
    wanderers = [wanderer(seed) for seed in range(_WANDERERS * args.seeds)]
    scenes = {"straight": walks, "stop, start and turn": wanderers}
    scenes |= {f"{name}, as legs": list(map(_on_legs, each)) for name, each in scenes.items()}
    print("| people | drives | moving at a contact: no filter | no tracking | this filter ", end="")
    print("| arrive | closest in motion, m | time added, s |\n" + "| --- " * 8 + "|")
    overrides, failures = dict(args.overrides), 0
    for name, encounters in scenes.items():
        bare = [each.run(overrides, args.plant, guarded=False) for each in encounters]
        blind = [
            each.run(overrides | {"tracking.enabled": False}, args.plant) for each in encounters
        ]
        trips = [each.run(overrides, args.plant) for each in encounters]
        arrived = [
            trip.states[-1, 0] > each.goal for each, trip in zip(encounters, trips, strict=True)
        ]
        added = [
            trip.times[-1] - each.goal / each.speed
            for each, trip in zip(encounters, trips, strict=True)
        ]
        contacts = " | ".join(
            str(sum(t.closest <= 0 for t in each)) for each in (bare, blind, trips)
        )
        print(
            f"| {name} | {len(trips)} | {contacts} | {sum(arrived)} "
            f"| {min(trip.closest for trip in trips):.2f} | {np.mean(added):.1f} |",
            flush=True,
        )
        for each, trip, is_there in zip(encounters, trips, arrived, strict=True):
            if trip.closest <= 0 or not is_there:
                failures += 1
                print(f"failed: {each.name}, seed {each.seed}", file=sys.stderr)
    return failures


def _on_legs(encounter: Encounter) -> Encounter:
    return replace(encounter, people=[replace(each, has_legs=True) for each in encounter.people])


def _print_fleets(args: argparse.Namespace) -> int:
    print("\n| eight robots | circle's radius, m | swaps | arrive | closest, m | last arrival, s |")
    print("| --- " * 6 + "|")
    failures = 0
    for robot, speed, radius in _SWAPS:
        overrides = dict(args.overrides)
        swaps = [swap(robot, speed, 8, radius, i, overrides=overrides) for i in range(args.seeds)]
        arrivals, closest = (
            np.array([each.arrivals for each in swaps]),
            min(s.closest for s in swaps),
        )
        last, arrived = arrivals.max(axis=1), np.isfinite(arrivals).sum()
        print(
            f"| {robot} at {speed:g} m/s | {radius:g} | {len(swaps)} | {arrived} "
            f"of {arrivals.size} | {closest:.2f} | {last.min():.0f} to {last.max():.0f} |",
            flush=True,
        )
        failures += closest <= 0 or not np.isfinite(last).all()
    return failures


if __name__ == "__main__":
    sys.exit(main())
