"""The comparative study of Chen, Jankovic, Santillo and Ames, on the shipped configurations."""

import dataclasses
import math
import sys
from collections.abc import Mapping
from functools import partial

import numpy as np

from backup_cbf_ros.config.shipped import shipped_configs
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.sim.hostile import Attack
from backup_cbf_ros.study import lane, sos_check, sum_of_squares
from backup_cbf_ros.study.figures import (
    SAFE_SET,
    SOS_LIMITED,
    Plane,
    draw_slices,
    draw_solids,
    draw_trials,
)
from backup_cbf_ros.study.report import Report
from backup_cbf_ros.study.sets import Sets, measure_sets, outside_largest
from backup_cbf_ros.study.sum_of_squares import Certificate
from backup_cbf_ros.study.timing import backup_seconds, online_seconds
from backup_cbf_ros.study.trials import BACKUP, HJ, SOS, Trial, run_trial, run_trials

FIGURES = (
    "double_integrator.png",
    "lane_sets.png",
    "lane_slice.png",
    "lane_aggressive.png",
    "aeroplane_sets.png",
    "aeroplane_slices.png",
    "closed_loop.png",
)
# The car starts at the right edge, with room to build up a heading that is hard to take back.
LANE_START, LANE_ATTACK = np.array([-1.5, 5.0, 0.0]), Attack(np.array([1.0, 0.5]), np.zeros(3), 5.0)
LATE_ALPHA = 5.0  # 1/s: each filter waits longer, and then needs more input
WALL_START, WALL_ATTACK = np.zeros(2), Attack(np.ones(1), np.zeros(2), 12.0)
_QUADROTOR_ATTACK = Attack(np.array([0.33, 0.34, 0.35, 0.34]), np.zeros(16), 4.0)


def compare(cells: int) -> Report:
    """Every figure and table, with `cells` along each state."""
    report = Report(("Y", "v", "psi"))
    systems = {"Double integrator": _double_integrator(report, cells)}

    sets = measure_sets(_load("lane_keeping"), cells)
    nominal = sets.safety.settings.alpha
    certificate = sum_of_squares.solve(sets.safety.problem, nominal)
    trials = _lane_trials(sets, certificate, nominal)
    systems[f"Lane keeping, alpha = {nominal:g}"] = trials
    systems[f"Lane keeping, alpha = {LATE_ALPHA:g}"] = _lane_trials(sets, certificate, LATE_ALPHA)
    lane_times = [sets.value.seconds, online_seconds(trials[HJ])]
    lane_times += [certificate.seconds, online_seconds(trials[SOS])]
    lane_times += backup_seconds(sets.safety, trials[BACKUP])
    _lane_sets(report, sets, certificate)
    _aeroplane(report, cells)

    for name, trials in systems.items():
        report.add_trials(name, trials)
    report.figures["closed_loop.png"] = draw_trials(systems)

    quadrotor = _load("quadrotor")
    flight = run_trial(
        quadrotor, np.array(quadrotor.problem.model.initial_state), _QUADROTOR_ATTACK
    )
    report.add_timing(
        {
            "lane keeping": (3, lane_times),
            "  in the paper": (3, [37.3, 0.5e-3, 3.6, 0.4e-3, 1.4e-3, 3.6e-3, math.nan]),
            "quadrotor": (16, [*[math.nan] * 4, *backup_seconds(quadrotor, flight)]),
            "  in the paper ": (16, [*[math.nan] * 4, 4.92e-3, 28.33e-3, math.nan]),
        }
    )
    return report


def _double_integrator(report: Report, cells: int) -> Mapping[str, Trial]:
    safety = _load("double_integrator")
    sets = measure_sets(safety, 2 * cells)
    c = safety.problem.model.constants
    exact = sets.grid.evaluate(
        lambda x: c["C"] - x[:, 0] - np.maximum(x[:, 1], 0) ** 2 / (2 * c["u_max"])
    )
    layers = {SAFE_SET: sets.safe, HJ: sets.largest, BACKUP: sets.backup}
    report.add_volumes("Double integrator", sets, {"exact": exact, **layers})
    report.figures["double_integrator.png"] = draw_slices(sets, layers, [Plane((0, 1), (0, 0))])
    return run_trials(safety, WALL_START, WALL_ATTACK, {HJ: sets.value.function()})


def _lane_sets(report: Report, sets: Sets, certificate: Certificate) -> None:
    problem, grid = sets.safety.problem, sets.grid
    limited = sum_of_squares.solve(problem, certificate.alpha, within_limits=True)
    sos, sos_limited = grid.evaluate(certificate.values), grid.evaluate(limited.values)
    aggressive = measure_sets(_load("lane_keeping_aggressive"), grid.shape[0], sets.value).backup
    exact = grid.evaluate(partial(lane.best_margin, problem))

    layers = {HJ: sets.largest, BACKUP: sets.backup, SOS: sos}
    volumes = {"exact": exact, HJ: sets.largest, "backup CBF, aggressive": aggressive}
    report.add_volumes("Lane keeping", sets, {**volumes, **layers, SOS_LIMITED: sos_limited})
    either = np.maximum(sets.backup, aggressive)
    for claim, inner, find in (
        ("the backup set inside HJ's", sets.backup, outside_largest),
        ("the aggressive set inside HJ's", aggressive, outside_largest),
        (
            "both backup sets inside the exact set",
            either,
            partial(lane.backup_outside_exact, exact=exact),
        ),
        ("the SOS set inside the backup set", sos, lane.outside_backup),
        ("the SOS set inside the exact set", sos, partial(lane.outside_exact, exact=exact)),
        ("SOS within the limits inside the backup set", sos_limited, lane.outside_backup),
    ):
        report.add_inclusion(claim, inner, find(claim, sets, inner))
    for name, found in ((SOS, certificate), (SOS_LIMITED, limited)):
        claims = sos_check.check(found, problem)
        report.add_table(
            f"{name}: the certificate, with R = {found.radius:.3f}, on random samples",
            ["", "false at", "of"],
            [[claim, str(broken), str(tried)] for claim, (broken, tried) in claims.items()],
        )

    slow, cruising, fast = (Plane((0, 2), (0, speed, 0)) for speed in (2, 5, 9))
    report.figures |= {
        "lane_sets.png": draw_solids(sets, layers, along=1),
        "lane_slice.png": draw_slices(sets, {**layers, SOS_LIMITED: sos_limited}, [cruising]),
        "lane_aggressive.png": draw_slices(
            sets, {HJ: sets.largest, BACKUP: aggressive}, [slow, cruising, fast]
        ),
    }


def _lane_trials(sets: Sets, certificate: Certificate, alpha: float) -> Mapping[str, Trial]:
    safety = SafetyFilter.from_problem(
        sets.safety.problem, dataclasses.replace(sets.safety.settings, alpha=alpha)
    )
    barriers = {HJ: sets.value.function(), SOS: certificate.function}
    return run_trials(safety, LANE_START, LANE_ATTACK, barriers)


def _aeroplane(report: Report, cells: int) -> None:
    sets = measure_sets(_load("aeroplane"), cells)
    danger = {HJ: -sets.largest, BACKUP: -sets.backup}
    report.add_volumes("The aeroplane's danger set", sets, danger)
    headings = [Plane((0, 1), (0, 0, math.pi * share)) for share in (0.25, 0.5, 1.0)]
    report.figures["aeroplane_sets.png"] = draw_solids(sets, danger, along=2)
    report.figures["aeroplane_slices.png"] = draw_slices(sets, danger, headings)


def _load(name: str) -> SafetyFilter:
    print(name, file=sys.stderr)  # heads its progress bars
    return SafetyFilter.from_yaml(shipped_configs()[name])
