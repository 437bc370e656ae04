"""Contacts, goals and time in the BARN worlds and on Nav2's maps, as Markdown tables.

scripts/env python -m benchmarks.ground
"""

import argparse
import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from tqdm import tqdm

from backup_cbf_ros.config import Config, load_config
from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.sim.ground.drive import Filtered, Guard, Unguarded
from benchmarks.ground.rules import Monitor, StopZone, TimeToCollision
from benchmarks.ground.trials import BARN_FOOTPRINT, Score, Trial, barn_trials, map_trials

_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
_FOLLOWING = "BARN, blind path follower"
_NARROW_GAPS = {"filter.alpha": 2.0, "filter.margin": 0.0, "robot.margin": 0.04}
_CANDIDATES = {
    "stop zone": [
        StopZone(*setting)
        for setting in itertools.product((0.12, 0.2, 0.35), (0.03, 0.06, 0.12), (0.15, 0.3))
    ],
    "time to collision": [
        TimeToCollision(*setting)
        for setting in itertools.product((0.6, 0.9, 1.3, 2.0), (0.02, 0.04, 0.07, 0.11))
    ],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=_DATA, help="holds barn/ and maps/")
    parser.add_argument("--seeds", type=int, default=2, help="drives in each BARN world")
    args = parser.parse_args()
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    if not all((args.data / folder).is_dir() for folder in ("barn", "maps")):
        print(f"Skipped: {args.data} does not hold barn/ and maps/. Give --data.")
        return

    groups = {
        _FOLLOWING: list(barn_trials(args.data, args.seeds, follow=True)),
        "BARN, random driver": list(barn_trials(args.data, args.seeds, follow=False)),
        "tb3_sandbox, random driver": list(map_trials(args.data, "tb3_sandbox", 2 * args.seeds)),
        "depot, random driver": list(map_trials(args.data, "depot", 2 * args.seeds)),
    }
    config = load_config(shipped_configs()["jackal"], {"robot.footprint": BARN_FOOTPRINT})
    methods: dict[str, Callable[[], Guard]] = {"no filter": Unguarded}
    for name, candidates in _CANDIDATES.items():
        for aim, rule in tune(config, groups, candidates, name).items():
            print(f"{name}, {aim}: {rule}", flush=True)
            methods[f"{name}, {aim}"] = partial(Monitor, config, rule)
    methods["this filter"] = partial(Filtered, config)
    slow_only = config.updated({"robot.keep_curvature": True})
    methods["this filter, keep_curvature"] = partial(Filtered, slow_only)
    methods["the same, tuned"] = partial(Filtered, slow_only.updated(_NARROW_GAPS))

    for title, trials in groups.items():
        print(f"\n{title}, {len(trials)} drives\n")
        print("| method | contacts | goals | time to goal, s | distance, m | closest, m |")
        print("| --- " * 6 + "|")
        for name, guard in methods.items():
            result = score(config, trials, guard)
            time = f"{result.time_to_goal:.1f}" if result.goals else "-"
            print(
                f"| {name} | {result.contacts} | {result.goals if title == _FOLLOWING else '-'} "
                f"| {time} | {result.distance:.1f} | {max(result.closest, 0):.3f} |",
                flush=True,
            )


def score(config: Config, trials: Sequence[Trial], guard: Callable[[], Guard]) -> Score:
    """Each trial gets a new guard."""
    return Score.of(trials, [trial.run(config, guard()) for trial in trials])


def tune(
    config: Config,
    groups: Mapping[str, Sequence[Trial]],
    candidates: Sequence[StopZone | TimeToCollision],
    name: str,
) -> dict[str, StopZone | TimeToCollision]:
    """The setting with the most goals, and the best one that touches nothing in any trial.

    Rules are tuned on the very drives that they are scored on, which favours them.
    """
    one_in_each_world = list({trial.name: trial for trial in groups[_FOLLOWING]}.values())

    def rank(rule: StopZone | TimeToCollision) -> tuple[float, ...]:
        result = score(config, one_in_each_world, partial(Monitor, config, rule))
        return -result.goals, result.contacts, result.time_to_goal, -result.distance

    ranks = {rule: rank(rule) for rule in tqdm(candidates, f"tuning the {name}", disable=None)}
    ranked = sorted(ranks, key=ranks.__getitem__)
    trials = [trial for group in reversed(groups.values()) for trial in group]
    for rule in ranked:
        if all(trial.run(config, Monitor(config, rule)).closest > 0 for trial in trials):
            if rule is ranked[0]:
                return {"best": rule}
            return {"most goals": ranked[0], "no contact": rule}
    return {"most goals": ranked[0]}


if __name__ == "__main__":
    main()
