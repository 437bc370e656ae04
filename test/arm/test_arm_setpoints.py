"""A position that is sent never leaps, and never leads where nobody asked to go."""

import math

import numpy as np
import pytest

from backup_cbf_ros.runtime.gate import Gate
from backup_cbf_ros.runtime.supervisor import Supervisor
from benchmarks.arm.robots import EXAMPLE
from support.arms import example, steer

HOME, STILL = np.array(EXAMPLE.home), [0.0] * 5
TARGETS = {"filter.delay": 0.02, "arm.command": "position"}
SETPOINTS = {"filter.delay": 0.02, "arm.output": "position"}
STRIDE = 0.031  # rad: the fastest joint's period


def longest_step(path):
    return np.abs(np.diff(path, axis=0)).max()


def node(overrides):
    """A cycle of the node for each call, which gives the position that is sent, if any."""
    safety = example(overrides)
    gate = Gate(safety, supervisor := Supervisor(safety))

    def cycle(tick, state, command):
        for watchdog, values in ((supervisor.state, state), (supervisor.command, command)):
            if values is not None:
                watchdog.receive(list(values), tick / 100)
        done = gate.cycle(tick / 100)
        sent = np.array(done.result.command if done.instead is None else done.instead)
        return None if done.quiet or not len(sent) else sent

    return gate, cycle


@pytest.mark.parametrize(
    ("overrides", "command"),
    [(SETPOINTS, STILL), (TARGETS, HOME), (TARGETS, None)],
    ids=["velocities", "targets", "idle"],
)
def test_one_false_joint_state_does_not_throw_a_resting_arm(overrides, command):
    def read(time, positions):
        return 0 * positions if round(100 * time) == 50 else positions

    path, _ = steer(example(overrides), lambda *_: command, 1.5, read=read)
    assert np.abs(path - HOME).max() < STRIDE


def test_a_controller_that_starts_late_is_not_given_a_far_setpoint():
    safety = example(SETPOINTS)
    _, results = steer(safety, lambda t, _: [1.5 * (t < 1), 0, 0, 0, 0], 3.0, gain=0.0)
    last = results[-1].command
    assert not len(last) or np.abs(last - HOME).max() < STRIDE


def test_with_stale_joint_states_an_idle_arm_is_not_sent_back_to_an_old_setpoint():
    (_, cycle), positions, path = node(SETPOINTS), HOME, []
    for tick in range(420):
        if 260 < tick < 360:  # a planner has the arm
            positions = positions + np.array([0.01, 0, 0, 0, 0])
        sent = cycle(tick, positions if tick < 250 else None, None if 30 < tick < 400 else STILL)
        path.append(positions := positions if sent is None else sent)
    assert longest_step(path) < STRIDE


def test_switching_on_after_a_relayed_step_does_not_carry_the_arm_past_its_target():
    (gate, cycle), positions, path = node(TARGETS), np.array([0, 0.95, 1.3, 1.0, 0]), []
    for tick in range(150):  # a policy at 10 Hz; the floor is 85 mm under its last target
        gate.switch.enable(tick > 50)
        target = [0, 0.95 + 0.02 * min(tick // 10, 5), 1.3, 1.0, 0]
        path.append(positions := cycle(tick, positions, target))
    assert np.array(path)[:, 1].max() < 1.07


@pytest.mark.parametrize("output", ["position", "velocity"])
def test_a_wrapped_target_does_not_turn_a_continuous_joint_the_long_way(output):
    def wrapped(positions):
        return np.append(positions[:4], math.remainder(positions[4], math.tau))

    start = np.append(HOME[:4], 3.0)
    path, _ = steer(
        example({**TARGETS, "arm.output": output}),
        lambda time, _: wrapped(start + np.array([0, 0, 0, 0, min(0.3 * time, 0.4)])),
        2.0,
        start=start,
        read=lambda _, positions: wrapped(positions),
    )
    assert np.abs(np.diff(np.unwrap(path[:, 4]))).sum() < 0.5


@pytest.mark.parametrize("error", [0.05, 0.12, 1.0])
def test_a_false_joint_state_that_comes_with_the_first_command_is_not_followed(error):
    def read(time, positions):
        return positions + error * (50 <= round(100 * time) < 55)

    safety = example(SETPOINTS)
    path, results = steer(safety, lambda t, _: STILL if t > 0.495 else None, 2.0, read=read)
    assert (path == HOME).all()
    assert results[-1].mode == "pass"


def test_a_late_controller_with_noisy_states_gets_nothing_and_works_after_a_pause():
    safety, rng = example(SETPOINTS), np.random.default_rng(0)

    def read(_, positions):
        return positions + 5e-4 * rng.standard_normal(5)

    def pan(time, _):
        return [1.0, 0, 0, 0, 0]

    assert not steer(safety, pan, 2.0, read=read, gain=0.0)[1][-1].command.size
    path, _ = steer(safety, lambda t, q: pan(t, q) if t > 0.05 else None, 1.0, read=read)
    assert longest_step([HOME, *path]) < STRIDE
    assert path[-1, 0] > HOME[0] + 0.5


@pytest.mark.parametrize("moved", [0.05, 1.0])
def test_after_lost_states_it_starts_from_where_a_planner_left_the_arm(moved):
    (_, cycle), there = node(SETPOINTS), HOME + np.array([moved, 0, 0, 0, 0])
    states = [HOME] * 100 + [None] * 200 + [there] * 50
    sent = [cycle(i, q, None if 10 < i < 280 else STILL) for i, q in enumerate(states)]
    assert sent[-1] is not None
    assert all(each is None or (each == there).all() for each in sent[200:])


def test_a_planners_move_of_an_idle_arm_raises_no_warning():
    safety = example(SETPOINTS)
    for tick in range(100):
        result = safety.fallback(HOME + np.array([0.01 * tick, 0, 0, 0, 0]), "no command")
        assert not tick or not result.command.size
    assert safety.warnings == ()


def test_switching_on_after_one_large_relayed_step_stays_at_its_target():
    (gate, cycle), target = node(TARGETS), HOME + np.array([0.5, 0, 0, 0, 0])
    positions = HOME
    for tick in range(60):
        gate.switch.enable(tick > 20)
        sent = cycle(tick, positions, HOME if tick < 20 else target)
        positions = positions if sent is None else sent
        assert positions[0] < target[0] + 1e-3


def test_switching_on_in_a_smooth_stream_changes_nothing():
    (gate, cycle), positions = node(TARGETS), HOME
    for tick in range(100):
        gate.switch.enable(tick > 30)
        target = HOME + np.array([0.3 * (1 - math.cos(0.03 * tick)), 0, 0, 0, 0])
        assert (positions := cycle(tick, positions, target)).tolist() == target.tolist()


@pytest.mark.parametrize("overrides", [{}, SETPOINTS, TARGETS], ids=["velocity", "out", "both"])
def test_an_absurd_command_in_place_of_the_filters_is_not_carried_on(overrides):
    safety, command = example(overrides), HOME if overrides is TARGETS else STILL
    before = safety.filter(HOME, command).command.tolist()
    safety.overrule([1e300] * 5)
    assert safety.filter(HOME, command).command.tolist() == before


def test_a_drivers_false_first_states_are_not_sent_back_to_it():
    _, cycle = node(SETPOINTS)
    sent = [cycle(i, HOME * (i > 5), STILL if i > 50 else None) for i in range(80)]
    assert all(each is None or (each == HOME).all() for each in sent)
    assert sent[-1] is not None
