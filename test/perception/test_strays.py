"""False returns in single beams, and the thin things that look like them."""

import math

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from support.ground import held
from support.rooms import BOX, Robot, drive_with, scan

HALL = [[-40, 2, 40, 2], [-40, -2, 40, -2]]
KEEP_ALL = {"scan.reject_strays": False}


def counts(*scans, speed=0.0, change=None):
    """How many points the filter has after each scan, which is a list of returns."""
    robot, found = Robot(change or {}), []
    for step, returns in enumerate(scans):
        assert robot.look(scan(*returns), 0.1 * step, (0.1 * step * speed, 0.0, 0.0)) is None
        found.append(len(robot.points))
    return found


@pytest.mark.parametrize("distance", [0.22, 0.6, 1.2, 2.2])
def test_a_lone_return_in_free_space_counts_when_it_is_seen_again(distance):
    lone = [(10, distance)]
    assert counts([], lone, []) == [0, 0, 0]
    assert counts([], lone, lone) == [0, 0, 1]
    assert counts([], lone, change=KEEP_ALL) == [0, 1]


def test_it_is_seen_again_though_its_range_is_noisier_than_open_ground_shows():
    assert counts([], *([(10, each)] for each in (0.6, 0.64, 0.58))) == [0, 0, 1, 1]
    assert counts([], [(10, 11, 0.6)], [(10, 0.58)]) == [0, 2, 1]


def test_it_counts_at_once_where_nothing_speaks_against_it():
    assert counts([(10, 0.6)]) == [1], "no scan before"
    assert counts([], [(10, 11, 0.6)]) == [0, 2], "two beams"
    assert counts([(5, 15, 0.4)], [(10, 0.6)]) == [11, 1], "its place was hidden"
    assert counts([], [(5 * k, 0.6) for k in range(13)]) == [0, 13], "a dark surface"
    assert counts([], [(0, 0.9)], speed=1.0) == [0, 1], "a rod could hide, and there is no time"
    assert counts([], [(0, 0.6)], speed=1.0) == [0, 0], "a rod could not"


def test_a_thin_thing_that_moves_counts_from_its_third_scan():
    assert counts([], *([(10 * k, 0.6)] for k in range(4))) == [0, 0, 0, 1, 1]


def test_one_beam_that_is_too_close_stops_the_robot_only_if_it_stays():
    robot, limits = Robot(), []
    for step, returns in enumerate([[], [(7, -math.inf)], [(7, -math.inf)]]):
        robot.look(scan(*returns), 0.1 * step)
        limits.append(robot.upper[0])
    assert limits == [1.0, 1.0, 0.0]


def test_a_rod_between_the_beams_is_remembered_until_they_could_not_miss_it():
    robot, between = Robot(), math.radians(0.5)
    robot.look(scan((0, 1.2)))
    robot.look(scan(), 0.1, (0.1, 0.0, between))
    assert robot.points == pytest.approx([1.2])
    robot.look(scan(), 0.3, (0.35, 0.0, between))
    assert len(robot.points) == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_rod_among_strays_is_never_lost_once_it_is_near(seed):
    robot, rng = Robot(), np.random.default_rng(seed)
    rod = complex(2.0, rng.uniform(-0.2, 0.2))
    for step in range(35):
        pose = (0.05 * step, 0.0, rng.normal(0.0, 0.02))
        world = World([[rod.real, rod.imag, 0.008]], HALL)
        robot.look(Lidar(strays=3).scan(world, pose, [0.0] * 6, rng), 0.1 * step, pose)
        assert robot.gap_to(rod) < 0.05 or abs(rod - pose[0]) > 0.81


def test_strays_cost_little_speed_and_a_rod_is_not_touched():
    def trip(change, *posts):
        return drive_with(BOX | change, World(posts, HALL), held(0.7, 0.0), 10.0, strays=3)[0]

    free = drive_with(BOX, World(walls=HALL), held(0.7, 0.0), 10.0)[0].states[-1, 0]
    assert trip(KEEP_ALL).states[-1, 0] < 0.97 * free < trip({}).states[-1, 0]
    assert trip({}, [2.0, 0.0, 0.008]).closest > 0.03
