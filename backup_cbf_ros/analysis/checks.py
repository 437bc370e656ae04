"""The checks, in the order in which their findings should be fixed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from backup_cbf_ros.analysis.aftermath import check_aftermath
from backup_cbf_ros.analysis.anchor import first_guess
from backup_cbf_ros.analysis.findings import Defect, Finding
from backup_cbf_ros.analysis.horizon import check_horizon
from backup_cbf_ros.analysis.invariance import check_invariance
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.analysis.region import NO_ANCHOR_ADVICE, Region, find_region
from backup_cbf_ros.analysis.saved_map import check_map
from backup_cbf_ros.analysis.stiffness import check_stiffness
from backup_cbf_ros.codegen.progress import working
from backup_cbf_ros.safety_filter import SafetyFilter

# Arithmetic operations that each check may spend, over all the backup policies.
_QUICK_BUDGET = 1e7
_FULL_BUDGET = 5e8

_Checks = Callable[[Region, float, np.random.Generator], list[Finding]]


def quick_check(safety: SafetyFilter) -> list[Finding]:
    """Stiffness and invariance, on few samples, and the map. It leaves the filter as it was."""
    return _each_backup(safety, _near_home, _QUICK_BUDGET) + check_map(safety)


def check(safety: SafetyFilter) -> list[Finding]:
    """Every check. The samples are seeded, so a configuration always gets the same verdict."""

    def everything(region: Region, budget: float, rng: np.random.Generator) -> list[Finding]:
        findings = _near_home(region, budget / 4, rng)
        task.done += 1
        findings += check_aftermath(region, lambda x: safety.barrier(x) >= 0, budget, rng)
        task.done += 1
        if region.loop.backup == 0:  # the others only add room, and need not serve everywhere
            findings += check_horizon(region, budget, rng)
            task.done += 1
        return findings

    with working("checking", 2 * len(safety.problem.backups) + 1) as task:
        return _each_backup(safety, everything, _FULL_BUDGET) + check_map(safety)


def _near_home(region: Region, budget: float, rng: np.random.Generator) -> list[Finding]:
    return (
        _check_defined(region, rng)
        or check_stiffness(region, budget, rng) + check_invariance(region, budget, rng)
    )  # fmt: skip


def _check_defined(region: Region, rng: np.random.Generator) -> list[Finding]:
    states, _ = region.home_samples(64, rng)
    defined = np.isfinite(region.loop.rate(states)).all(axis=1)
    if defined.all():
        return []
    return [
        Finding(
            Defect.UNDEFINED,
            "which is safe and in the terminal set, the policy or the dynamics give no number",
            region.loop.named(states[defined.argmin()]),
            "Guard each root, logarithm and division, as in sqrt(max(x, 0))",
        )
    ]


@np.errstate(all="ignore")
def _each_backup(safety: SafetyFilter, checks: _Checks, budget: float) -> list[Finding]:
    problem = safety.problem
    findings = []
    has_room = problem.data_values(first_guess(problem)[None])[0] >= 0  # or else search for some
    for index, name in enumerate(problem.backups):
        loop = BackupLoop(problem, safety.settings, index, with_data=not has_room)
        if region := find_region(loop):
            found = checks(region, budget / len(problem.backups), np.random.default_rng(0))
        else:
            detail = "a search found no state that is safe, in the terminal set and finite"
            guess = loop.named(first_guess(problem))
            found = [Finding(Defect.EMPTY, detail, guess, NO_ANCHOR_ADVICE)]
        findings += [replace(f, backup=name) if len(problem.backups) > 1 else f for f in found]
    return findings
