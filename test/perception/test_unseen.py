"""Speed limits toward blind sides, the frontier, and both in closed loop."""

import math

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from support.ground import held
from support.rooms import BOX, Robot, configured, scan

ALL_BACKUPS = {"robot.backups": None}


def run(config, world, command, seconds, guard=None, **lidar):
    conditions = Conditions(lidar=Lidar(**lidar))
    guard = guard or Filtered(config)
    return drive(config, world, [0.0] * 5, command, guard, seconds, conditions)


@pytest.mark.parametrize(("degrees", "back"), [(180, 0.0), (270, 0.0), (352, -1.0), (360, -1.0)])
def test_reversing_needs_a_view_behind(degrees, back):
    robot = Robot()
    robot.look(scan(degrees=degrees))
    assert (robot.lower, robot.upper) == ([back, -2.0], [1.0, 2.0])


def test_the_user_may_allow_a_speed_into_the_unseen():
    robot = Robot({"obstacles.unseen_speed": 0.2})
    robot.look(scan(degrees=180))
    result = robot.filter([0, 0, 0, -0.2, 0], [-1.0, 0.0])
    assert (result.command[0], result.active) == (-0.2, ("unseen",))


def test_a_holonomic_base_moves_only_toward_sides_that_it_sees():
    robot = Robot({"system.model": "holonomic", "scan.mount": [0, 0, 0, 0, 0, math.pi / 2]})
    robot.look(scan(degrees=180))
    assert (robot.lower, robot.upper) == ([0.0, 0.0, -2.0], [0.0, 1.0, 2.0])


def test_a_declared_field_of_view_and_range_narrow_a_scan():
    robot = Robot({"scan.field_of_view": [-1.6, 1.6], "scan.range": [0.0, 1.0]})
    robot.look(scan((180 - 1, 2.0)))
    assert robot.lower[0] == 0.0
    assert np.abs(robot.frontier).max() == pytest.approx(1.0)
    assert len(robot.points) == 1, "a return is an obstacle wherever it is"


def test_a_range_too_short_to_guard_a_side_allows_no_speed():
    robot = Robot()
    robot.look(scan(range_max=0.35))
    assert (robot.lower[0], robot.upper[0]) == (0.0, 0.0)


def test_the_frontier_closes_range_limits_blind_sectors_and_shadows():
    robot = Robot()
    robot.look(scan((20, 40, 0.6), degrees=180, range_max=1.2))
    arc = 1.2 * np.exp(1j * np.radians([*range(-89, 19), *range(42, 89)]))
    sides = np.outer(np.linspace(0.5, 1.2), [1j, -1j]).ravel()
    shadow = np.outer(np.linspace(0.7, 1.2), np.exp(1j * np.radians([20, 40]))).ravel()
    border = np.concatenate([arc, sides, shadow])
    gaps = np.abs(border[:, None] - robot.frontier)
    assert gaps.min(axis=1).max() < 0.1
    assert gaps.min(axis=0).max() < 0.11


def test_a_second_sensor_opens_what_the_first_cannot_see_and_a_twin_does_not():
    def pair(yaw):
        robot = Robot({"sensors.other.mount": [0, 0, 0, 0, 0, yaw]})
        robot.look(scan(degrees=270))
        robot.look(scan(degrees=270), sensor="other")
        return robot.lower[0], len(robot.frontier) > 20

    assert pair(math.pi) == (-1.0, False)
    assert pair(0.0) == (0.0, True)


def test_the_frontier_follows_a_margin_that_is_tuned_live():
    robot = Robot()
    robot.look(scan(degrees=180))
    assert 0.4 <= np.abs(robot.frontier).min() < 0.51
    robot.tune({"robot.margin": 0.35})
    robot.world.update(0.05)
    assert 0.7 <= np.abs(robot.frontier).min() < 0.81


@pytest.mark.parametrize("degrees", [180, 270])
@pytest.mark.parametrize("command", [(1.0, 0.0), (0.0, 2.0), (1.0, 1.0), (0.3, -2.0)])
def test_a_forward_lidar_does_not_hinder_driving_or_turning(degrees, command):
    config = configured(BOX, ALL_BACKUPS)
    trip = run(config, World(), held(*command), 3.0, field_of_view=math.radians(degrees))
    assert not trip.altered[5:].any()
    assert trip.states[-1, 3:] == pytest.approx(command, abs=0.01)


def test_a_robot_does_not_outrun_a_short_sighted_lidar():
    config = configured({"robot.max_speed": 2.0})
    world = World(walls=[[6.0, -5.0, 6.0, 5.0]])
    trip = run(config, world, held(2.0, 0.0), 12.0, range_max=1.0)
    assert 0.03 < trip.closest < 0.15

    blind = Filtered(config)
    hand_over = blind.safety.set_obstacles
    blind.safety.set_obstacles = lambda points, unseen: hand_over(points)
    assert run(config, world, held(2.0, 0.0), 12.0, blind, range_max=1.0).closest <= 0


def test_a_tail_does_not_swing_into_a_post_that_left_the_view_long_ago():
    def closest(guard, memory):
        config = configured(BOX, {"obstacles.memory": memory})
        world = World(posts=[[0.5, -0.33, 0.03]])

        def driver(time, state):
            return (0.2, 0.0) if state[0] < 0.6 else (0.0, 1.0 if time > 8 else 0.0)

        return run(config, world, driver, 10.0, guard(config), field_of_view=math.pi).closest

    assert closest(lambda config: Unguarded(), 2.0) <= 0
    assert closest(Filtered, 0.0) <= 0
    assert closest(Filtered, 2.0) > 0.02
