"""The comparison for one configuration: how much room does its backup policy give away?"""

import itertools
import math

import numpy as np

from backup_cbf_ros.analysis.region import required_region
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.hostile import find_attack
from backup_cbf_ros.study.figures import SAFE_SET, Plane, draw_slices, draw_trials
from backup_cbf_ros.study.report import Report
from backup_cbf_ros.study.sets import measure_sets, outside_largest
from backup_cbf_ros.study.timing import backup_seconds, online_seconds
from backup_cbf_ros.study.trials import BACKUP, HJ, run_trials

FIGURES = ("sets.png", "closed_loop.png")


def compare(safety: SafetyFilter, name: str, cells: int) -> Report:
    """Sets, closed-loop runs and times, for a system of up to four states."""
    problem, report = safety.problem, Report(safety.problem.states)
    start = required_region(problem, safety.settings).start
    sets = measure_sets(safety, cells)
    volumes = {
        HJ: sets.largest,
        BACKUP: sets.backup,
        "backup CBF, with no terminal set": sets.h_path,
        SAFE_SET: sets.safe,
    }
    report.add_volumes(name, sets, volumes)
    claim = "the backup set inside HJ's"
    report.add_inclusion(claim, sets.backup, outside_largest(claim, sets, sets.backup))

    attack = find_attack(problem, safety.settings, start)
    trials = run_trials(safety, start, attack, {HJ: sets.value.function()})
    report.add_trials(name, trials)
    baselines = sets.value.seconds, online_seconds(trials[HJ]), math.nan, math.nan
    report.add_timing({name: (problem.n, [*baselines, *backup_seconds(safety, trials[BACKUP])])})

    through = np.clip(start, sets.grid.lower, sets.grid.upper)
    pairs = itertools.combinations(range(problem.n), min(problem.n, 2))
    layers = {SAFE_SET: sets.safe, HJ: sets.largest, BACKUP: sets.backup}
    slices = draw_slices(sets, layers, [Plane(pair, through) for pair in pairs])
    report.figures.update(zip(FIGURES, [slices, draw_trials({name: trials})], strict=True))
    return report
