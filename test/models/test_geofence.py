"""The fence against the simulator's geometry, which shares no code with it."""

import math

import numpy as np
import pytest

from backup_cbf_ros import ConfigError, SafetyFilter
from backup_cbf_ros.sim.ground.drive import Filtered, Unguarded, drive
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.world import World
from support.ground import held, robot

L_ROOM = [-3, -2, 3, -2, 3, 0, 1, 0, 1, 2, -3, 2]
FENCE = {
    "geofence.keep_in": L_ROOM,
    "geofence.keep_out.pillar.circle": [-2.0, 1.0, 0.3],
    "geofence.keep_out.cable.polygon": [-1.0, -1.5, -0.99, -1.5, -0.99, 0.5, -1.0, 0.5],
    "geofence.keep_out.drain.polygon": [2.0, -1.0, 2.05, -1.1, 2.1, -1.0],
}
FOOTPRINTS = {
    "circle": {},
    "car": {
        "robot.radius": None,
        "robot.footprint": [0.5, 0.15, -0.1, 0.15, -0.1, -0.15, 0.5, -0.15],
    },
    "triangle": {"robot.radius": None, "robot.footprint": "[[0.4, 0], [-0.2, -0.3], [-0.2, 0.3]]"},
}


def least(config, poses):
    """The clearance at rest by the compiled kernel, which must agree with NumPy's."""
    states = np.column_stack([poses, np.zeros((len(poses), 2))])
    values = SafetyFilter(config).barrier_parts(states)[0]
    assert values == pytest.approx(config.problem.data_values(states), abs=1e-12)
    return values + config.values["robot.margin"]


@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize("footprint", FOOTPRINTS)
def test_the_fence_is_the_true_gap_and_negative_on_any_overlap(footprint, winding):
    room = np.reshape(L_ROOM, (-1, 2))[::winding].ravel().tolist()
    config = robot("diff_drive", {**FENCE, "geofence.keep_in": room, **FOOTPRINTS[footprint]})
    poses = np.random.default_rng(0).uniform([-4, -3, -4], [4, 3, 4], (2000, 3))
    true = World.from_geofence(config.values).clearance(Shape.from_values(config.values), poses)
    ours = least(config, poses)
    assert 200 < (true > 0).sum() < 1800
    assert ours[true > 0] == pytest.approx(true[true > 0], abs=1e-6)
    assert (ours[true < 0] < 0).all()


@pytest.mark.parametrize("footprint", FOOTPRINTS)
def test_the_way_back_in_is_uphill(footprint):
    config = robot("diff_drive", FOOTPRINTS[footprint])
    poses = [(x, -1.0, math.pi) for x in np.linspace(5.0, 2.3, 200)]
    values = least(config, poses)
    assert values[0] < 0 < values[-1]
    assert (np.diff(values) >= -1e-9).all()


def test_a_closed_ring_is_the_same_polygon():
    ring = robot("diff_drive", {"geofence.keep_in": L_ROOM + L_ROOM[:2]})
    plain = robot("diff_drive", {"geofence.keep_in": L_ROOM})
    assert ring.problem.constraints[0].zones == plain.problem.constraints[0].zones


def test_simulations_start_where_the_robot_has_room():
    config = robot("diff_drive", {"geofence.keep_out.pillar.circle": [0.0, 0.0, 0.5]})
    assert least(config, [config.problem.model.initial_state[:3]])[0] > 0.5


def circle(corners, radius, centre=(0, 0)):
    angles = np.arange(corners) * math.tau / corners
    return (centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])).ravel().tolist()


def yard():
    """A fence of 500 corners, with 200 zones on a grid inside."""
    zones = {"geofence.keep_in": circle(500, 24.0), "geofence.keep_out.pillar.circle": None}
    for i in range(200):
        centre = (2.0 * (i % 15) - 13, 2.0 * (i // 15) - 13)
        shape = ("circle", [*centre, 0.3]) if i % 2 else ("polygon", circle(6, 0.3, centre))
        zones[f"geofence.keep_out.zone_{i}.{shape[0]}"] = shape[1]
    return zones


@pytest.mark.parametrize(("start", "heading"), [((0, 0), 0.7), ((0, 0), 3.9), ((22, 0), 0.3)])
def test_500_corners_and_200_zones_hold_a_robot(start, heading):
    config = robot("diff_drive", yard() | FOOTPRINTS["car"])
    given = config, World.from_geofence(config.values), (*start, heading), held(1.0, 0.0)
    assert drive(*given, Unguarded(), 4).closest <= 0
    assert 0.04 < drive(*given, Filtered(config), 4).closest < 0.15


def test_no_zone_reaches_the_generated_code():
    plain, full = (SafetyFilter(robot("jackal", zones)) for zones in (None, yard()))
    assert plain._core.library.source() == full._core.library.source()


def test_zones_change_live_unless_that_strands_the_robot():
    safety, state = SafetyFilter(robot("diff_drive")), [-1.0, -1.0, 0.0, 1.0, 0.0]
    assert safety.filter(state, [1.0, 0.0]).mode == "pass"
    with pytest.raises(ConfigError, match="no safe backup"):
        safety.tune({"geofence.keep_out.spill.circle": [-0.5, -1.0, 0.2]})
    assert safety.filter(state, [1.0, 0.0]).mode == "pass"
    safety.tune({"geofence.keep_out.spill.circle": [0.3, -1.0, 0.2]})
    assert safety.filter(state, [1.0, 0.0]).active == ("keep_out.spill",)
    safety.tune({"geofence.keep_out.spill.circle": None})
    assert safety.filter(state, [1.0, 0.0]).mode == "pass"
    safety.tune({"geofence.keep_in": [-3, -2, 0.1, -2, 0.1, 2, -3, 2]})
    assert safety.filter(state, [1.0, 0.0]).active == ("keep_in.edge_2",)


@pytest.mark.parametrize("footprint", FOOTPRINTS)
def test_compiled_and_interpreted_agree_on_zones(footprint):
    config, modes = robot("diff_drive", FENCE | FOOTPRINTS[footprint]), set()
    pair = SafetyFilter(config), SafetyFilter(config.updated({"filter.compile": False}))
    for row in np.random.default_rng(0).uniform(-1, 1, (100, 7)) * [3.3, 2.3, 3, 1, 1, 1, 2]:
        ours, theirs = (safety.filter(row[:5], row[5:]) for safety in pair)
        assert ours.mode == theirs.mode
        assert ours.mode == "recover" or ours.active == theirs.active  # inside, gaps can tie
        assert [*ours.command, ours.h] == pytest.approx([*theirs.command, theirs.h], abs=1e-7)
        modes.add(ours.mode)
    assert modes >= {"pass", "filter", "recover"}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"geofence.keep_in": [0, 0, 1, 1, 1, 0, 0, 1]}, "keep_in crosses itself"),
        ({"geofence.keep_in": [0, 0, 1, 1, 2, 2]}, "keep_in has no area"),
        ({"geofence.keep_in": [1, 1, 1, 1, 1, 1]}, "keep_in has no area"),
        ({"geofence.keep_in": [0, 0, 1e200, 0, 0, 1]}, "keep_in has a corner more than"),
        ({"geofence.keep_out.pillar.circle": [0, 0, -1]}, "positive radius"),
        ({"geofence.keep_out.pillar.polygon": L_ROOM}, "exactly one of geofence.keep_out.pillar"),
        ({"robot.footprint": L_ROOM}, "exactly one of robot.radius"),
        ({"robot.radius": None}, "exactly one of robot.radius"),
        ({"geofence.keep_in": None, "geofence.keep_out.pillar.circle": None}, "nothing to stay"),
        ({"geofence.keep_in": circle(1001, 9.0)}, "at most 1000 corners"),
    ],
)
def test_a_bad_shape_is_refused_by_name(overrides, words):
    with pytest.raises(ConfigError, match=words):
        robot("diff_drive", overrides)
