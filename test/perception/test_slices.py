"""Large clouds and fine maps, as the node takes them: the work of each cycle is counted."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.config.shipped import find_config
from backup_cbf_ros.perception import cell_edges, coordinates, keep_out
from backup_cbf_ros.perception.clouds import _Bearings
from backup_cbf_ros.perception.readings import MAX_CLOUD_POINTS, Cloud, Grid
from backup_cbf_ros.robots.multirotor.directions import _Directions
from backup_cbf_ros.surroundings import build_surroundings
from support.rooms import BEARINGS, CLOUD, Robot, turned, xyz

MAP = {"scan.mount": None, "map.topic": "map"}
COSTMAP = {"scan.mount": None, "scan.type": "nav2_msgs/msg/Costmap"}
SLICE = coordinates.SLICE[False]


def sliced(*changes):
    robot = Robot(*changes)
    robot.world.backlog.is_sliced = True
    return robot


def cycle(robot, time, x=0.0):
    robot.world.add_pose(time, (x, 0.0, 0.0), "odom", "base_link")
    return robot.world.update(time)


def rest(world):
    """The time between two cycles, with no hurry."""
    for _ in range(1000):
        world.backlog.advance()
    assert not world.backlog


def ring(radius, count):
    """A round wall, and one point 0.4 m nearer that comes last."""
    wall = np.column_stack([np.cos(BEARINGS), np.sin(BEARINGS), 0 * BEARINGS]) * radius
    points = np.resize((wall + np.array([0, 0, 0.5])).astype(np.float32), (count, 3))
    points[-1] = radius - 0.4, 0, 0.5
    return Cloud(points)


def fine_cells(wall, value=100):
    """10 m square at 5 mm, about the origin, with a wall from this x."""
    cells = np.zeros((2000, 2000), np.uint8)
    cells[:, round((wall + 5) * 200) :] = value
    return cells


def fine_map(wall):
    return Grid(fine_cells(wall).view(np.int8), 0.005, (-5.0, -5.0, 0.0), "odom")


@pytest.fixture
def points_read(monkeypatch):
    counts = []
    for kind in (_Bearings, _Directions):

        def add(self, cloud, first, end, original=kind.add):
            counts.append(end - first)
            return original(self, cloud, first, end)

        monkeypatch.setattr(kind, "add", add)
    return counts


@pytest.fixture
def cells_read(monkeypatch):
    counts, original = [], keep_out.blocked
    monkeypatch.setattr(
        keep_out,
        "blocked",
        lambda cells, *keys: counts.append(cells.size) or original(cells, *keys),
    )
    return counts


@pytest.mark.parametrize(("name", "pose"), [("jackal", (0, 0, 0)), ("px4", (0, 0, 2, 0))])
def test_no_cycle_reads_more_than_a_slice_of_the_largest_cloud(name, pose, points_read):
    keys = CLOUD | {"scan.mount": [0.0] * 6}
    safety = SafetyFilter.from_yaml(find_config(name), keys)
    world = build_surroundings(safety)
    world.backlog.is_sliced = True
    world.add_pose(0.0, pose)
    world.add_scan("scan", ring(3.0, MAX_CLOUD_POINTS), 0.0)
    for count in range(1, 250):
        fault = world.update(0.001 * count)
        assert len(points_read) == count and points_read[-1] <= coordinates.SLICE[safety.compiled]
        if sum(points_read) == MAX_CLOUD_POINTS:
            break
        assert "scan is still being read" in fault
    assert fault is None and count > 10


def test_the_old_view_holds_and_grows_old_until_the_new_is_whole():
    robot = sliced(CLOUD)
    assert robot.look(ring(2.0, SLICE)) is None
    assert robot.look(ring(1.5, 20 * SLICE), time=0.2) is None
    assert robot.look(ring(1.0, 20 * SLICE), time=0.3) is None  # which waits its turn
    assert robot.gap_to(1.6) < 0.01 and robot.world.ages(0.3) == {"scan": 0.3}
    assert "still being read" in cycle(robot, 0.51)
    rest(robot.world)
    assert cycle(robot, 0.55) is None
    assert robot.gap_to(1.1) < 0.01 and robot.world.ages(0.55) == {"scan": pytest.approx(0.35)}
    assert "still being read" in cycle(robot, 0.71)
    rest(robot.world)
    assert cycle(robot, 0.75) is None and robot.gap_to(0.6) < 0.01
    assert "stale" in cycle(robot, 0.81)


def test_a_cloud_is_placed_where_the_robot_was_and_as_if_it_were_read_at_once():
    robot, eager, cloud = sliced(CLOUD), Robot(CLOUD), ring(2.0, 3 * SLICE)
    assert eager.look(cloud) is None and robot.look(cloud) and cycle(robot, 0.05, x=0.05)
    assert cycle(robot, 0.1, x=0.1) is None
    assert np.array_equal(robot.points, eager.points)


@pytest.mark.parametrize("upset", ["jump", "mount", "empty"])
def test_a_cloud_in_hand_is_never_used_once_it_is_in_doubt(upset):
    robot, cloud = sliced(CLOUD), ring(1.5, 5 * SLICE)
    assert robot.look(ring(2.0, SLICE)) is None
    cloud.points[:] *= math.nan if upset == "empty" else 1
    assert robot.look(cloud, time=0.1) is None
    x = 5.0 * (upset == "jump")
    if upset == "mount":
        robot.tune({"scan.mount": [0.1, 0.0, 0.0, 0.0, 0.0, 0.0]})
    assert bool(cycle(robot, 0.15, x)) == (upset != "empty")
    rest(robot.world)
    fault = cycle(robot, 0.2, x)
    if upset == "mount":
        assert fault is None and robot.gap_to(1.2) < 0.01 < robot.gap_to(1.1)
    else:
        assert {"jump": "jumped", "empty": "no information"}[upset] in fault


def test_a_fine_map_is_read_in_slices_and_the_last_holds_meanwhile(cells_read):
    robot, eager = sliced(MAP), Robot(MAP)
    for each in (robot, eager):
        each.world.add_map(fine_map(1.0))
    assert cycle(eager, 0.0) is None
    cells_read.clear()
    assert "still being read" in cycle(robot, 0.0) and sum(cells_read) < 1.01 * cell_edges.SLICE
    rest(robot.world)
    assert cycle(robot, 0.05) is None and np.array_equal(robot.points, eager.points)

    for step in range(2, 8):  # they come faster than they are read
        robot.world.add_map(fine_map(0.8))
        cells_read.clear()
        assert cycle(robot, 0.05 * step) is None and sum(cells_read) < 1.01 * cell_edges.SLICE
        assert step > 2 or robot.points.real.min() == pytest.approx(1.0)
    assert robot.points.real.min() == pytest.approx(0.8)


def test_the_next_window_is_ready_in_time_or_the_robot_brakes():
    robot = sliced(MAP)
    robot.world.add_map(fine_map(4.0))
    cycle(robot, 0.0)
    rest(robot.world)
    assert [cycle(robot, 0.05 * i, x=0.04 * i) for i in range(1, 60)] == [None] * 59
    assert robot.gap_to(4.0) < 0.01
    assert "still being read" in cycle(robot, 3.4, x=1.5)


@pytest.mark.parametrize("unknown_is_occupied", [False, True])
def test_the_bands_of_a_window_join_with_no_seam(monkeypatch, unknown_is_occupied):
    cells = np.random.default_rng(0).choice([0, 100, -1], (60, 50), p=[0.8, 0.1, 0.1])
    cells[20:40, 15:35], found = 0, []
    for size in (cell_edges.SLICE, 1, 200):
        monkeypatch.setattr(cell_edges, "SLICE", size)
        robot = Robot(MAP, {"map.unknown_is_occupied": unknown_is_occupied, "robot.margin": 0.02})
        robot.world.add_map(Grid(cells, 0.05, (-1.25, -1.5, 0.0), "odom"))
        assert cycle(robot, 0.0) is None
        found.append(robot.points.tolist())
    assert len(found[0]) > 1000 and found[0] == found[1] == found[2]


def test_a_fine_costmap_is_read_in_slices_too():
    origin = Fields(position=xyz(-5.0, -5.0), orientation=turned(0.0))
    metadata = Fields(size_x=2000, size_y=2000, resolution=0.005, origin=origin)
    robot, walls = sliced(COSTMAP), []
    for time, wall in ((0.0, 1.0), (0.2, 0.8)):
        data = fine_cells(wall, 254).ravel()
        fault = robot.look(
            Fields(header=Fields(frame_id="odom"), metadata=metadata, data=data), time
        )
        walls.append(fault or robot.points.real.min())
        rest(robot.world)
        assert cycle(robot, time + 0.05) is None
        walls.append(robot.points.real.min())
    assert "still being read" in walls[0] and walls[1:] == pytest.approx([1.0, 1.0, 0.8])
