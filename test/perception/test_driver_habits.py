"""Blind zones that are not declared, error codes, NaN for no return, large and empty clouds."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.perception.readings import Cloud
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from support.ground import held
from support.rooms import BOX, CLOUD, Robot, cloud_message, drive_with, scan

SMALL = {
    "robot.radius": 0.1,
    "robot.margin": 0.03,
    "robot.keep_curvature": True,
    "scan.mount": [-0.032, 0.0, 0.0, 0.0, 0.0, 0.0],
    "scan.nan_is_free": True,
}
BUMPER = {**BOX, "scan.mount": [0.3, 0.0, 0.0, 0.0, 0.0, 0.0]}
LANDMARK = [0.0, 3.0, 0.2]
AHEAD, STILL = [0.5, 0.0], [0.0] * 5


def silent_under(blind, value=0.0, range_min=0.0):
    def rewrite(time, reading):
        ranges = np.where((reading.ranges < blind) | (reading.ranges > 8), value, reading.ranges)
        return replace(reading, ranges=ranges, range_min=range_min, range_max=100.0)

    return rewrite


@pytest.mark.parametrize("speed", [-0.2, -0.03])
@pytest.mark.parametrize(("blind", "value"), [(0.16, 0.0), (0.28, math.inf), (0.16, math.nan)])
@pytest.mark.parametrize(
    "world",
    [World([LANDMARK], [[-0.4, -3, -0.4, 3]]), World([LANDMARK, [-0.42, 0.0, 0.02]])],
    ids=["wall", "post"],
)
def test_what_came_close_and_vanished_is_not_free(world, blind, value, speed):
    def closest(change):
        return drive_with(change, world, held(speed, 0), 12, silent_under(blind, value))[0].closest

    assert 0.01 < closest(SMALL) < 0.1
    if len(world.walls) == 0 and speed == -0.2:
        assert closest(SMALL | {"obstacles.memory": 0.0}) <= 0


def test_noise_at_the_blind_zones_edge_is_not_taken_for_motion():
    world = World([LANDMARK], [[-0.3, -3, -0.3, 3]])
    assert drive_with(SMALL, world, held(-0.02, 0), 14, silent_under(0.2))[0].closest > 0.015


def test_a_robot_that_starts_with_a_wall_in_its_blind_zone_may_only_leave():
    world = World(walls=[[-0.14, -3, -0.14, 3]])
    assert drive_with(SMALL, world, held(-0.2, 0), 3, silent_under(0.16))[0].closest > 0.03
    assert drive_with(SMALL, world, held(0.2, 0), 3, silent_under(0.16))[0].states[-1, 0] > 0.4


def walk(change, scene, rewrite, seconds):
    """Full ahead through a world that is `scene(time)`. Gives the robot's x, ten times a second."""
    robot, rng, x, speed, path = Robot(change), np.random.default_rng(0), 0.0, 0.0, []
    for step in range(round(seconds / 0.05)):
        time, mount = 0.05 * step, robot.config.values["scan.mount"]
        robot.world.add_pose(time, (x, 0.0, 0.0))
        if step % 2 == 0:
            reading = Lidar(range_min=0.0).scan(scene(time), (x, 0, 0), mount, rng)
            robot.world.add_scan("scan", rewrite(time, reading), time)
            path.append(x)
        assert robot.world.update(time) is None
        command = robot.filter([x, 0, 0, speed, 0], [0.3, 0.0]).command[0]
        speed += np.clip(command - speed, -0.05, 0.05)
        x += 0.05 * speed
    return path


@pytest.mark.parametrize("radius", [0.06, 0.2])
@pytest.mark.parametrize(
    ("robot", "way"), [(SMALL, 1), (SMALL, 0.5 - 0.4j), ({"robot.keep_curvature": True}, 1j)]
)
def test_a_person_who_walks_off_frees_the_robot(robot, way, radius):
    def scene(time):
        at = 0.7 + radius + way * 0.8 * max(time - 4, 0)
        return World([LANDMARK, [at.real, at.imag, radius]])

    path = walk(robot, scene, silent_under(0.16), 9.0)
    assert path[39] < 0.62 and path[-1] > 1.2


def test_a_thing_that_comes_into_the_blind_zone_of_a_standing_robot_stays():
    robot = Robot(SMALL)
    for step, distance in enumerate([0.3, 0.25, 0.2] + [0.0] * 40):
        reading = scan((-5, 5, distance), (90, 3.0), rest=0.0, range_min=0.0)
        assert robot.look(reading, 0.1 * step) is None
    assert robot.gap_to(0.168) < 1e-6


@pytest.mark.parametrize(
    ("close", "beyond"), [(0.0, 4.0), (math.inf, 4.0), (math.nan, 4.0), (-math.inf, 40.0)]
)
def test_a_door_that_opens_inside_range_min_frees_the_robot(close, beyond):
    def scene(time):
        frame = [[1.0, 0.5, 1.0, 3.0], [1.0, -0.5, 1.0, -3.0], [beyond, -9.0, beyond, 9.0]]
        return World(walls=frame + [[1.0, -0.5, 1.0, 0.5]] * (time < 6))

    def rewrite(time, reading):
        ranges = np.where(reading.ranges < 0.15, close, reading.ranges)
        return replace(reading, ranges=ranges, range_min=0.15)

    change = BOX | {"scan.mount": [0.27, 0, 0, 0, 0, 0], "robot.keep_curvature": True}
    path = walk(change, scene, rewrite, 9.0)
    assert 0.55 < path[59] < 0.69 and path[-1] > 1.2


def test_a_cloud_that_looks_over_a_low_obstacle_does_not_clear_it():
    robot = Robot(CLOUD, {"scan.range": [0.6, 5.0]})
    robot.look(Cloud(np.array([[0.65, 0.0, 0.1]])))
    robot.look(Cloud(np.array([[3.0, 0.0, 0.5]])), 0.1, (0.1, 0.0, 0.0))
    assert robot.gap_to(0.65) == 0


@pytest.mark.parametrize("range_min", [0.0, 0.02, 0.15])
def test_an_error_code_is_no_obstacle_but_a_thing_that_close_is(range_min):
    def mode(*returns):
        robot = Robot(BUMPER)
        assert robot.look(scan(*returns, degrees=270, range_min=range_min)) is None
        return robot.filter(STILL, AHEAD).mode

    assert mode((0, 0.007)) == mode((-40, 0.001), (3, 5, 0.016)) == "pass"
    assert "pass" not in (mode((-4, 4, 0.007)), mode((0, 0.04)), mode((0, -math.inf)))


def test_nan_names_its_key_until_it_is_set():
    partly = scan((-40, 40, math.nan), rest=3.0)
    robot = Robot()
    assert "scan.nan_is_free" in robot.look(scan(rest=math.nan))
    assert robot.look(partly, 0.1) is None
    result = robot.filter(STILL, AHEAD)
    assert result.active == ("unseen",) and "scan.nan_is_free" in result.reason
    assert "scan.nan_is_free" in robot.world.warnings[0]
    assert "nan_is_free" not in robot.filter(STILL, [-0.2, 0.0]).reason
    robot.look(scan((0, 3, math.nan), rest=3.0), 0.2)
    assert robot.world.warnings == ()

    rear = {"scan.mount": None, "sensors.rear.mount": [0.0] * 6}
    assert "sensors.rear.nan_is_free" in Robot(rear).look(scan(rest=math.nan), sensor="rear")
    robot = Robot(rear, {"sensors.rear.nan_is_free": True})
    assert robot.look(partly, sensor="rear") is None
    assert robot.filter(STILL, AHEAD).mode == "pass" and robot.world.warnings == ()


def test_nan_outside_the_declared_view_is_a_mask():
    robot = Robot({"scan.field_of_view": [-2.0, 2.0]})
    robot.look(scan((130, 179, math.nan)))
    assert robot.world.warnings == ()


def test_a_full_hd_cloud():
    points = np.full((1920 * 1080, 3), [3.0, 0.0, 0.5], dtype=np.float32)
    points[-1, 0] = 1.0
    robot = Robot(CLOUD)
    assert robot.look(cloud_message(points, rows=1080)) is None
    assert robot.points == pytest.approx([1.0])


@pytest.mark.parametrize(
    "empty", [Cloud(np.empty((0, 3))), cloud_message([]), cloud_message([[math.nan] * 3])]
)
def test_an_empty_cloud_is_open_ground_only_by_its_keys(empty):
    view = {"scan.field_of_view": [-1.5, 1.5], "scan.range": [0.0, 5.0]}
    assert "scan.empty_is_free" in Robot(CLOUD, view).look(empty)
    assert "scan.field_of_view" in Robot(CLOUD, {"scan.empty_is_free": True}).look(empty)
    robot = Robot(CLOUD, view, {"scan.empty_is_free": True})
    assert robot.look(empty) is None
    assert (robot.lower[0], robot.upper[0]) == (0.0, 1.0)
