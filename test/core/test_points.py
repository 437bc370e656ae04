"""Obstacle points, against distances worked out by brute force."""

import casadi as ca
import numpy as np
import pytest

from backup_cbf_ros import Backup
from backup_cbf_ros.obstacles.footprint import Footprint
from backup_cbf_ros.obstacles.points import Body

SHAPES = {
    "circle": Footprint(radius=0.2),
    "box": Footprint(polygon=((0.3, 0.2), (-0.1, 0.2), (-0.1, -0.2), (0.3, -0.2))),
    "arrow": Footprint(polygon=((0.3, 0.0), (-0.2, 0.2), (-0.1, 0.0), (-0.2, -0.2))),
}
WALL = np.column_stack([np.full(201, 1.0), np.linspace(-1, 1, 201)])


def unicycle(cart, shape="circle", **changes):
    brake = Backup(lambda x, c: [-10 * x[3], 0.0], lambda x, c: {"stopped": 1 - (50 * x[3]) ** 2})
    return cart(
        states=["x", "y", "yaw", "v"],
        inputs=["a", "omega"],
        dynamics=lambda x, u, c: [x[3] * ca.cos(x[2]), x[3] * ca.sin(x[2]), u[1], u[0]],
        input_min=[-1.0, -1.0],
        input_max=[1.0, 1.0],
        safe_set=lambda x, c: {},
        backups={"brake": brake},
        horizon=2.0,
        steps=40,
        body=Body(SHAPES[shape], lambda c: 0.05),
        **changes,
    )


def outline(footprint):
    if not footprint.polygon:
        return footprint.radius * np.exp(1j * np.linspace(0, 2 * np.pi, 800))
    corners = [complex(*corner) for corner in footprint.polygon]
    return np.linspace(corners, np.roll(corners, 1), 200).ravel()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("speed", "thinning"), [(0.0, 0.0), (1.0, 0.005)])
def test_h_path_is_the_clearance_of_the_whole_trajectory(cart, shape, speed, thinning):
    """In motion, checkpoints closer than 4 cm are merged, so h_path may be a little high."""
    safety, random = unicycle(cart, shape), np.random.default_rng(0)
    for count in (1, 15, 16, 17, 100, 3):
        yaw = random.uniform(-3, 3)
        sides = random.choice([-1j, 1j], count) * random.uniform(0.3, 0.5, count)
        points = 5 + 2j + (random.uniform(0, 0.5, count) + sides) * np.exp(1j * yaw)
        safety.set_obstacles(np.column_stack([points.real, points.imag]))
        result = safety.filter([5.0, 2.0, yaw, speed], [0.0, 0.0])
        path = safety.backup_trajectory()
        body = (path[:, :2] @ [1, 1j])[:, None] + np.exp(1j * yaw) * outline(SHAPES[shape])
        nearest = np.abs(body.reshape(-1, 1) - points).min()
        assert -1e-4 < result.h_path - (nearest - 0.05) < thinning + 1e-9


@pytest.mark.parametrize("shape", SHAPES)
def test_compiled_and_interpreted_agree_on_points(cart, shape):
    results = []
    for compile in (True, False):
        safety = unicycle(cart, shape, compile=compile)
        safety.set_obstacles(WALL)
        results.append(safety.filter([0.0, 0.0, 0.1, 1.0], [1.0, 0.0]))
    assert results[0].active == results[1].active == ("obstacle",)
    assert results[0].command == pytest.approx(results[1].command, abs=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_compiled_and_interpreted_agree_in_clutter(cart, shape):
    pair = [unicycle(cart, shape, compile=compile) for compile in (True, False)]
    random, modes = np.random.default_rng(0), set()
    for _ in range(60):
        wall = WALL * [random.uniform(0.25, 1.2), 1] + random.normal(0, 0.01, WALL.shape)
        state, command = [0, 0, *random.uniform([-2, 0], [2, 1])], random.uniform(-1, 1, 2)
        for safety in pair:
            safety.set_obstacles(wall)
        ours, theirs = (safety.filter(state, command) for safety in pair)
        assert (ours.mode, ours.obstacle) == (theirs.mode, theirs.obstacle)
        assert [*ours.command, ours.h] == pytest.approx([*theirs.command, theirs.h], abs=1e-9)
        modes.add(ours.mode)
    assert modes >= {"pass", "filter", "recover"}


def glider(cart, margin, compile):
    """A box that moves diagonally as fast as it is told, and stops dead."""
    return cart(
        states=["x", "y", "yaw"],
        inputs=["v"],
        dynamics=lambda x, u, c: [u[0], u[0], 0.0],
        input_min=[-400.0],
        input_max=[400.0],
        safe_set=lambda x, c: {},
        backups={"stop": Backup(lambda x, c: [0.0], lambda x, c: {"stopped": 1.0})},
        horizon=1.0,
        steps=4,
        body=Body(SHAPES["box"], lambda c: margin),
        rate=10.0,
        compile=compile,
    )


@pytest.mark.parametrize("compile", [True, False])
def test_a_long_stride_is_certified_on_open_ground(cart, compile):
    safety = glider(cart, 0.05, compile)
    safety.set_obstacles(np.array([[100.0, -100.0]]))
    assert safety.filter([0.0, 0.0, 0.0], [400.0]).mode == "pass"


@pytest.mark.parametrize("compile", [True, False])
def test_no_corner_is_certified_through_a_point_between_two_samples(cart, compile):
    safety = glider(cart, 0.0, compile)
    # The front right corner meets the point after 0.02 m, and has left it after 0.04 m.
    safety.set_obstacles(np.array([[0.32, -0.16]]))
    backup = safety._evaluated([0.0, 0.0, 0.0], None)
    for speed in (0.6, 2.4, 10.0):
        assert min(backup.certify(np.array([speed]))) < 0


def test_the_limiting_point_is_named(cart):
    safety = unicycle(cart)
    safety.set_obstacles(WALL)
    assert safety.filter([0.0, 0.0, 0.0, 1.0], [1.0, 0.0]).obstacle == (1.0, 0.0)
    assert (safety.active_points() == [1.0, 0.0]).all()
    safety.set_obstacles(-WALL, unseen=WALL)
    assert safety.filter([0.0, 0.0, 0.0, 1.0], [1.0, 0.0]).active == ("unseen",)


@pytest.mark.parametrize(
    ("points", "reason"),
    [
        (None, "no obstacle data"),
        ([[np.nan, 0.0]], "not finite"),
        ([[1.0, 2.0, 3.0]], "not pairs"),
        (np.zeros((1_000_001, 2)), "more than"),
    ],
)
def test_missing_or_bad_points_brake_until_good_ones_come(cart, points, reason):
    safety = unicycle(cart)
    if points is not None:
        safety.set_obstacles(points)
    result = safety.filter([0.0, 0.0, 0.0, 1.0], [1.0, 0.5])
    assert (result.mode, result.command.tolist()) == ("backup", [-1.0, 0.0])
    assert reason in result.reason
    safety.set_obstacles(np.zeros((0, 2)))
    assert safety.filter([0.0, 0.0, 0.0, 1.0], [1.0, 0.5]).mode == "pass"
