"""The simulator is the judge of every ground test, so it is held to hand-worked answers."""

import math

import numpy as np
import pytest

from backup_cbf_ros.perception.readings import Grid
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Motor, Plant
from backup_cbf_ros.sim.ground.shape import Shape, points
from backup_cbf_ros.sim.ground.text_view import TextView
from backup_cbf_ros.sim.ground.world import World

DISC = Shape(0.2, points([]))
BOX = Shape(0.0, points([0.3, 0.2, -0.3, 0.2, -0.3, -0.2, 0.3, -0.2]))
ROOM = World(room=[-2, -1, 2, -1, 2, 1, -2, 1], posts=[[1.0, 0.0, 0.25]])
WALL = World(walls=[[1, -5, 1, 5]])


@pytest.mark.parametrize(
    ("world", "shape", "pose", "gap"),
    [
        (ROOM, DISC, (0, 0, 0), 0.55),
        (ROOM, BOX, (0, 0, 0), 0.45),
        (ROOM, BOX, (0, 0, math.pi / 2), 0.55),
        (ROOM, BOX, (0.5, 0, 0), -0.05),
        (ROOM, DISC, (5, 0, 0), -3.2),
        (WALL, BOX, (0, 0, math.atan2(0.2, 0.3)), 1 - math.hypot(0.3, 0.2)),
        (WALL, BOX, (0.8, 0, 0), -0.1),
        (World(walls=[[0, 0.3, 0, 2]]), BOX, (0, 0, 0), 0.1),
        (World(walls=[[0, 0.15, 0, 2]]), BOX, (0, 0, 0), -0.05),
        (World(blocks=[[-1, -1, 1, -1, 1, 1, -1, 1]]), BOX, (0, 0, 0), -1.0),
    ],
)
def test_clearance(world, shape, pose, gap):
    assert world.clearance(shape, pose)[0] == pytest.approx(gap)


def test_beams_stop_at_the_first_thing_in_range():
    bearings = np.array([0, math.pi / 2, math.pi, -math.pi / 4])
    assert ROOM.ranges(0j, bearings, 1.9) == pytest.approx([0.75, 1, math.inf, math.sqrt(2)])


def test_a_turned_lidar_sees_from_its_mount():
    lidar, mount = (
        Lidar(beams=3, field_of_view=1.5 * math.pi, noise=0.0),
        [-0.1, 0, 0, 0, 0, math.pi / 2],
    )
    scan = lidar.scan(ROOM, (0, 0, 0), mount, np.random.default_rng(0))
    assert scan.angle_min == pytest.approx(-math.pi / 2)
    assert scan.ranges == pytest.approx([0.85, 1.0, 1.9])


def test_a_map_becomes_the_outline_of_its_cells():
    cells = np.zeros((4, 6), np.int8)
    cells[1, 2:5] = 100
    world = World.from_grid(Grid(cells, 0.5, (10.0, 20.0, 0.0)))
    assert len(world.starts) == 4
    assert set(world.starts) | set(world.ends) == {11 + 20.5j, 12.5 + 20.5j, 11 + 21j, 12.5 + 21j}


@pytest.mark.parametrize(("lag", "distance"), [(0.0, 0.25), (0.1, 0.25 + 2.0 * 0.1**2 / 2)])
def test_stopping_distance(lag, distance):
    plant = Plant((Motor(2.0, 9.0, lag), Motor(1.0, 1.0, lag)), state=[0, 0, 0, 1.0, 0])
    plant.step([0, 0], 3.0)
    assert plant.state[0] == pytest.approx(distance, abs=1e-3)


def test_a_car_drives_its_turning_circle():
    plant = Plant((Motor(1, 1), Motor(1, 1)), 0.5, [0, 0, 0, 1.0, math.pi / 4])
    plant.step([1.0, math.pi / 4], math.pi * 0.5)
    assert plant.state[:3] == pytest.approx([0, 1.0, math.pi], abs=1e-4)


def test_a_holonomic_base_moves_in_its_own_frame():
    plant = Plant((Motor(1, 1),) * 3, state=[0, 0, math.pi / 2, 0, 1.0, 0])
    plant.step([0, 1.0, 0], 1.0)
    assert plant.state[:2] == pytest.approx([-1, 0])


@pytest.mark.parametrize(("rows", "columns"), [(21, 79), (3, 200), (50, 5), (2, 2)])
def test_the_text_view_fits_the_terminal(rows, columns):
    lines = TextView(ROOM).lines(BOX, (-1, 0, math.pi / 2), rows, columns)
    assert len(lines) <= rows
    assert max(map(len, lines)) <= columns
    assert "^" in "".join(lines)
