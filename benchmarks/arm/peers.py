"""What else could stand between a driver and an arm. Each is given MuJoCo's exact distances."""

from collections.abc import Callable, Mapping
from typing import Any

import daqp
import numpy as np

from benchmarks.arm.episode import Guard, Link
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import Robot
from benchmarks.timing import Array

Rule = Callable[[Robot, Mapping[str, Any]], Guard]  # on velocities


def no_filter(robot: Robot, scene: Mapping[str, Any]) -> Guard:
    return lambda positions, velocity: velocity


def servo(scene_threshold: float = 0.02, self_threshold: float = 0.01) -> Rule:
    """MoveIt Servo's rule: a scale that falls to 0.001 at contact, and a halt near a limit.

    It is checked in every cycle here, where Servo's default is ten times a second.
    """

    def make(robot: Robot, scene: Mapping[str, Any]) -> Guard:
        thresholds = np.array([scene_threshold, self_threshold])
        judge = Judge(robot, scene, thresholds.max())

        def guard(positions: Array, velocity: Array) -> Array:
            shares = np.minimum(np.array(judge.gaps(positions)) / thresholds, 1)
            room = np.where(velocity > 0, judge.upper - positions, positions - judge.lower)
            is_halted = shares.min() <= 0 or (room[velocity != 0] < 0.1).any()
            return velocity * (0.0 if is_halted else 1000.0 ** (shares.min() - 1))

        return guard

    return make


def first_order(alpha: float) -> Rule:
    """The usual CBF for an arm, which takes the joints to stop at once. Its margins are ours."""

    def make(robot: Robot, scene: Mapping[str, Any]) -> Guard:
        judge = Judge(robot, scene, min(3.0 / alpha, 1.0))

        def guard(positions: Array, velocity: Array) -> Array:
            gaps, slopes = judge.slopes(positions)
            upper = np.minimum(judge.speeds, alpha * (judge.upper - 0.02 - positions))
            lower = np.maximum(-judge.speeds, alpha * (judge.lower + 0.02 - positions))
            tops = np.append(upper, np.full(len(gaps), 1e30))
            floors = np.append(lower, -alpha * np.maximum(gaps - 0.01, 0))
            found, _, flag, _ = daqp.solve(np.eye(len(upper)), -velocity, slopes, tops, floors)
            return found if flag > 0 else 0 * velocity

        return guard

    return make


def guard_of(
    rule: Rule, robot: Robot, scene: Mapping[str, Any], link: Link, speeds: Array
) -> Guard:
    """By position, the rule limits a setpoint that goes to the target within the joints' limits."""
    guard, period = rule(robot, scene), 1 / link.rate
    if not link.by_position:
        return guard
    setpoint, last = np.full(len(speeds), np.nan), np.zeros(len(speeds))
    most = period * np.array(robot.accelerations)

    def follow(positions: Array, target: Array) -> Array:
        if np.isnan(setpoint[0]):
            setpoint[:] = positions
        error = target - setpoint
        wanted = error / period
        if (np.abs(wanted - last) > most).any():
            braking = np.sqrt(most**2 + 2 * most * np.abs(wanted)) - most
            wanted = np.copysign(np.minimum(braking, speeds), error)
        last[:] = np.clip(guard(positions, wanted), last - most, last + most)
        setpoint[:] += period * last
        return setpoint.copy()

    return follow
