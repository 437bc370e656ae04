"""Point clouds: layouts, the height band, limits, and what counts as seen."""

import math

import numpy as np
import pytest

from backup_cbf_ros.perception.readings import MAX_CLOUD_POINTS, Cloud
from support.rooms import BEARINGS, BOX, CLOUD, Robot, cloud_message

FLOOR = np.column_stack([5 * np.cos(BEARINGS), 5 * np.sin(BEARINGS), 0 * BEARINGS])


@pytest.mark.parametrize(
    "layout", [{}, {"kind": ">f4"}, {"kind": "<f8"}, {"rows": 3, "row_padding": 5}]
)
def test_only_the_nearest_point_in_the_band_and_off_the_robot_is_kept(layout):
    points = [[1, 0, 0.5], [2, 0, 0.5], [0.1, 0, 0.5], [0.5, 0, 0.01], [0.6, 0, 2.5]]
    points += [[math.nan] * 3, [math.inf, 0, 0.5], [0, 0, 0], [0, -3, 1]]
    robot = Robot(CLOUD)
    assert robot.look(cloud_message(points, **layout)) is None
    assert robot.points == pytest.approx([1, -3j])


def test_the_band_is_in_the_base_frame_for_a_cameras_optical_frame():
    robot = Robot(CLOUD, {"scan.mount": [0.1, 0.0, 0.5, -math.pi / 2, 0.0, -math.pi / 2]})
    robot.look(Cloud(np.array([[1.0, 0.3, 1.0], [0.0, 0.5, 1.0]])))  # right, down, ahead
    assert robot.points == pytest.approx([1.1 - 1j])


def test_a_cloud_has_looked_only_where_it_has_points_unless_declared():
    front = Cloud(FLOOR[np.abs(BEARINGS) < 1.2])
    robot = Robot(CLOUD)
    robot.look(front)
    assert (robot.lower[0], robot.upper[0], len(robot.points)) == (0.0, 1.0, 0)
    robot.look(Cloud(FLOOR), time=0.1)
    assert (robot.lower[0], robot.upper[0]) == (-1.0, 1.0)

    robot = Robot(CLOUD, {"scan.field_of_view": [-3.15, 3.15], "scan.range": [0.0, 8.0]})
    robot.look(front)
    assert (robot.lower[0], robot.upper[0]) == (-1.0, 1.0)
    robot = Robot(CLOUD, {"scan.field_of_view": [2.0, 4.3]})
    robot.look(Cloud(np.vstack([FLOOR, [1.0, 0.0, 0.5]])))
    assert (robot.lower[0], robot.upper[0], robot.gap_to(1)) == (-1.0, 0.0, 0.0)


def test_300000_points_are_reduced_with_none_lost():
    points = np.random.default_rng(0).uniform([-6, -6, -0.5], [6, 6, 2.5], (300_000, 3))
    points = points[np.hypot(points[:, 0], points[:, 1]) > 1]
    points = np.vstack([points, [[-0.4, 0.3, 1.0]]])
    robot = Robot(CLOUD, BOX)
    assert robot.look(cloud_message(points)) is None
    assert 1400 < len(robot.points) <= 1440
    assert robot.gap_to(-0.4 + 0.3j) < 2e-3


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"width": MAX_CLOUD_POINTS + 1}, "more than the limit of 4,000,000"),
        ({"width": 0}, "empty"),
        ({"data": b"\0" * 10}, "cut short"),
        ({"data": b"\xff" * 360 * 14}, "no information"),
        ({"fields": []}, "field 'x'"),
        ({"point_step": 0}, "field 'x'"),
    ],
)
def test_a_malformed_cloud_brakes_until_a_good_one_comes(change, words):
    robot, message = Robot(CLOUD), cloud_message(FLOOR)
    vars(message).update(change)
    assert words in robot.look(message)
    assert robot.look(cloud_message(FLOOR), time=0.1) is None


@pytest.mark.filterwarnings("error")
def test_any_bytes_and_sizes_give_a_fault_or_finite_points():
    rng, robot, accepted = np.random.default_rng(2), Robot(CLOUD), 0
    for step in range(200):
        message = cloud_message(FLOOR, kind=rng.choice(["<f4", ">f8"]))
        message.data = rng.bytes(len(message.data))
        for name in ("height", "width", "point_step", "row_step"):
            if rng.random() < 0.15:
                setattr(message, name, int(rng.choice([0, 1, 13, 2**32 - 1])))
        accepted += robot.look(message, time=0.1 * step) is None
        assert np.isfinite(robot.points).all() and np.isfinite(robot.frontier).all()
    assert 80 < accepted < 200
