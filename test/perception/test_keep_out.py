"""A map as obstacle points: its outline, its frame, and a robot inside it."""

import cmath
import math

import numpy as np
import pytest

from support.rooms import BOX, Robot, grid_message, transforms

MAP = {"scan.mount": None, "map.topic": "keep_out"}


def placed(cells, pose=(0.0, 0.0, 0.0), *changes, **grid):
    robot = Robot(MAP, *changes)
    robot.world.add_map_message(grid_message(cells, **grid))
    robot.world.add_pose(0.0, pose, "odom")
    return robot, robot.world.update(0.0)


def block(size=60):
    cells = np.zeros((size, size))
    cells[20:40, 20:30] = 100  # x from 1 to 1.5, y from 1 to 2
    return cells


@pytest.mark.parametrize("resolution", [0.05, 0.12])
@pytest.mark.parametrize("unknown", [False, True])
def test_points_lie_on_every_edge_in_reach_and_nowhere_else(resolution, unknown):
    cells = np.random.default_rng(0).choice([0, 0, 0, 0, 30, 100, 70, -1], (25, 90))
    cells[8:13, 8:13] = 0
    here, origin = complex(10, 10) * resolution, (3.0, -2.0, 0.7)
    at = complex(*origin[:2]) + here * cmath.exp(0.7j)
    change = {"map.unknown_is_occupied": unknown}
    robot, fault = placed(
        cells, (at.real, at.imag, 0), change, resolution=resolution, origin=origin
    )
    assert fault is None

    def blocked(x, y):
        value = cells[y, x] if 0 <= x < 90 and 0 <= y < 25 else -1
        return value >= 50 or (unknown and value < 0)

    along, edges = np.linspace(0, 1, 7), []
    for x, y in np.ndindex(91, 26):
        edges += [complex(x, y) + along] * int(blocked(x, y) != blocked(x, y - 1))
        edges += [complex(x, y) + 1j * along] * int(blocked(x, y) != blocked(x - 1, y))
    edges = np.concatenate(edges) * resolution
    edges = edges[np.abs(edges - here) < 2.5]
    points = (robot.points - complex(*origin[:2])) * cmath.exp(-0.7j)
    gaps = np.abs(edges[:, None] - points)
    assert gaps.min(axis=0).max() < 1e-9
    assert gaps.min(axis=1)[np.abs(edges - here) < 1.0].max() <= 0.025 + 1e-9


def test_a_large_map_gives_few_points_and_the_window_follows_the_robot():
    cells = np.zeros((4000, 4000), dtype=np.int8)
    cells[::100] = 100
    robot, _ = placed(cells, (100.0, 101.0, 0.0))
    first = robot.points
    robot.world.update(0.05)
    assert robot.points is first, "a cycle in which nothing changed hands nothing over"
    for step in range(1, 100):
        robot.world.add_pose(0.1 * step, (100.0 + 0.1 * step, 101.0, 0.0), "odom")
        assert robot.world.update(0.1 * step) is None
        assert robot.gap_to(100.5 + 0.1 * step + 100.05j) < 0.03
        assert len(robot.points) < 200


def test_a_map_in_another_frame_needs_a_transform_and_follows_it():
    robot, fault = placed(block(), frame="map")
    assert "'map'" in fault and "'odom'" in fault and "map.frame" in fault
    robot.world.add_transforms(transforms(("map", "odom", 0.5, 1.5, 0.0)), static=False)
    assert robot.world.update(0.05) is None
    assert robot.gap_to(0) == pytest.approx(0.5)
    robot.world.add_transforms(transforms(("map", "odom", 0.6, 1.5, math.pi / 2)), static=False)
    robot.world.update(0.1)
    assert robot.gap_to(-0.4j) < 1e-9

    robot.world.add_pose(0.15, (7.0, 0.0, 0.0), "odom")
    assert "no transform" in robot.world.update(0.15), "a jump outdates the localisation"
    assert placed(block(), (0, 0, 0), {"map.frame": "odom"}, frame="map")[1] is None


def test_a_map_that_never_came_or_is_malformed_brakes():
    robot = Robot(MAP)
    robot.world.add_pose(0.0, (0, 0, 0))
    assert "map never came" in robot.world.update(0.0)
    for name, value, words in [
        ("width", 59, "not 59 x 60"),
        ("width", 2**31, "limit"),
        ("resolution", math.nan, "resolution"),
    ]:
        robot.world.add_map_message(grid_message(block()))
        assert robot.world.update(0.0) is None
        message = grid_message(block())
        setattr(message.info, name, value)
        robot.world.add_map_message(message)
        assert words in robot.world.update(0.0)


@pytest.mark.parametrize("shape", [{}, BOX])
def test_a_robot_inside_an_area_is_unsafe_and_may_only_drive_out(shape):
    cells = np.zeros((100, 100))
    cells[:, 20:] = 100  # from x = 1
    robot, fault = placed(cells, (1.7, 2.5, 0.0), shape)
    assert fault is None
    deeper = robot.filter([1.7, 2.5, 0, 0, 0], [0.3, 0.0])
    assert deeper.mode == "recover" and deeper.h < 0 and deeper.command[0] < 1e-3

    x = 1.7
    for step in range(1, 120):
        robot.world.add_pose(0.05 * step, (x, 2.5, 0.0), "odom")
        assert robot.world.update(0.05 * step) is None
        result = robot.filter([x, 2.5, 0, 0, 0], [-0.3, 0.0])
        x += 0.05 * result.command[0]
    assert x < 0.5 and result.mode == "pass"


def test_a_robot_far_from_any_free_cell_brakes():
    assert "deep inside" in placed(np.full((400, 400), 100), (10.0, 10.0, 0.0))[1]
    off_the_map = placed(block(), (-50.0, 0.0, 0.0), {"map.unknown_is_occupied": True})
    assert "deep inside" in off_the_map[1]
    assert placed(block(), (-50.0, 0.0, 0.0))[1] is None


def test_the_window_covers_a_stop_from_a_state_as_old_as_its_timeout():
    cells = np.zeros((100, 200))
    cells[:, 84:] = 100  # from x = 4.2
    fast = {"robot.max_speed": 2.0, "robot.braking": 2.0, "state.timeout": 1.0}
    robot, _ = placed(cells, (1.0, 2.5, 0.0), fast)
    for _ in range(20):  # a second of commands in flight
        assert robot.filter([1.0, 2.5, 0, 2.0, 0], [2.0, 0]).mode == "pass"
    assert robot.filter([1.0, 2.5, 0, 2.0, 0], [2.0, 0], age=0.95).command[0] < 1.9
