"""The symbolic fence against the simulator's geometry, which shares no code with it."""

import math

import numpy as np
import pytest

from backup_cbf_ros import ConfigError
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.world import World
from support.ground import robot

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
    problem = config.problem
    states = np.column_stack([poses, np.zeros((len(poses), 2))])
    values = problem.safe_set(states.T, problem.parameters).full()
    return values.min(axis=0) + config.values["robot.margin"]


@pytest.mark.parametrize("winding", [1, -1])
@pytest.mark.parametrize("footprint", FOOTPRINTS)
def test_the_fence_is_the_true_gap_and_negative_on_any_overlap(footprint, winding):
    room = np.reshape(L_ROOM, (-1, 2))[::winding].ravel().tolist()
    config = robot("diff_drive", {**FENCE, "geofence.keep_in": room, **FOOTPRINTS[footprint]})
    poses = np.random.default_rng(0).uniform([-4, -3, -4], [4, 3, 4], (5000, 3))
    true = World.from_geofence(config.values).clearance(Shape.from_values(config.values), poses)
    ours = least(config, poses)
    assert 500 < (true > 0).sum() < 4500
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
    assert ring.problem.structure() == plain.problem.structure()


def test_simulations_start_where_the_robot_has_room():
    config = robot("diff_drive", {"geofence.keep_out.pillar.circle": [0.0, 0.0, 0.5]})
    assert least(config, [config.problem.model.initial_state[:3]])[0] > 0.5


MANY_SIDES = [f(angle) for angle in np.arange(64) / 10.2 for f in (math.cos, math.sin)]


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
        (
            {"geofence.keep_in": MANY_SIDES, "robot.radius": None, "robot.footprint": L_ROOM},
            "the limit is 400",
        ),
    ],
)
def test_a_bad_shape_is_refused_by_name(overrides, words):
    with pytest.raises(ConfigError, match=words):
        robot("diff_drive", overrides)
