"""Things that move, as the certificate sees them, and as `set_obstacles` takes them."""

import cmath
import math

import numpy as np
import pytest

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.robots.ground.yielding import Yielding
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.shape import Shape
from support.ground import robot

AT_ONE = [0.0, 0.0, 0.0, 1.0, 0.0]
STAYS_ON_ITS_LINE = {"robot.sidestep": 0.0, "filter.check_model": False}


def jackal(**overrides):
    return SafetyFilter(robot("jackal", overrides))


@pytest.mark.parametrize("name", ["jackal", "turtlebot4"])
def test_the_kernel_and_its_twin_agree(name):
    filters = [SafetyFilter(robot(name, {"filter.compile": each})) for each in (True, False)]
    rng, heights = np.random.default_rng(0), []
    for _ in range(12):
        points, velocities = rng.uniform(-2.5, 2.5, (6, 2)), rng.uniform(-1.6, 1.6, (6, 2))
        state = [0, 0, rng.uniform(-3, 3), rng.uniform(-0.45, 0.45), rng.uniform(-1, 1)]
        results = []
        for safety in filters:
            safety.reset()
            safety.set_obstacles(points, velocities=velocities, radius=0.1, age=0.1)
            results.append(safety.filter(state, [0.4, 0.2]))
        assert results[0].h_path == pytest.approx(results[1].h_path, abs=1e-9)
        assert results[0].command == pytest.approx(results[1].command, abs=1e-6)
        heights.append(results[0].h_path)
    assert min(heights) < 0 < max(heights)


def hunted(name, speed, seed, knows_velocity=True):
    """The least gap in motion to someone who turns on the robot as hard as the bounds allow."""
    config, rng = robot(name, STAYS_ON_ITS_LINE), np.random.default_rng(seed)
    safety, shape, period = (
        SafetyFilter(config),
        Shape.from_values(config.values),
        1 / config.values["rate"],
    )
    plant, in_flight = Plant.from_values(config.values, [0, 0, 0]), [[0, 0]] * 2
    place, velocity = complex(3 * speed + 1, rng.uniform(-2, 2)), cmath.rect(1, rng.uniform(0, 6.3))
    pounces_at, least = rng.uniform(1.0, 2.5), math.inf
    for cycle in range(round(6 / period)):
        told = [[velocity.real, velocity.imag + 1e-9]] if knows_velocity else None
        safety.set_obstacles([[place.real, place.imag]], velocities=told, radius=0.2)
        in_flight.append(safety.filter(plant.state, [speed, 0.0]).command)
        acting = in_flight.pop(0)
        for _ in range(5):
            plant.step(acting, period / 5)
            x, y, yaw, v, _ = plant.state
            way = complex(x, y) - place
            change = 2 * way / abs(way) * (cycle * period > pounces_at) - velocity
            velocity += change * min(1.5 * period / 5 / (abs(change) + 1e-12), 1)
            place += velocity * period / 5
            gap = shape.distance(np.array([-way * cmath.rect(1, -yaw)]))[0] - 0.2
            least = min(least, gap) if abs(v) > 0.03 else least
            if gap < 0:
                return least
    return least


@pytest.mark.parametrize(("name", "speed"), [("jackal", 1.5), ("turtlebot4", 0.45)])
def test_the_certificate_alone_has_the_robot_at_rest_before_a_hunter_arrives(
    name, speed, monkeypatch
):
    monkeypatch.setattr(Yielding, "is_idle", True)
    gaps = [hunted(name, speed, seed) for seed in range(6)]
    assert 0 < min(gaps) < 0.3  # and not by staying at home
    assert min(hunted(name, speed, seed, knows_velocity=False) for seed in range(3)) < 0


def test_the_velocity_decides():
    def passes(velocity):
        safety = jackal()
        safety.set_obstacles([[1.5, 2.0]], velocities=[velocity])
        return safety.filter(AT_ONE, [1.0, 0.0])

    assert passes([0.0, 0.0]).mode == passes([0.0, 1.2]).mode == "pass"
    assert passes([0.0, -1.2]).active == ("moving",)
    assert passes([0.0, -1.2]).obstacle == (1.5, 2.0)


def test_what_moves_away_may_stop_dead():
    safety = jackal()
    safety.set_obstacles([[0.5, 0.0]], velocities=[[2.0, 0.0]])
    assert safety.filter(AT_ONE, [1.0, 0.0]).command[0] == 0


def test_a_robot_at_rest_is_safe_from_what_has_not_yet_come():
    safety = jackal()
    safety.set_obstacles([[0.5, 0.0]], velocities=[[-2.0, 0.0]])
    result = safety.filter([0.0] * 5, [1.0, 0.0])
    assert result.mode == "filter" and not result.command.any()


def test_points_that_are_not_renewed_grow_old():
    safety = jackal()
    safety.set_obstacles([[0.0, 8.0]], velocities=[[0.0, 0.5]])
    moves = [safety.filter([0.0] * 5, [0.3, 0.0], elapsed=0.5).command[0] > 0 for _ in range(10)]
    assert moves[0] and not moves[-1]
    safety.set_obstacles(np.empty((0, 2)))
    assert safety.filter([0.0] * 5, [0.3, 0.0], elapsed=0.5).mode == "pass"


@pytest.mark.parametrize(
    "bad",
    [
        {"velocities": [[math.nan, 0.0]]},
        {"velocities": [[math.inf, 0.0]]},
        {"velocities": [1.0, 0.0]},
        {"velocities": [[1.0, 0.0]] * 2},
        {"velocities": "fast"},
        {"velocities": [[1.0, 0.0]], "radius": [0.1, 0.2]},
        {"velocities": [[1.0, 0.0]], "radius": math.nan},
        {"velocities": [[1.0, 0.0]], "age": math.nan},
    ],
)
def test_bad_velocities_brake_until_good_ones_come(bad):
    safety = jackal()
    safety.set_obstacles([[9.0, 9.0]], **bad)
    result = safety.filter(AT_ONE, [1.0, 0.0])
    assert result.mode == "backup" and "moving point" in result.reason
    safety.set_obstacles([[9.0, 9.0]], velocities=[[1.0, 0.0]])
    assert safety.filter(AT_ONE, [1.0, 0.0]).mode == "pass"


def test_it_does_not_drive_off_from_a_walker_who_touches_it():
    safety = jackal(**STAYS_ON_ITS_LINE)
    safety.set_obstacles([[-0.4, 0.0]], velocities=[[-1.0, 0.0]], radius=0.2)
    result = safety.filter([0.0] * 5, [0.5, 0.0])
    assert result.mode == "recover"
    assert result.command[0] == 0
