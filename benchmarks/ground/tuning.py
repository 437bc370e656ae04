"""The settings at which the usual rules do best."""

import itertools
from collections.abc import Sequence
from functools import partial

from tqdm import tqdm

from backup_cbf_ros.config import Config
from benchmarks.ground.rules import Monitor, StopZone, TimeToCollision
from benchmarks.ground.trials import Trial, score

Rule = StopZone | TimeToCollision

CANDIDATES: dict[str, list[Rule]] = {
    "stop zone": [
        StopZone(*setting)
        for setting in itertools.product((0.12, 0.2, 0.35), (0.03, 0.06, 0.12), (0.15, 0.3))
    ],
    "time to collision": [
        TimeToCollision(*setting)
        for setting in itertools.product((0.6, 0.9, 1.3, 2.0), (0.02, 0.04, 0.07, 0.11))
    ],
}
# What `tune` gave on six of BARN's worlds, with its footprint and the simple plant.
TUNED: dict[str, dict[str, Rule]] = {
    "stop zone": {"most goals": StopZone(0.12, 0.03, 0.3), "no contact": StopZone(0.2, 0.03, 0.3)},
    "time to collision": {
        "most goals": TimeToCollision(0.6, 0.02),
        "no contact": TimeToCollision(2.0, 0.07),
    },
}


def tune(config: Config, trials: Sequence[Trial], name: str) -> dict[str, Rule]:
    """The setting with the most goals, and the best one that touches nothing in any trial.

    Rules are tuned on the very drives that they are scored on, which favours them.
    """
    one_in_each_world = list({t.name: t for t in trials if t.path is not None}.values())

    def rank(rule: Rule) -> tuple[float, ...]:
        result = score(config, one_in_each_world, partial(Monitor, config, rule))
        return -result.reached.sum(), result.contacts, result.time_to_goal, -result.distance

    ranks = {
        rule: rank(rule) for rule in tqdm(CANDIDATES[name], f"tuning the {name}", disable=None)
    }
    ranked = sorted(ranks, key=ranks.__getitem__)
    for rule in ranked:
        if all(trial.run(config, Monitor(config, rule)).closest > 0 for trial in reversed(trials)):
            return {"most goals": ranked[0], "no contact": rule}
    return {"most goals": ranked[0]}
