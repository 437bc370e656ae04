"""Obstacles from a lidar and a depth camera that lean with rotorpy's vehicle."""

import math
from dataclasses import replace

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.perception.readings import Cloud, Scan
from backup_cbf_ros.surroundings import build_surroundings
from benchmarks.flight.autopilots import Drone
from benchmarks.flight.flights import FIELD, blowing, fenced, fly, held
from benchmarks.flight.scenery import CAMERA, LIDAR, Scenery

WALL, MAST, BEAM = (
    [20, -40, 0, 21, 60, 20],
    [15, 0.1, 0, 15.3, 0.4, 20],
    [10, -30, 3.9, 10.4, 30, 4.3],
)
RADIUS = 0.3


def sensing(keys):
    safety = SafetyFilter.from_yaml(find_config("px4"), fenced(FIELD) | keys)
    return safety, build_surroundings(safety)


def flown(keys, boxes, pilot, seconds, start=(0, 0, 4), until=math.inf, **more):
    (safety, world), scenery = sensing(keys), Scenery(boxes)
    flight = fly(
        safety, "px4", pilot, seconds, start, sense=scenery.sensing(world, 5, until), **more
    )
    return flight, scenery.clearance(flight.states[:, :3])


@pytest.mark.parametrize("keys", [LIDAR, CAMERA], ids=["lidar", "camera"])
def test_it_stops_short_of_a_wall_that_it_would_hit(keys):
    flight, clearance = flown(keys, [WALL], held(0, 10), 12, wind=blowing(0))
    assert clearance.min() > RADIUS + 0.2
    assert clearance[-1] < 1.2
    assert "obstacle" in flight.results[-1].active
    assert flight.results[-1].obstacle[0] == pytest.approx(20, abs=0.2)
    assert Scenery([WALL]).clearance(fly(None, "px4", held(0, 10), 6).states[:, :3]).min() == 0


def test_it_slides_along_a_wall_and_round_a_mast():
    flight, clearance = flown(LIDAR, [WALL], held(45, 5), 11, (17, -35, 4))
    assert clearance.min() > RADIUS + 0.2
    assert flight.states[-300:, 4].min() > 0.85 * 5 * math.sin(math.pi / 4)
    assert np.abs(np.diff(flight.commands[-150:], axis=0)).sum() < 3.0
    flight, clearance = flown(LIDAR, [MAST], held(0, 5), 9)
    assert clearance.min() > RADIUS + 0.2
    assert flight.states[-1, 0] > 20


def test_a_cloud_has_heights_so_it_passes_under_a_beam_and_not_through_it():
    flight, _ = flown(CAMERA, [BEAM], held(0, 3), 6, (0, 0, 2))
    assert flight.states[-1, 0] > 13
    assert flown(CAMERA, [BEAM], held(0, 3), 8, (0, 0, 4.1))[1].min() > RADIUS + 0.2


def test_it_does_not_fly_where_no_sensor_looks_unless_allowed():
    flight, _ = flown(CAMERA, [WALL], held(180, 5), 2)
    assert flight.results[-1].active == ("unseen",)
    assert flight.top_speed < 0.1
    flight, _ = flown(CAMERA | {"obstacles.unseen_speed": 1.0}, [WALL], held(180, 5), 2)
    assert flight.commands[-1, 0] == pytest.approx(-1.0)


def test_the_ground_is_no_obstacle_to_a_take_off():
    flight, _ = flown(LIDAR | CAMERA, [WALL], held(0, 1, 1), 4, (0, 0, 0))
    assert flight.states[-1, 2] > 3
    assert flight.results[-1].mode == "pass"


def test_a_lidar_that_falls_silent_brings_a_hover():
    flight, clearance = flown(LIDAR, [WALL], held(0, 10), 9, until=3.0)
    assert "stale" in flight.results[-1].reason
    assert clearance.min() > RADIUS
    assert abs(flight.states[-1, 3]) < 0.5


def follow(world, readings):
    """Fly east at 2 m/s, with one of the `readings` every 0.1 s."""
    for i, reading in enumerate(readings):
        world.add_pose(i / 10, (10 + i / 5, 0, 4, 0))
        world.add_scan(world.settings.sensors[0].name, reading, i / 10)
        fault = world.update(i / 10)
    return fault


def test_a_dead_sensor_never_reads_as_open_space():
    scan = Scenery([WALL]).scan(Drone("own", (10, 0, 4)))
    assert "frozen" in follow(sensing(LIDAR)[1], [scan] * 10)
    assert "dead lidar" in follow(sensing(LIDAR)[1], [replace(scan, ranges=np.zeros(720))])
    assert "NaN" in follow(sensing(LIDAR)[1], [replace(scan, ranges=np.full(720, np.nan))])
    assert "empty" in follow(sensing(CAMERA)[1], [Cloud(np.zeros((0, 3)))])
    safety, world = sensing(LIDAR)
    assert follow(world, [scan] + [replace(scan, ranges=np.full(720, np.inf))] * 30) is None
    assert "vanished" in world.warnings[0]
    assert safety.barrier([[19.9, 0, 4, 0, 0, 0]])[0] < 0


def test_a_return_is_placed_by_the_whole_attitude():
    safety, world = sensing(LIDAR | {"scan.mount": [0.0] * 6})
    ranges = np.full(360, np.inf)
    ranges[0] = 4.0
    world.add_pose(0.0, (1, 2, 6, 0, math.radians(30), math.pi / 2))  # north, with its nose down
    world.add_scan("scan", Scan(ranges, 0.0, math.radians(1), 0.1, 20.0), 0.0)
    assert world.update(0.0) is None
    h_path, _ = safety.barrier_parts([[1, 2, 6, 0, 0, 0]])
    assert h_path[0] == pytest.approx(4 * math.cos(math.radians(30)) - 0.6)
