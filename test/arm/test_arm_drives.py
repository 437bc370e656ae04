"""Closed loops in MuJoCo, with delay and noise, judged on the meshes at each step of 2 ms."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.arm import peers
from benchmarks.arm.drivers import clutter, reckless
from benchmarks.arm.episode import Link, run, with_scene
from benchmarks.arm.plant import Judge
from benchmarks.arm.robots import PANDA, ROBOTS
from benchmarks.arm.trials import leave, move_time, reckless_episode, slide
from support.arms import odd_arm

every_arm = pytest.mark.parametrize("name", ROBOTS)
both_ways = pytest.mark.parametrize("by_position", [False, True], ids=["velocity", "position"])


@functools.cache
def rig(name, by_position):
    robot, link = ROBOTS[name], Link(by_position=by_position)
    return robot.filter(link.values()), robot, link


def assert_within_limits(episode, robot, link, speeds):
    assert not episode.failed
    velocities = np.diff(episode.sent, axis=0) * link.rate if link.by_position else episode.sent
    assert (np.abs(velocities) <= speeds + 1e-6).all()
    assert (
        np.abs(np.diff(velocities, axis=0)) * link.rate <= np.add(robot.accelerations, 1e-4)
    ).all()


@every_arm
@both_ways
def test_a_reckless_driver_hits_something_only_without_the_filter(name, by_position):
    (safety, robot, link), seed = rig(name, by_position), 101 + by_position
    assert reckless_episode(peers.no_filter, robot, link, seed).failed
    episode = reckless_episode(safety, robot, link, seed)
    assert_within_limits(episode, robot, link, Judge(robot, {}).speeds)
    assert episode.travel > 4.0
    assert safety.warnings == ()


@every_arm
@both_ways
def test_a_safe_move_takes_no_longer(name, by_position):
    safety, robot, link = rig(name, by_position)
    assert (
        move_time(safety, robot, link, 0) <= 1.05 * move_time(peers.no_filter, robot, link, 0) < 4
    )


@every_arm
@both_ways
def test_it_slides_along_a_table_smoothly_and_leaves_at_full_speed(name, by_position):
    slid = slide(*rig(name, by_position))
    assert 0.005 < slid.closest <= slid.farthest < 0.025
    assert slid.speed > 0.6
    assert slid.leaving < 1.05
    if not by_position:
        assert np.abs(np.diff(slid.episode.sent[100:], axis=0)).sum(axis=0).max() < 0.4


@every_arm
@both_ways
def test_from_inside_the_margin_it_goes_no_deeper_and_can_leave(name, by_position):
    least, last, guard = leave(*rig(name, by_position))
    assert guard.results[0].mode == "recover" != guard.results[-1].mode
    assert least > 0.0025
    assert last > 0.1


@pytest.mark.parametrize("seed", [0, 1])
def test_with_no_srdf_the_pandas_wrist_is_guarded_and_not_locked(seed):
    link, scene = Link(), clutter(PANDA, seed)
    safety = PANDA.filter({**link.values(), "arm.srdf": None})
    judge, guard = Judge(PANDA, scene), with_scene(safety, scene)
    episode = run(PANDA, judge, reckless(judge, scene, link, seed), guard, link, 4.0)
    assert not episode.failed
    assert episode.travel > 4.0
    assert np.mean([result.mode == "recover" for result in guard.results]) < 0.05


@both_ways
def test_an_arm_with_every_kind_of_joint(tmp_path, by_position):
    robot, link = odd_arm(tmp_path), Link(by_position=by_position, noise=0.0002)
    safety = robot.filter(link.values())
    for seed in range(2):
        episode = reckless_episode(safety, robot, link, seed)
        assert_within_limits(episode, robot, link, Judge(robot, {}).speeds)
        assert episode.gaps[:, 0].min() < 0.03
        assert reckless_episode(peers.no_filter, robot, link, seed).failed


def test_at_250_hz_with_four_times_the_acceleration():
    robot, link = replace(PANDA, accelerations=4 * np.array(PANDA.accelerations)), Link(250.0)
    episode = reckless_episode(robot.filter(link.values()), robot, link, 7)
    assert_within_limits(episode, robot, link, Judge(robot, {}).speeds)
