"""Sonar and infrared, in the library."""

import cmath
import math

import numpy as np
import pytest

from backup_cbf_ros import ConfigError, Range
from support.carts import Cart, ping
from support.rooms import Robot, configured, scan, transforms

RANGE = "sensor_msgs/msg/Range"
SONAR = {"sensors.sonar.type": RANGE, "sensors.sonar.mount": [0.2, 0, 0.1, 0, 0, 0]}
ALONE = {"scan.mount": None}


def sonar(value, width=0.5, near=0.05, far=3.0, frame=""):
    return Range(value, width, near, far, frame)


def hear(robot, reading, time=0.0, pose=(0.0, 0.0, 0.0)):
    """With a lidar, if there is one, that finds open ground."""
    if "scan" in robot.world.ages(time):
        robot.world.add_scan("scan", scan(), time)
    return robot.look(reading, time, pose, "sonar")


def drive(robot, read, seconds, command=1.0):
    cart, results = Cart(0.05, 1.0), []
    for i in range(round(seconds / 0.05)):
        assert hear(robot, read(cart.x), i * 0.05, (cart.x, 0.0, 0.0)) is None
        results.append(robot.filter([cart.x, 0, 0, cart.speed, 0], [command, 0.0]))
        cart.step(results[-1].command[0])
    return cart, results


def test_an_echo_is_an_arc_that_the_lidar_does_not_clear():
    robot = Robot(SONAR)
    assert hear(robot, sonar(1.0)) is None
    robot.look(scan(), 0.1)
    assert np.abs(robot.points - 0.2) == pytest.approx(1.0)
    bearings = np.angle(robot.points - 0.2)
    assert (bearings.min(), bearings.max()) == pytest.approx((-0.25, 0.25))
    assert np.abs(np.diff(robot.points)).max() <= 0.02 and len(robot.frontier) == 0


@pytest.mark.parametrize(
    ("reading", "keys", "nearest"),
    [
        (sonar(math.inf), {}, math.inf),
        (sonar(3.0), {}, math.inf),
        (sonar(3.5), {}, math.inf),
        (sonar(-math.inf), {}, 0.0),
        (sonar(0.01), {}, 0.0),
        (sonar(0.3, near=float(np.float32(0.3))), {}, 0.0),
        (sonar(-math.inf, near=0.3, far=0.3), {}, 0.0),
        (sonar(math.inf, near=0.3, far=0.3), {}, math.inf),
        (sonar(1.0, width=0.0), {}, 1.0),
        (sonar(0.0), {"empty_is_free": True}, math.inf),
        (sonar(math.nan), {"nan_is_free": True}, math.inf),
        (sonar(2.0), {"range": [0.1, 1.5]}, math.inf),
        (sonar(1.0, 30.0, 0.0, 0.0), {"range": [0.1, 2], "field_of_view": [-0.1, 0.1]}, 1.0),
        (sonar(1.0), {"mount": [0.2, 0, 0.1, 0, -0.5, 0]}, math.cos(0.5)),
    ],
)
def test_what_each_value_means(reading, keys, nearest):
    robot = Robot(SONAR, {f"sensors.sonar.{key}": value for key, value in keys.items()})
    assert hear(robot, reading) is None
    assert robot.gap_to(0.2) == pytest.approx(nearest, abs=0.002)


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        (sonar(math.nan), "sensors.sonar.nan_is_free"),
        (sonar(0.0), "sensors.sonar.empty_is_free"),
        (sonar(-1.0), "error code"),
        (sonar(1.0, near=0.0, far=0.0), "max_range"),
        (sonar(1.0, far=math.nan), "max_range"),
        (scan(), "sensors.sonar.type"),
    ],
)
def test_no_information_leaves_the_last_echo_until_the_timeout(reading, words):
    robot = Robot(SONAR)
    assert words in hear(robot, reading, 0.0)
    assert hear(robot, sonar(1.0), 0.1) is None
    assert hear(robot, reading, 0.5) is None and robot.gap_to(1.2) < 0.001
    assert words in hear(robot, reading, 0.7)


def test_a_cone_in_degrees_or_toward_the_floor_is_refused():
    assert "degrees" in hear(Robot(SONAR), sonar(1.0, width=30.0))
    with pytest.raises(ConfigError, match="mount points 90 degrees down"):
        configured(SONAR, {"sensors.sonar.mount": [0.2, 0, 0.1, 0, math.pi / 2, 0]})
    robot, links = Robot({"sensors.sonar.type": RANGE}), transforms(("base_link", "s", 0.2, 0, 0))
    turn = links.transforms[0].transform.rotation
    turn.y, turn.w = math.sin(0.3), math.cos(0.3)
    robot.world.add_transforms(links)
    assert "34 degrees down" in hear(robot, sonar(0.2, frame="s"))


@pytest.mark.parametrize("lidar", [{}, ALONE])
def test_it_stops_at_glass_that_loses_pings(lidar):
    lost = iter([False, True, True] * 100)
    cart, _ = drive(
        Robot(SONAR, lidar), lambda x: sonar(math.inf if next(lost) else ping(2 - x)), 5
    )
    assert 1.85 < cart.x < 2.0


def test_a_wide_cone_in_a_corridor_is_not_frozen_and_leaves_no_ghosts():
    robot = Robot(SONAR, {"tracking.enabled": True})
    cart, results = drive(robot, lambda x: sonar(1.0, width=1.2), 3.0, command=0.5)
    assert {result.mode for result in results} == {"pass"} and cart.x > 1.3
    assert robot.world.tracks == [] and len(robot.frontier) == 0
    for time in (3.0, 3.3):
        hear(robot, sonar(math.inf), time, (cart.x, 0.0, 0.0))
    assert len(robot.points) == 0


def test_an_echo_that_a_silence_overtakes_between_two_cycles_counts():
    robot = Robot(SONAR)
    robot.world.add_scan("sonar", sonar(1.0), 0.0)
    hear(robot, sonar(math.inf), 0.02)
    assert robot.gap_to(1.2) < 0.001


def test_what_falls_silent_in_the_blind_zone_stays_until_the_robot_backs_away():
    robot = Robot(SONAR)
    cart, _ = drive(robot, lambda x: sonar(1 - x if 1 - x > 0.3 else 3.0, near=0.3), 6.0, 0.4)
    assert 0.85 < cart.x < 1.0
    hear(robot, sonar(3.0, near=0.3), 6.3, (cart.x - 0.4, 0.0, 0.0))
    assert len(robot.points) == 0


def test_what_is_too_close_lets_the_robot_only_back_away():
    assert drive(Robot(SONAR), lambda x: sonar(-math.inf), 1.0)[0].x == 0.0
    assert drive(Robot(SONAR), lambda x: sonar(-math.inf), 1.0, command=-0.3)[0].x < -0.02


def test_rangers_alone_open_the_sides_that_they_face_as_far_as_they_reach():
    robot = Robot(SONAR, ALONE)
    cart, _ = drive(robot, lambda x: sonar(math.inf, far=0.4), 3.0)
    assert (robot.lower[0], robot.upper[0]) == (0.0, 1.0)
    assert 0.2 < cart.speed < math.sqrt(2 * 0.4)
    hear(robot, sonar(math.inf, far=0.1), 3.0, (cart.x, 0.0, 0.0))
    assert robot.upper[0] == 0.0


def test_beside_a_lidar_a_ranger_opens_a_side_only_when_told_to():
    rear = {"sensors.sonar.mount": [-0.2, 0, 0, 0, 0, math.pi], "scan.field_of_view": [-2, 2]}
    robot = Robot(SONAR, rear)
    hear(robot, sonar(math.inf))
    assert robot.lower[0] == 0.0
    robot.tune({"sensors.sonar.shows_free_space": True})
    robot.world.update(0.05)
    assert robot.lower[0] == -1.0


def test_a_ring_of_sixteen_shares_a_topic_and_each_must_stay_alive():
    robot = Robot(ALONE, {"sensors.sonar.type": RANGE})
    ways = {f"s{i}": cmath.rect(1.0, i * math.tau / 16) for i in range(16)}
    links = [("base_link", f, w.real / 5, w.imag / 5, cmath.phase(w)) for f, w in ways.items()]
    robot.world.add_transforms(transforms(*links))
    for frame in ways:
        fault = hear(robot, sonar(1.0, frame=frame))
    assert fault is None and max(robot.gap_to(1.2 * way) for way in ways.values()) < 0.001
    assert robot.filter([0.0] * 5, [-0.2, 0.0]).mode == "pass"
    for time in (0.4, 0.8):
        for frame in ways.keys() - {"s5"}:
            fault = hear(robot, sonar(1.0, frame=frame), time)
    assert "stale" in fault and "'s5'" in fault


LONG = {"robot.radius": None, "robot.footprint": [0.7, 0.2, -0.2, 0.2, -0.2, -0.2, 0.7, -0.2]}


def load(start=0.2, end=0.7, right=-0.2):
    return {"exclusion_zones.load.polygon": [start, right, end, right, end, 0.2, start, 0.2]}


@pytest.mark.parametrize("reading", [sonar(0.2), sonar(-math.inf)])
def test_a_load_under_the_footprint_holds_the_robot_only_with_no_zone(reading):
    assert drive(Robot(SONAR, LONG), lambda x: reading, 0.5, 0.5)[0].x == 0.0
    cart, results = drive(Robot(SONAR, LONG, load()), lambda x: reading, 1.0, 0.5)
    assert {result.mode for result in results} == {"pass"} and cart.speed == 0.5


@pytest.mark.parametrize(
    ("reading", "zone", "nearest"),
    [
        (sonar(0.2), load(start=0.5), 0.0),  # the echo is not from the zone
        (sonar(0.6), load(), 0.1),  # it is from beyond the load
        (sonar(-math.inf, near=0.8), load(), 0.0),  # it may be
        (sonar(-math.inf, near=0.8), load(0.85, 1.2), 0.0),  # it may be from before the zone
    ],
)
def test_a_zone_keeps_an_echo_that_may_be_from_elsewhere(reading, zone, nearest):
    robot = Robot(SONAR, LONG, zone)
    assert hear(robot, reading) is None
    assert robot.gap_to(0.7) == pytest.approx(nearest, abs=0.002)


def test_only_the_part_of_an_arc_that_is_in_the_zone_is_ignored():
    robot = Robot(SONAR, LONG, load(right=0.001))
    hear(robot, sonar(0.2))
    assert robot.points.real == pytest.approx(0.701, abs=0.001)
    assert robot.points.imag.max() == pytest.approx(0.0, abs=0.003)
    assert robot.points.imag.min() == pytest.approx(-0.5 * math.tan(0.25), abs=0.001)


@pytest.mark.parametrize("distance", [0.2, 0.55])
def test_a_ranger_that_hears_the_load_shows_no_free_space(distance):
    robot = Robot(SONAR, ALONE, LONG, load(end=0.8))
    hear(robot, sonar(distance))
    assert len(robot.points) == 0 and robot.upper[0] == 0.0
    hear(robot, sonar(2.0), 0.1)
    assert robot.upper[0] == 1.0


@pytest.mark.parametrize(
    ("far", "keys", "warns"),
    [
        (0.6, {}, True),  # braking alone takes 0.5 m
        (1.0, {}, False),
        (0.6, {"robot.max_speed": 0.5}, False),
        (0.6, ALONE, False),  # its range then limits the speed
        (0.6, {"sensors.sonar.mount": [0, 0.2, 0, 0, 0, math.pi / 2]}, False),
    ],
)
def test_a_range_that_the_robot_can_outrun_gives_a_warning(far, keys, warns):
    robot = Robot(SONAR, keys)
    assert hear(robot, sonar(math.inf, far=far)) is None
    found = [text.startswith("sonar reaches 0.60 m ahead") for text in robot.world.warnings]
    assert found == [True] * warns
