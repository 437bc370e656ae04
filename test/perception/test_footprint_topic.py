"""A footprint from a topic, while the robot drives and while transforms are late."""

import cmath
import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter, build_surroundings
from backup_cbf_ros.perception.plane import Pose
from backup_cbf_ros.sim.ground.lidar import Lidar
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.shape import box
from backup_cbf_ros.sim.ground.world import World
from support.ground import robot
from support.rooms import transforms

PERIOD, MOUNT, WALL = 0.025, [0, 0, 0.3, 0, 0, 0], 4.0


def outline(front, back=-0.254):
    return np.array([front + 0.216j, back + 0.216j, back - 0.216j, front - 0.216j])


BARE, LOADED, TOWING = outline(0.254), outline(0.754), outline(0.354, -0.654)


class Cart:
    """A Jackal in closed loop, which starts at the origin."""

    def __init__(self, corners=BARE, wall=WALL):
        flat = [float(value) for each in corners for value in (each.real, each.imag)]
        config = robot("jackal", {"robot.footprint_topic": "footprint", "robot.footprint": flat})
        self.safety, self.plant = SafetyFilter(config), Plant.from_values(config.values, [0, 0, 0])
        self.world, self.fault = build_surroundings(self.safety), None
        self.scene = World(blocks=[box(wall + 0.1, 0, 0.2, 30)])
        self.poses, self.outlines, self.rng = [Pose()], [], np.random.default_rng(0)

    @property
    def now(self):
        return len(self.poses) * PERIOD

    @property
    def footprint(self):
        return self.safety.problem.model.body.footprint

    def send(self, corners, frame="odom", lag=0.0, odom=None):
        """As Nav2 does: placed by a pose that is `lag` old, and stamped now."""
        if frame in ("odom", "map"):
            pose = self.poses[max(len(self.poses) - 1 - round(lag / PERIOD), 0)]
            corners = (odom or Pose()).outward(pose.outward(corners))
        polygon = Fields(points=[Fields(x=each.real, y=each.imag) for each in corners])
        self.world.add_footprint(Fields(header=Fields(frame_id=frame), polygon=polygon), self.now)

    def drive(self, command, duration, five_times_a_second=lambda: None):
        for _ in range(round(duration / PERIOD)):
            state = list(self.plant.state)
            self.world.add_pose(self.now, state[:3], "odom")
            if len(self.poses) % 4 == 1:
                scan = Lidar().scan(self.scene, state[:3], MOUNT, self.rng)
                self.world.add_scan("scan", scan, self.now)
            if len(self.poses) % 8 == 1:
                five_times_a_second()
            self.fault = fault = self.world.update(self.now)
            safety = self.safety
            result = safety.fallback(state, fault) if fault else safety.filter(state, command)
            for _ in range(5):
                self.plant.step(list(result.command), PERIOD / 5)
            x, y, yaw = self.plant.state[:3]
            self.poses.append(Pose(complex(x, y), yaw))
            if self.footprint not in self.outlines[-1:]:
                self.outlines.append(self.footprint)

    def gap(self, corners):
        return WALL - max(pose.outward(corners).real.max() for pose in self.poses)

    def covers(self, corners):
        return self.footprint.gaps(corners)[0].max() < 0.002


@pytest.mark.parametrize("lag", [0.0, 0.1, 0.2])
def test_a_load_that_is_republished_in_motion_stops_at_the_margin(lag):
    cart = Cart()
    cart.drive([1, 0], 1, lambda: cart.send(BARE, lag=lag))
    cart.drive([1, 0], 6, lambda: cart.send(LOADED, lag=lag))
    assert 0.02 < cart.gap(LOADED) < 0.1
    assert cart.footprint.corners == pytest.approx(LOADED, abs=0.01)
    assert len(cart.outlines) < 10 and not cart.world.warnings


@pytest.mark.parametrize(
    ("before", "after", "lag"),
    [(BARE, LOADED, 0.2), (TOWING, TOWING + 0.4, 0.0), (TOWING, TOWING + 0.2, 0.2)],
    ids=["grown", "slid", "slid_as_far_as_the_lag_hides"],
)
def test_one_that_is_sent_once_in_motion_is_covered_until_it_is_sent_at_rest(before, after, lag):
    cart = Cart(before)
    cart.drive([1, 0], 1)
    cart.send(after, lag=lag)
    cart.drive([1, 0], 5)
    assert 0.02 < cart.gap(after) < 0.4 and cart.covers(after)
    assert "enlarged by 0.35 m" in cart.world.warnings[0]
    cart.send(after)
    cart.drive([0, 0], 0.1)
    assert cart.footprint.corners == pytest.approx(after, abs=0.01) and not cart.world.warnings


@pytest.mark.parametrize("lag", [0.0, 0.15, 0.3])
@pytest.mark.parametrize(
    "corners", [LOADED, 0.3 + 0.5 * np.exp(1j * np.arange(32) * math.tau / 32)], ids=["4", "32"]
)
def test_the_cover_holds_in_a_turn(corners, lag):
    cart = Cart(wall=9)
    cart.drive([1, 1.5], 1)
    cart.send(corners, lag=lag)
    cart.drive([1, 1.5], 0.05)
    assert cart.covers(corners) and cart.footprint.lever < 1.2


@pytest.mark.parametrize("frame", ["odom", "map"])
def test_republishing_with_lags_and_corrections_changes_nothing(frame):
    cart, places = Cart(wall=20), [Pose(1 + 2j, 0.7)]

    def publish():
        used = places[-1]  # the sender is a correction behind
        if cart.now > 0.5 and cart.rng.random() < 0.3:
            places.append(Pose(used.position + cmath.rect(0.08, cart.now * 9), used.yaw + 0.01))
        position, yaw = places[-1]
        link = ("map", "odom", position.real, position.imag, yaw)
        cart.world.add_transforms(transforms(link, at=cart.now), static=False)
        cart.send(BARE, frame, cart.rng.uniform(0, 0.25), used if frame == "map" else None)

    for command in ([0, 0], [2, 0], [1.5, 1], [0, -2], [-1, 0], [0, 0]):
        cart.drive(command, 1.2, publish)
    assert len(places) > 5 and len(cart.outlines) == 1 and not cart.world.warnings


def test_republishing_that_starts_in_motion_settles_with_its_second_message():
    cart = Cart(wall=20)
    cart.drive([1, 0], 1)
    cart.drive([1, 0], 0.4, lambda: cart.send(BARE, lag=0.1))
    assert cart.footprint == cart.outlines[0] and not cart.world.warnings


@pytest.mark.parametrize(
    ("frame", "link"),
    [
        ("base_footprint", ("base_footprint", "base_link", 0, 0, 0)),
        ("map", ("map", "odom", 1, 2, 0)),
    ],
)
def test_it_brakes_until_a_late_transform_places_the_footprint(frame, link):
    cart = Cart()
    cart.send(LOADED, frame, odom=Pose(1 + 2j))
    cart.drive([1, 0], 3)
    assert "footprint cannot be placed" in cart.fault and frame in cart.fault
    assert cart.poses[-1].position == 0
    cart.world.add_transforms(transforms(link))
    cart.drive([1, 0], 6)
    assert cart.footprint.corners == pytest.approx(LOADED)
    assert 0.02 < cart.gap(LOADED) < 0.1 and not cart.world.warnings


def test_a_late_link_on_the_busy_topic_need_not_reach_back_to_the_stamp():
    cart = Cart()
    cart.send(LOADED - 0.1, "tray")
    cart.drive([1, 0], 3)
    cart.world.add_transforms(transforms(("base_link", "tray", 0.1, 0, 0), at=cart.now), False)
    cart.drive([1, 0], 0.1)
    assert cart.fault is None and cart.footprint.corners == pytest.approx(LOADED)


def test_a_later_footprint_ends_the_wait():
    cart = Cart()
    cart.send(LOADED, "nowhere")
    cart.drive([1, 0], 0.2)
    cart.send(TOWING, "base_link")
    cart.drive([1, 0], 0.2)
    assert cart.fault is None and cart.footprint.corners == pytest.approx(TOWING)


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        ([1e-4, 1e-4j, -1e-4], "across"),
        ([1 + 1j, 1.2 + 1j, 1.2 + 1.2j], "not where the robot is"),
        ([0, 0, 0], "3 different corners"),
        ([1 + 1j, -1 - 1j, 1 - 1j, -1 + 1j], "crosses itself"),
    ],
)
@pytest.mark.parametrize("frame", ["base_link", "odom"])
def test_an_outline_that_is_no_robot_is_refused_in_motion_too(corners, cause, frame):
    cart = Cart()
    cart.drive([1, 0], 0.6)
    cart.send(np.array(corners, dtype=complex), frame)
    cart.drive([1, 0], 0.1)
    assert len(cart.outlines) == 1 and cart.fault is None and cause in cart.world.warnings[0]
