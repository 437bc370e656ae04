"""Ground robots in closed loop, with a noisy lidar, late commands and an independent plant."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.drivers import RandomDriver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.world import World
from benchmarks.ground.bench import on_plant
from benchmarks.ground.clutter import RandomDrive
from support.ground import LIDAR_ROBOTS, STEERS_WHILE_BRAKING, held, robot, wall_points

ORIGIN = (0.0, 0.0, 0.0)
ROOM = World(
    posts=[(1.5, 0.5, 0.1), (-1.2, 1.0, 0.2), (0.3, -1.3, 0.075), (2.0, -1.0, 0.3)],
    blocks=[[0.0, 1.2, 0.8, 1.2, 0.8, 1.6, 0.0, 1.6]],
    room=[-2.5, -2, 3, -2, 3, 2, -2.5, 2],
)
WIDE_MARGIN = {"robot.margin": 0.05}
PLANTS = {
    "as configured": Conditions(),
    "no lag, slow sensors": Conditions(lidar=Lidar(rate=5.0), odometry_rate=10.0, lag=0.0),
    "no lag, no delay": Conditions(odometry_rate=50.0, lag=0.0, delay=0.0),
}


def wall_ahead(x):
    return World(walls=[[x, -20, x, 20]])


def walls_beside(*ys):
    return World(walls=[[-5, y, 40, y] for y in ys])


def filtered(config, world, start, driver, seconds, conditions=None):
    guard = Filtered(config)
    return drive(config, world, start, driver, guard, seconds, conditions), guard.results


@pytest.mark.parametrize("plant", PLANTS)
def test_a_turtlebot_stops_at_a_wall_and_backs_away(plant):
    config, wall = robot("turtlebot4"), wall_ahead(1.5)
    assert drive(config, wall, ORIGIN, held(0.46, 0), Unguarded(), 6).closest <= 0

    def driver(time, state):
        return (0.46, 0.0) if time < 6 else (-0.3, 0.0)

    trip, results = filtered(config, wall, ORIGIN, driver, 7.5, PLANTS[plant])
    turn = np.searchsorted(trip.times, 6.01)
    assert 0.03 < trip.closest < 0.15
    assert abs(trip.states[turn - 1, 3]) < 0.02
    assert np.mean([result.mode == "recover" for result in results]) < 0.03
    assert not trip.altered[turn:].any()
    assert trip.states[-1, 3] == pytest.approx(-0.3, abs=0.005)


def test_a_turtlebot_follows_a_corridor_that_it_enters_askew():
    config, corridor, start = robot("turtlebot4"), walls_beside(-0.5, 0.5), (0, 0, 0.35)
    assert drive(config, corridor, start, held(0.46, 0), Unguarded(), 12).closest <= 0
    trip, _ = filtered(config, corridor, start, held(0.46, 0), 12)
    assert trip.closest > 0.03
    assert trip.states[-1, 0] > 0.85 * 0.46 * 12


@pytest.mark.parametrize("offset", [0.0, 0.06, -0.12])
def test_a_turtlebot_passes_a_doorway_20_cm_wider_than_itself(offset):
    half = 0.175 + 0.1
    door = World(blocks=[[1, y, 1.12, y, 1.12, 9 * y, 1, 9 * y] for y in (half, -half)])
    trip, _ = filtered(robot("turtlebot4"), door, (0, offset, 0), held(0.46, 0), 6)
    assert trip.closest > 0.03
    assert trip.states[-1, 0] > 1.8


@pytest.mark.parametrize(("seed", "plant"), list(enumerate(PLANTS)))
@pytest.mark.parametrize("name", [*LIDAR_ROBOTS, "f1tenth, steering"])
def test_a_random_driver_touches_nothing(name, seed, plant):
    config = robot(name) if name in LIDAR_ROBOTS else robot("f1tenth", STEERS_WHILE_BRAKING)
    limits = config.problem.input_min, config.problem.input_max
    start = (0.9, 0.45, 0.0) if name.startswith("turtlebot") else ORIGIN
    trip, _ = filtered(config, ROOM, start, RandomDriver(*limits, seed), 10, PLANTS[plant])
    assert trip.closest > 0.01
    assert trip.distance > 0.3 * limits[1][0]
    assert trip.altered.any()


@pytest.mark.parametrize("name", LIDAR_ROBOTS)
def test_every_robot_drives_up_to_a_wall_that_it_would_have_hit(name):
    config = robot(name)
    top = config.problem.input_max[0]
    wall, driver = wall_ahead(0.5 + top), held(top, *[0.0] * (config.problem.m - 1))
    assert drive(config, wall, ORIGIN, driver, Unguarded(), 5).closest <= 0
    assert 0.02 < filtered(config, wall, ORIGIN, driver, 5)[0].closest < 0.15


def test_the_corners_count_when_turning_in_place():
    config, wall = robot("jackal"), walls_beside(0.32)
    assert drive(config, wall, ORIGIN, held(0, 4), Unguarded(), 2).closest <= 0
    assert filtered(config, wall, ORIGIN, held(0, 4), 2)[0].closest > 0.02


def test_noise_does_not_walk_a_flat_nose_into_a_wall():
    trip, _ = filtered(robot("jackal"), wall_ahead(0.35), ORIGIN, held(1.6, -0.6), 15)
    assert trip.closest > 0.02


@pytest.mark.parametrize("plant", ["as configured", "no lag, no delay"])
@pytest.mark.parametrize("command", [(0.5, 0.0), (2.0, 0.3)])
def test_a_flat_side_does_not_graze_a_wall(command, plant):
    wall, start = walls_beside(0.32), (0, 0, 0.04)
    trip, _ = filtered(robot("jackal"), wall, start, held(*command), 6, PLANTS[plant])
    assert trip.closest > 0.03
    assert trip.distance > 0.5 * 6 * command[0]


@pytest.mark.parametrize("lag", [None, 0.0])
def test_a_flicked_stick_is_not_taken_for_braking(lag):
    def driver(time, state):
        return (2.0 if round(time / 0.025) % 9 > 2 else -1.0, 0.0)

    box = World(room=[-0.7, -1, 0.7, -1, 0.7, 1, -0.7, 1])
    assert filtered(robot("jackal"), box, ORIGIN, driver, 5, Conditions(lag=lag))[0].closest > 0.02


def test_reversing_in_the_open_passes_unchanged():
    def driver(time, state):
        return (2.0 if time < 1.5 else -2.0, 0.0)

    trip, _ = filtered(robot("jackal"), wall_ahead(30), ORIGIN, driver, 4)
    assert not trip.altered[trip.times > 1].any()
    assert trip.states[-1, 3] == pytest.approx(-2.0, abs=0.01)


@pytest.mark.parametrize(("name", "nose"), [("turtlebot4", 0.175), ("jackal", 0.254)])
def test_a_robot_found_inside_its_margin_gets_no_nearer_and_can_leave(name, nose):
    def driver(time, state):
        return (0.4 if time < 2 else -0.3, 0.0)

    trip, results = filtered(robot(name, WIDE_MARGIN), wall_ahead(nose + 0.02), ORIGIN, driver, 4)
    assert results[10].mode == "recover"
    assert trip.closest > 0.015
    assert trip.clearances[-1] > 0.3


@pytest.mark.parametrize("speed", [0.2, -0.2])
@pytest.mark.parametrize("noise", [0.0, 0.01])
@pytest.mark.parametrize(
    ("name", "wall"), [("jackal", 0.27), ("jackal", 0.29), ("f1tenth", 0.23), ("turtlebot4", 0.225)]
)
def test_a_robot_parked_along_a_wall_can_drive_off(name, wall, noise, speed):
    conditions = Conditions(Lidar(noise=noise))
    trip, _ = filtered(robot(name), walls_beside(wall), ORIGIN, held(speed, 0), 3, conditions)
    assert trip.states[-1, 0] / (3 * speed) > 0.4
    assert trip.closest > 0.02


@pytest.mark.parametrize("seed", range(3))
def test_a_turtlebot_backs_out_of_a_gap_that_it_wedged_itself_into(seed):
    def driver(time, state):
        return (0.46 if time < 7 else -0.3, 0.0)

    funnel = World(walls=[[-1, side * 0.475, 3, side * 0.175] for side in (1, -1)])
    trip, _ = filtered(robot("turtlebot4"), funnel, ORIGIN, driver, 11, Conditions(seed=seed))
    assert trip.closest > 0.02
    assert trip.states[:, 0].max() - trip.states[-1, 0] > 0.4


def test_a_robot_inside_its_margin_does_not_race_along_the_wall():
    conditions = Conditions(Lidar(noise=0.0))
    config = robot("jackal", WIDE_MARGIN)
    trip, _ = filtered(config, walls_beside(0.246), ORIGIN, held(2, 0), 2, conditions)
    assert 0.25 < trip.distance < 2.0


def test_keep_curvature_only_scales_the_command():
    config = robot("turtlebot4", {"robot.keep_curvature": True})
    trip, _ = filtered(config, wall_ahead(1.0), (0, 0, 0.3), held(0.46, 0.1), 5)
    assert 0.03 < trip.closest < 0.15
    assert trip.commands[:, 1] * 0.46 == pytest.approx(trip.commands[:, 0] * 0.1)


def test_a_base_with_a_deadband_is_never_sent_what_it_would_ignore():
    config = robot("turtlebot4", {"robot.deadband": [0.05, 0.2]})
    trip, _ = filtered(config, wall_ahead(1.0), ORIGIN, held(0.46, 0), 5)
    assert 0.03 < trip.closest < 0.15
    assert ((trip.commands == 0) | (np.abs(trip.commands) >= [0.05, 0.2])).all()


def test_a_swerve_is_the_last_resort_for_what_appears_too_late_to_stop():
    safety = Filtered(robot("jackal")).safety
    found = {}
    for distance in np.arange(0.5, 2.0, 0.05):
        safety.reset()
        safety.set_obstacles([[distance, -0.2]])
        result = safety.filter([0, 0, 0, 2.0, 0], [2.0, 0])
        found.setdefault((result.backup, result.mode.value), distance)
    assert found["left", "backup"] < found["straight", "filter"]
    assert not {("left", "filter"), ("left", "pass")} & set(found)


@pytest.mark.parametrize("plant", PLANTS)
def test_a_fence_holds_a_robot_with_no_sensor(plant):
    config = robot("diff_drive")
    fence, limits = World.from_geofence(config.values), ([-1, -2], [1, 2])
    assert drive(config, fence, ORIGIN, RandomDriver(*limits, 0), Unguarded(), 15).closest <= 0
    trip, _ = filtered(config, fence, ORIGIN, RandomDriver(*limits, 0), 15, PLANTS[plant])
    assert 0.04 < trip.closest < 0.15
    assert trip.distance > 4


def test_a_robot_outside_its_fence_can_only_come_back():
    safety = Filtered(robot("diff_drive")).safety
    assert safety.filter([4, -1, 0, 0, 0], [0.5, 0]).command[0] == pytest.approx(0, abs=1e-6)
    safety.reset()
    assert safety.filter([4, -1, 0, 0, 0], [0, 1.0]).command[1] == 1.0
    safety.reset()
    assert safety.filter([4, -1, math.pi, 0, 0], [0.5, 0]).command[0] == 0.5


@pytest.mark.parametrize("seed", [1670, 2006, 2026, 3148, 4084, 4840, 5044, 7976, 8368, 8834])
def test_a_base_that_comes_out_of_a_turn_sooner_than_its_file_says_touches_nothing(seed):
    reckless = RandomDrive.of(seed)
    assert reckless.conditions.lag < reckless.config.values["robot.lag"]
    assert reckless.filtered().closest > 0.02


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_a_base_that_goes_into_a_turn_sooner_than_its_file_says_touches_nothing(noise):
    reckless = RandomDrive.of(202467)  # each flick swings a rear corner nearer to a box
    conditions = replace(reckless.conditions, lag=0.0, lidar=Lidar(noise=noise))
    assert replace(reckless, conditions=conditions).filtered().closest > 0.015


def test_a_slowing_car_does_not_spend_the_margin_that_its_speed_gave_it():
    assert RandomDrive.of(7780).filtered().closest > 0.03


def test_a_car_keeps_the_margin_of_its_speed_past_a_post_seen_from_afar():
    assert RandomDrive.of(101632).filtered().closest > 0.02


@pytest.mark.parametrize(
    ("key", "turn", "cost"),
    [("speed", 0.0, 0.1), ("skid", 0.0, 0.0), ("skid", 0.5, 0.05)],
)
def test_a_margin_that_motion_adds_is_kept_to_the_end_of_the_stop(key, turn, cost):
    def height(keys):
        plain = {"filter.delay": 0.0, "robot.backups": ["straight"], "robot.speed_margin": 0.0}
        safety = Filtered(robot("turtlebot4", plain | {"robot.max_speed": 1.0} | keys)).safety
        safety.set_obstacles(wall_points(1.0))
        return safety.filter([0, 0, 0, 1.0, turn], [1.0, turn]).h_path

    assert height({}) - height({f"robot.{key}_margin": 0.1}) == pytest.approx(cost, abs=0.004)


def test_a_skid_steer_that_swerves_at_a_wall_needs_its_skid_margin():
    def swerve(time, state):
        return (1.0, -3.0) if state[0] > 2.1 or state[2] < -0.1 else (2.0, 0.0)

    def closest(keys):
        config, skidding = robot("jackal", keys), on_plant(Conditions(), "mujoco")
        return filtered(config, wall_ahead(3.0), ORIGIN, swerve, 4, skidding)[0].closest

    assert closest({"robot.skid_margin": 0.0}) <= 0
    assert closest({}) > 0.05
