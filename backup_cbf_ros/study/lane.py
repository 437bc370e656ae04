"""What is special to lane keeping: its exact answer, and why the SOS set can overreach."""

import dataclasses

import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.safety_filter import SafetyFilter
from backup_cbf_ros.study.sets import Breach, Sets, breaches

NEEDS_MORE_INPUT = "safe only with the input limits lifted, as the SOS program has them"
SHORT_HORIZON = "safe, but not in the terminal set within the horizon"
FALSE_CERTIFICATE = "unsafe even with the input limits lifted: the certificate is wrong here"
NO_MANOEUVRE = "no manoeuvre within the input limits stays in the lane"
BETWEEN_CHECKPOINTS = "h is taken at checkpoints, and the path peaks between two of them"


def best_margin(lane: Problem, states: Array) -> Array:
    """The room left at the edge ahead by the best manoeuvre, for v >= 0 and any safe heading.

    That is to brake and straighten at the limits: no other has a lower speed or heading at any
    time. The drift ends when either reaches zero, and is the integral of v sin(psi) until then.
    """
    brake, turn = lane.input_max
    offset, speed, heading = states.T
    angle = np.abs(heading)
    time = np.minimum(speed / brake, angle / turn)
    end = angle - turn * time
    drift = ((speed - brake * time) * np.cos(end) - speed * np.cos(angle)) / turn
    drift += brake * (np.sin(angle) - np.sin(end)) / turn**2
    farthest = np.maximum(np.abs(offset), np.sign(heading) * offset + drift)
    return np.asarray(lane.model.constants["Y_max"] - farthest)


def outside_exact(claim: str, sets: Sets, inner: Array, exact: Array) -> list[Breach]:
    """The cells of a set from which the car is sure to leave the lane."""
    return breaches(claim, sets.grid, exact, {NO_MANOEUVRE: inner >= 0})


def backup_outside_exact(claim: str, sets: Sets, inner: Array, exact: Array) -> list[Breach]:
    """The same for a backup set, which may overreach by Y'' step^2 / 8 and no more."""
    model, (brake, turn) = sets.safety.problem.model, sets.safety.problem.input_max
    bulge = (brake + sets.grid.upper[1] * turn) * (model.horizon / model.steps) ** 2 / 8
    reasons = {BETWEEN_CHECKPOINTS: (inner >= 0) & (exact > -bulge), NO_MANOEUVRE: inner >= 0}
    return breaches(claim, sets.grid, exact, reasons)


def outside_backup(claim: str, sets: Sets, sos: Array) -> list[Breach]:
    """The cells of the SOS set that the same policy, saturated, does not make safe."""
    problem = sets.safety.problem
    lifted = dataclasses.replace(problem.model, input_min=[-1e6] * 2, input_max=[1e6] * 2)
    unlimited = SafetyFilter.from_problem(problem.with_numbers(lifted), sets.safety.settings)
    inside = sos >= 0
    suspects = inside & (sets.h_path < 0)
    rescued = np.zeros_like(inside)
    rescued[suspects] = unlimited.barrier_parts(sets.grid.states(np.flatnonzero(suspects)))[0] >= 0
    reasons = {NEEDS_MORE_INPUT: rescued, FALSE_CERTIFICATE: suspects, SHORT_HORIZON: inside}
    return breaches(claim, sets.grid, sets.backup, reasons)
