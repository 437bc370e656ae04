"""What each range means, and where a return is placed."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from backup_cbf_ros.perception.frames import from_mount, from_quaternion
from backup_cbf_ros.perception.readings import MAX_BEAMS, Scan
from support.rooms import BOX, Robot, scan, transforms

AHEAD, STILL = [0.5, 0.0], [0.0] * 5


@pytest.mark.parametrize("nothing", [math.inf, 0.0, 10.5, 81.9])
def test_no_return_is_free(nothing):
    robot = Robot()
    assert robot.look(scan((90, math.inf), rest=nothing)) is None
    assert len(robot.points) == 0
    assert robot.filter(STILL, AHEAD).mode == "pass"


@pytest.mark.parametrize("ranges", [math.nan, -1.0, 0.1, -math.inf])
def test_a_scan_with_no_information_brakes_even_if_the_unseen_is_allowed(ranges):
    assert "no information" in Robot({"obstacles.unseen_speed": 1.0}).look(scan(rest=ranges))


@pytest.mark.parametrize("value", [math.nan, 0.1, 0.01], ids=["NaN", "body", "close on the body"])
@pytest.mark.parametrize("at", [0, -180], ids=["ahead", "across the seam"])
@pytest.mark.parametrize(("half_width", "seen"), [(4, True), (6, False)])
def test_narrow_gaps_are_bridged_and_wide_ones_are_blind(value, at, half_width, seen):
    robot = Robot()
    assert robot.look(scan((at - half_width, at + half_width, value))) is None
    assert len(robot.points) == 0
    limits = (robot.upper[0], -robot.lower[0])[:: 1 if at == 0 else -1]
    assert limits == (1.0 if seen else 0.0, 1.0)


@pytest.mark.parametrize("value", [-math.inf, 0.1, 0.3])
@pytest.mark.parametrize(("shape", "front"), [({}, 0.2), (BOX, 0.3)])
def test_too_close_is_an_obstacle_on_the_outline(value, shape, front):
    robot = Robot(shape)
    robot.look(scan((0, value), range_min=0.45))
    assert robot.points == pytest.approx([front], abs=2e-3)
    assert robot.filter(STILL, AHEAD).command[0] < 1e-3
    robot.look(scan(range_min=0.45), time=0.1)
    assert len(robot.points) == 0


def test_one_covered_beam_is_never_bridged():
    robot = Robot()
    robot.look(scan((7, -math.inf)))
    assert robot.filter(STILL, AHEAD).command[0] == 0.0
    assert robot.filter(STILL, [-0.5, 0.0]).mode == "pass"


def test_a_return_in_the_notch_of_a_concave_robot_is_kept():
    fork = [0.5, 0.3, -0.3, 0.3, -0.3, -0.3, 0.5, -0.3, 0.5, -0.2, 0.1, -0.2, 0.1, 0.2, 0.5, 0.2]
    robot = Robot(BOX, {"robot.footprint": fork})
    robot.look(scan((0, 0.4), (35, 0.4)))
    assert robot.points == pytest.approx([0.4])


@pytest.mark.parametrize("clockwise", [False, True])
@pytest.mark.parametrize(
    "mount",
    [
        [0.1, -0.05, 0.2, 0.0, 0.0, math.pi / 2],
        [0.1, 0.0, 0.2, math.pi, 0.0, 0.3],
        [-0.1, 0.0, 0.2, 0.0, math.pi, 0.0],
        [0.0, 0.0, 0.2, 0.05, -0.1, -2.0],
    ],
)
def test_turned_upside_down_and_clockwise_scanners(mount, clockwise):
    reading = scan((30, 2.0), degrees=200)
    if clockwise:
        reading = Scan(reading.ranges[::-1], math.radians(99), -math.radians(1), 0.05, 10.0)
    robot = Robot({"scan.mount": mount})
    robot.look(reading, pose=(5.0, -3.0, 1.0))
    turn = Rotation.from_euler("xyz", mount[3:])
    x, y, _ = turn.apply([math.sqrt(3), 1.0, 0.0]) + mount[:3]
    assert robot.points == pytest.approx([5 - 3j + complex(x, y) * cmath.exp(1j)])
    for degrees in (-170, -110, -90, 0, 90, 110, 170):
        x, y, _ = turn.apply([math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), 0])
        point = 5 - 3j + complex(x + mount[0], y + mount[1]) * cmath.exp(1j)
        view = robot.world._sensors()[0].view
        assert view.sees(np.array([point]))[0] == (abs(degrees) < 100)


def test_mounts_and_quaternions_agree_with_scipy():
    for angles in np.random.default_rng(0).uniform(-3, 3, (20, 3)):
        turn = Rotation.from_euler("xyz", angles)
        assert from_mount([1, 2, 3, *angles])[:3, :3] == pytest.approx(turn.as_matrix())
        assert from_quaternion([1, 2, 3], turn.as_quat()) == pytest.approx(
            from_mount([1, 2, 3, *angles])
        )


def test_the_mount_comes_from_a_chain_of_static_transforms_that_may_come_late():
    robot = Robot({"scan.mount": None, "scan.timeout": 0.5})
    fault = robot.look(scan((0, 2.0), frame="laser"))
    assert "'laser' to 'base_link'" in fault and "scan.mount" in fault
    robot.world.add_transforms(transforms(("/floor", "base_link", 0.1, 0.0, 0.0)))
    robot.world.add_transforms(transforms(("mast", "laser", 0.05, 0.0, 0.0)))
    assert "no mount" in robot.world.update(0.05)
    robot.world.add_transforms(transforms(("floor", "mast", 0.0, 0.0, math.pi / 2)))
    assert robot.world.update(0.1) is None
    assert robot.points == pytest.approx([-0.1 + 2.05j])


@pytest.mark.parametrize(
    "link", [("laser", "laser", 0, 0, 0), ("base_link", "laser", math.nan, 0, 0)]
)
def test_a_loop_or_a_bad_transform_is_no_mount(link):
    robot = Robot({"scan.mount": None, "scan.timeout": 0.5})
    robot.world.add_transforms(transforms(link))
    assert "no mount" in robot.look(scan(frame="laser"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ranges": np.zeros(0)}, "empty"),
        ({"ranges": np.ones(MAX_BEAMS + 1)}, "more than the limit of 50,000"),
        ({"angle_increment": 0.0}, "angle_increment"),
        ({"angle_increment": 1.0}, "degrees"),
        ({"angle_min": math.nan}, "angle_min"),
        ({"range_max": 0.0}, "range_max"),
        ({"range_min": math.nan}, "range_min"),
    ],
)
def test_a_malformed_scan_brakes_until_a_good_one_comes(change, words):
    robot = Robot()
    assert robot.look(scan()) is None
    assert words in robot.look(replace(scan(), **change), time=0.1)
    assert words in robot.world.update(0.15)
    assert robot.look(scan(), time=0.2) is None


def test_a_tilted_scanner_is_refused():
    assert "tilted by 29 degrees" in Robot({"scan.mount": [0, 0, 0.3, 0, 0.5, 0]}).look(scan())


@pytest.mark.filterwarnings("error")
def test_any_bits_give_a_fault_or_finite_points():
    rng, robot, accepted = np.random.default_rng(1), Robot(BOX), 0
    odd = [0.0, -0.0, math.inf, -math.inf, math.nan, 1e-40, 3e38, -1.0, 0.1, 0.4, 2.0]
    for step in range(600):
        count = rng.choice([1, 2, 3, 50, 360])
        noise = np.frombuffer(rng.bytes(4 * count), np.float32)
        ranges = noise if step % 3 == 0 else rng.choice(odd, count).astype(np.float32)
        usual = [-3.0, rng.choice([-6.0, 0.1, 6.28]) / count, 0.45, 8.0, 1e-4]
        numbers = [float(rng.choice(odd) if rng.random() < 0.1 else each) for each in usual]
        robot.world.add_pose(0.1 * step, (0.01 * step, 0.0, 0.1 * step))
        robot.world.add_scan("scan", Scan(ranges, *numbers), 0.1 * step - 0.05)
        accepted += robot.world.update(0.1 * step) is None
        assert np.isfinite(robot.points).all() and np.isfinite(robot.frontier).all()
    assert 200 < accepted < 600


def test_a_return_at_range_min_counts_and_a_declared_range_must_overlap_the_scans():
    robot = Robot()
    robot.look(scan((0, 0.5), range_min=0.5))
    assert robot.points == pytest.approx([0.5])
    assert "scan.range" in Robot({"scan.range": [11.0, 12.0]}).look(scan())


def test_a_sensor_outside_the_footprint_masks_the_body_but_not_what_is_before_it():
    robot = Robot({"scan.mount": [0.5, 0, 0, 0, 0, math.pi]})
    robot.look(scan((0, 0.35), (1, 0.1)))
    assert robot.points == pytest.approx([0.4], abs=5e-3)
