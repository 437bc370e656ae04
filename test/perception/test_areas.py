"""Speed limits, exclusion zones and footprints, in the library."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from backup_cbf_ros import ConfigError, SafetyFilter, build_surroundings
from backup_cbf_ros.perception.areas import SpeedMask
from backup_cbf_ros.perception.readings import Grid
from backup_cbf_ros.perception.settings import MaskSettings
from backup_cbf_ros.robots.ground import outlook
from backup_cbf_ros.sim.ground.drive import Filtered, drive
from backup_cbf_ros.sim.ground.drivers import RandomDriver
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.people import Person
from backup_cbf_ros.sim.ground.shape import Shape, box
from backup_cbf_ros.sim.ground.world import World
from support.ground import LIDAR_ROBOTS, held, robot
from support.rooms import transforms

SLOW = {
    "speed_zones.hall.polygon": [3, -30, 9, -30, 9, 30, 3, 30],
    "speed_zones.hall.max_speed": 0.15,
}
MOUNT = [0, 0, 0.3, 0, 0, 0]
LONGER = [[0.754, 0.216], [-0.254, 0.216], [-0.254, -0.216], [0.754, -0.216]]
LOAD = {"exclusion_zones.load.polygon": [-0.6, -0.5, 0.6, -0.5, 0.6, 0.5, -0.6, 0.5]}


def speeds_past(x, config, trip):
    shape = Shape.from_values(config.values)
    inside = np.array([shape.outline(state).real.max() > x for state in trip.states])
    return np.linalg.norm(trip.states[inside, 3:-1], axis=1)


@pytest.mark.parametrize("name", LIDAR_ROBOTS)
def test_each_base_is_at_the_limit_as_it_enters(name):
    config = robot(name, SLOW)
    stick = [config.problem.input_max[0], *[0] * (config.problem.m - 1)]
    trip = drive(config, World(), [2 - stick[0], 0, 0], held(*stick), Filtered(config), 8)
    assert speeds_past(3, config, trip) == pytest.approx(0.15, abs=0.004)
    assert trip.states[:, 3].max() > 0.8 * stick[0]


@pytest.mark.parametrize("has_proposer", [True, False])
def test_no_swerve_gets_in_faster(has_proposer, monkeypatch):
    if not has_proposer:
        monkeypatch.setattr(outlook, "paced", lambda *_: (math.inf, []))
    config = robot("jackal", SLOW)
    guard, speeds = Filtered(config), []
    for seed in range(12):
        guard.reset()
        driver = RandomDriver([0, -4], [2, 4], seed)
        trip = drive(config, World(), [2.4, 0, 1.3 * (-1) ** seed], driver, guard, 3)
        speeds += speeds_past(3, config, trip).tolist()
    assert len(speeds) > 200 and max(speeds) < 0.15 * 1.05 + 0.04


@pytest.mark.parametrize(("name", "speed", "turn"), [("jackal", 2, 3), ("f1tenth", 3, 0.4)])
def test_nor_does_steering_while_it_brakes(name, speed, turn):
    config = robot(name, SLOW)

    def driver(time, state):
        return [speed, 0] if time < 2 else [0, -turn]

    trip = drive(config, World(), [2.5, -9, math.pi / 2], driver, Filtered(config), 3.5)
    assert trip.states[:, 3].max() > 0.9 * speed
    assert 0 < speeds_past(3, config, trip).max() < 0.15 * 1.05 + 0.04


def test_a_limit_that_is_switched_on_around_a_fast_robot_slows_it():
    safety = SafetyFilter(
        robot(
            "diff_drive",
            {
                "speed_zones.all.circle": [0, 0, 9],
                "speed_zones.all.max_speed": 0.2,
                "speed_zones.all.enabled": False,
            },
        )
    )
    state = [-1.5, -1, 0, 0.9, 0]
    assert safety.filter(state, [0.9, 0]).mode == "pass"
    safety.tune({"speed_zones.all.enabled": True})
    result = safety.filter(state, [0.9, 0])
    assert (
        result.mode == "filter" and result.command[0] <= 0.2 and "speed_zones.all" in result.active
    )


def test_a_mask_is_read_as_nav2_reads_it():
    grid = Grid(np.array([[0, -1, 30, 100]], dtype=np.int8), 1.0, (10.0, 0.0, math.pi / 2))
    places = 9.5 + 1j * np.array([0.5, 1.5, 2.5, 3.5, 4.5, -0.5])
    percent = MaskSettings("", "mask", "", 100.0, -1.0, 2.0)
    absolute = replace(percent, base=0.0, multiplier=0.01, full_speed=0.0)
    free = math.inf
    assert SpeedMask(grid, percent).limits(places) == pytest.approx([free, free, 1.4, *[free] * 3])
    assert SpeedMask(grid, absolute).limits(places) == pytest.approx(
        [free, free, 0.3, 1, free, free]
    )


class Parked:
    """A Jackal at the origin, which is asked to drive."""

    place = 0.0  # m along x, by its odometry

    def __init__(self, keys):
        self.safety = SafetyFilter(robot("jackal", keys))
        self.world, self.now, self._rng = (
            build_surroundings(self.safety),
            0.0,
            np.random.default_rng(0),
        )

    def cycle(self, scene, command=(0.5, 0.0)):
        self.now += 0.1
        self.world.add_pose(self.now, (self.place, 0, 0), "odom")
        self.world.add_scan("scan", Lidar().scan(scene, (0, 0, 0), MOUNT, self._rng), self.now)
        return self.world.update(self.now) or self.safety.filter([self.place, 0, 0, 0, 0], command)


class Carrying(World):
    """Open ground, with the legs of a shelf that go where the robot's lidar does."""

    def ranges(self, origin, bearings, farthest):
        legs = World(np.array([(x, y, 0.025) for x in (-0.45, 0.45) for y in (-0.2, 0.2)]))
        return np.minimum(super().ranges(origin, bearings, farthest), legs.ranges(0j, bearings, 9))


@pytest.mark.parametrize(("keys", "drives"), [(LOAD, True), ({}, False)])
def test_the_legs_of_a_load_are_ignored_and_leave_no_trail(keys, drives):
    config = robot("jackal", keys | {"robot.keep_curvature": True})
    guard, world = Filtered(config), Carrying(posts=np.array([(4.0, 0.0, 0.1)]))
    trip = drive(config, world, [0, 0, 0], held(1, 0), guard, 3.5)
    assert trip.closest > 0 and (trip.distance > 3.0) == drives
    assert not guard.surroundings.tracks


def test_a_wide_load_leaves_its_side_unseen():
    wide = World(blocks=[box(0.45, 0, 0.1, 0.6)])
    base = Parked(LOAD)
    assert base.cycle(wide).active == ("unseen",)
    assert base.cycle(wide, (-0.5, 0.0)).mode == "pass"


def test_a_zone_in_a_frame_outlasts_its_marker_for_a_while_and_is_then_lifted():
    dock = {"exclusion_zones.dock.circle": [0, 0, 0.3], "exclusion_zones.dock.frame": "dock"}
    base, scene = (
        Parked(dock | {"exclusion_zones.dock.max_speed": 0.05}),
        World(np.array([(0.35, 0, 0.05)])),
    )
    assert base.cycle(scene).command[0] < 0.05 and "dock ignores nothing" in base.world.warnings[0]
    for _ in range(3):
        seen = transforms(("base_link", "dock", 0.35, 0, 0), at=base.now + 0.1)
        base.world.add_transforms(seen, static=False)
        result = base.cycle(scene)
    assert result.command[0] == pytest.approx(0.05) and result.active[0] == "exclusion_zones.dock"
    active = [base.cycle(scene).active for _ in range(45)]
    assert active[10] == result.active and "obstacle" in active[-1]


@pytest.mark.parametrize("name", ["jackal", "turtlebot4"])
@pytest.mark.parametrize("aside", [0.0, 0.12])
def test_it_is_not_steered_round_the_dock(name, aside):
    dock = {"circle": [3.0, aside, 0.4], "frame": "odom", "max_speed": 0.05}
    config = robot(name, {f"exclusion_zones.dock.{key}": value for key, value in dock.items()})
    world = World(blocks=[box(3.1, aside, 0.2, 0.4), box(3.3, 0, 0.2, 6)])
    trip = drive(config, world, [0, 0, 0], held(0.45, 0), Filtered(config), 20)
    assert trip.closest <= 0 and trip.states[-1, 3] == pytest.approx(0.05, abs=0.002)
    assert trip.states[-1, 0] > 2.7 and not trip.commands[:, 1].any()


def dock_keys(**keys):
    return {f"exclusion_zones.dock.{key}": each for key, each in {"frame": "odom", **keys}.items()}


def test_a_zone_that_is_narrower_than_the_outlines_points_keeps_its_limit():
    config = robot("jackal", dock_keys(circle=[3, 0, 0.06], max_speed=0.05))
    trip = drive(
        config, World(np.array([(3, 0, 0.025)])), [0, 0, 0], held(2, 0), Filtered(config), 9
    )
    assert trip.closest <= 0 and trip.states[-1, 3] < 0.06


@pytest.mark.parametrize(("wall", "beyond"), [(2.6, 2.1), (6.0, 2.6)])
def test_what_an_ignored_thing_hides_beyond_its_zone_is_unseen(wall, beyond):
    class Curtained(World):
        def ranges(self, origin, bearings, farthest):
            curtain = World(blocks=[box(2, 0, 0.01, 1)]).ranges(origin, bearings, farthest)
            return np.minimum(super().ranges(origin, bearings, farthest), curtain)

    zone = dock_keys(polygon=[1.9, -0.6, beyond, -0.6, beyond, 0.6, 1.9, 0.6])
    config = robot("jackal", zone | {"robot.keep_curvature": True})
    world = Curtained(blocks=[box(wall, 0, 0.02, 0.8)])
    trip = drive(config, world, [0, 0, 0], held(2, 0), Filtered(config), 5)
    assert trip.closest > 0 and (trip.states[-1, 0] > 3) == (wall > 3)


def test_someone_who_walks_through_a_zone_is_still_tracked():
    config = robot("jackal", dock_keys(polygon=[2, 0.4, 4, 0.4, 4, 1.6, 2, 1.6], max_speed=0.05))
    for late in (0.0, 0.3, 0.6):
        person = Person.meeting(3, 2.1 + late, -1.2j)
        trip = drive(config, World(), [0, 0, 0], held(1.5, 0), Filtered(config), 7, people=[person])
        assert trip.closest > 0 and trip.distance > 4


def test_a_post_that_comes_into_the_zone_of_a_load_is_no_part_of_it():
    zone = {"exclusion_zones.load.polygon": [-0.5, -0.3, 0.5, -0.3, 0.5, 0.3, -0.5, 0.3]}
    config = robot("jackal", zone | {"robot.keep_curvature": True})
    trip = drive(
        config, World(np.array([(2, 0, 0.03)])), [0, 0, 0], held(1, 0), Filtered(config), 9
    )
    assert trip.closest > 0 and trip.distance > 1.6


def test_a_dock_in_the_blind_range_is_there_as_soon_as_its_zone_is_lifted():
    base = Parked(dock_keys(circle=[0.35, 0, 0.3], max_speed=0.05))
    scan = Lidar().scan(World(np.array([(0.35, 0, 0.05)])), (0, 0, 0), MOUNT, base._rng)
    blind = replace(scan, ranges=np.full(len(scan.ranges), np.inf), range_min=0.45)
    for i, reading in enumerate([scan, blind, blind]):
        base.world.add_pose(0.1 * i, (0, 0, 0), "odom")
        base.world.add_scan("scan", reading, 0.1 * i)
        assert base.world.update(0.1 * i) is None
    assert base.safety.filter([0.0] * 5, [2, 0]).command[0] == pytest.approx(0.05)
    base.safety.tune({"exclusion_zones.dock.enabled": False})
    assert base.world.update(0.25) is None
    assert base.safety.filter([0.0] * 5, [2, 0]).command[0] < 0.05


def test_a_speed_zone_that_cannot_be_placed_brakes_the_robot():
    base = Parked(SLOW | {"speed_zones.hall.frame": "map"})
    assert "speed_zones.hall cannot be placed" in base.cycle(World())
    base.world.add_transforms(transforms(("map", "odom", 4.0, 0, 0)))
    assert base.cycle(World()).command[0] == pytest.approx(0.15)


def test_a_footprint_over_a_post_is_in_recover_until_the_post_has_gone():
    base, post = Parked({}), World(np.array([(0.6, 0.0, 0.03)]))
    assert base.cycle(post).command[0] > 0.1
    base.safety.set_footprint(LONGER)
    results = [base.cycle(post) for _ in range(30)]
    assert {(each.mode, each.command[0]) for each in results} == {("recover", 0.0)}
    assert "footprint has grown" in base.world.warnings[0]
    assert base.cycle(post, (-0.3, 0)).command[0] < -0.05
    assert [base.cycle(World()) for _ in range(2)][-1].mode == "pass"


def test_a_jump_of_odometry_does_not_forget_what_the_footprint_has_grown_over():
    base, post = Parked({}), World(np.array([(0.6, 0.0, 0.03)]))
    base.cycle(post)
    base.safety.set_footprint(LONGER)
    base.cycle(post)
    base.place = 5.0
    assert [base.cycle(post) for _ in range(10)][-1].command[0] == 0


@pytest.mark.parametrize("compiled", [True, False])
def test_a_new_footprint_acts_as_if_it_had_been_in_the_file(compiled):
    flat = np.ravel(LONGER).tolist()
    changed = SafetyFilter(robot("turtlebot4", {"filter.compile": compiled}))
    written = SafetyFilter(robot("turtlebot4", {"robot.radius": None, "robot.footprint": flat}))
    changed.set_footprint(LONGER)
    for safety in (changed, written):
        safety.set_obstacles(np.array([[0.8, 0.45], [1.2, 0.0]]))
    ours, theirs = (each.filter([0, 0, 0, 0.3, 1.0], [0.4, 1.5]) for each in (changed, written))
    assert ours.mode != "pass" and [ours.h, *ours.command] == pytest.approx(
        [theirs.h, *theirs.command]
    )


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ([], "no corners"),
        ([(0, 0), (1, 0)], "3"),
        ([(1, 1), (-1, -1), (1, -1), (-1, 1)], "crosses itself"),
        ([(math.nan, 0), (1, 0), (0, 1)], "not finite"),
        ([(300, 200), (-300, 200), (0, -200)], "its unit"),
        ([(11, 1), (10, 1), (10, 0)], "its frame"),
        ([(math.cos(a), math.sin(a)) for a in np.linspace(0, 6, 100)], "limit"),
    ],
)
def test_a_bad_footprint_is_refused_and_changes_nothing(corners, cause):
    base = Parked({"robot.footprint_topic": "footprint"})
    problem, points = base.safety.problem, [SimpleNamespace(x=x, y=y) for x, y in corners]
    base.world.add_footprint(SimpleNamespace(points=points), 0.0)
    assert base.cycle(World()).mode == "pass" and base.safety.problem is problem
    assert cause in base.world.warnings[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (LOAD | {"exclusion_zones.load.sensors": ["camera"]}, "names 'camera'"),
        ({"exclusion_zones.load.max_speed": 0.1}, "exactly one"),
        ({"speed_zones.hall.circle": [0, 0, 1]}, "max_speed"),
        ({"speed_mask.file": "mask.yaml", "speed_mask.topic": "mask"}, "choose one"),
        (SLOW | {"filter.certify": False}, "needs filter.certify"),
        (SLOW | {"robot.deadband": [0.2, 0.0]}, "below robot.deadband"),
        ({"robot.footprint_topic": "scan"}, "same topic"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, cause):
    with pytest.raises(ConfigError, match=cause):
        robot("jackal", keys)
