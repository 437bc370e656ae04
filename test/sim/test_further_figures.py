"""Reverse, turning, grip and state errors: each key saves a drive that touches without it."""

import math

import numpy as np
import pytest

from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, drive
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.world import World
from support import contract_loop
from support.cars import SingleTrack
from support.contract_cases import CASES
from support.ground import STEERS_WHILE_BRAKING, held, robot

SLIPPING = Conditions(plant=SingleTrack)
FOUR_BACKUPS = {"robot.braking": 3.0, **STEERS_WHILE_BRAKING}


def closest(config, wall, driver, seconds, conditions):
    world = World(walls=[wall if np.ndim(wall) else [wall, -20, wall, 20]])
    return drive(config, world, (0, 0, 0), driver, Filtered(config), seconds, conditions).closest


def as_in(config):
    return Conditions(plant=lambda values, start: Plant.from_values(config.values, start))


@pytest.mark.parametrize("speed", [0.7, 1.0])
def test_the_shipped_car_backs_up_to_a_wall_with_the_gyms_gains(speed):
    unaware = robot("f1tenth", {"robot.reverse_lag": None})
    assert closest(unaware, -2, held(-speed, 0), 9, SLIPPING) <= 0
    assert 0.02 < closest(robot("f1tenth"), -2, held(-speed, 0), 9, SLIPPING) < 0.1


def test_a_base_that_brakes_less_in_reverse():
    weak = robot("jackal", {"robot.reverse_braking": 0.6})
    assert closest(robot("jackal"), -4, held(-2, 0), 6, as_in(weak)) <= 0
    assert 0.02 < closest(weak, -4, held(-2, 0), 6, as_in(weak)) < 0.1


def test_a_base_that_is_slow_to_stop_turning():
    slow, wall = robot("jackal", {"robot.turn_lag": 0.8}), [-5, 0.32, 5, 0.32]
    assert closest(robot("jackal"), wall, held(0, 4), 4, as_in(slow)) <= 0
    assert closest(slow, wall, held(0, 4), 4, as_in(slow)) > 0.01


@pytest.mark.parametrize("speed", [2.6, 3.0])
def test_a_car_on_slick_tyres_brakes_straight_at_a_wall(speed):
    config = robot("f1tenth", FOUR_BACKUPS)
    assert len(config.problem.backups) == 4
    assert 0.02 < closest(config, 6, held(speed, 0), 4, SLIPPING) < 0.1


@pytest.mark.parametrize("late", [3.5, 4.0])
def test_a_turn_that_the_tyres_cannot_hold_is_not_counted_on(late):
    def driver(time, state):
        return 3.0, 0.41 * (state[0] > late or state[2] > 0.1)

    unaware = robot("f1tenth", FOUR_BACKUPS | {"robot.grip": None})
    assert closest(unaware, 6, driver, 4, SLIPPING) <= 0
    assert closest(robot("f1tenth", FOUR_BACKUPS), 6, driver, 4, SLIPPING) > 0.02


class Misled:
    """A filter that is given each state with an error."""

    def __init__(self, safety, error):
        self._safety, self._error, self._cycle = safety, error, 0

    def __getattr__(self, name):
        return getattr(self._safety, name)

    def filter(self, state, command):
        self._cycle += 1
        return self._safety.filter(np.add(state, self._error(self._cycle)), command)


@pytest.mark.parametrize("sway", [0.0, 0.07, math.pi], ids=["biased", "drifting", "flickering"])
@pytest.mark.parametrize(
    ("name", "bounds"), [("double_integrator", [0.2, 0.02]), ("lane_keeping", [0.3, 0.0, 0.02])]
)
def test_any_system_is_safe_within_its_state_error(name, bounds, sway):
    case = CASES[name]
    command, states = contract_loop.hostile_command(case), case.config.problem.states
    driver = contract_loop.constant(command)
    keys = {f"system.state_error.{s}": b for s, b in zip(states, bounds, strict=True) if b}

    def least(overrides):
        def error(sign):
            return lambda cycle: sign * math.cos(sway * cycle) * np.array(bounds)

        misled = [Misled(case.filter(overrides), error(sign)) for sign in (1, -1)]
        return min(contract_loop.drive(case, each, driver).closest.min() for each in misled)

    assert -1e-6 <= least(keys) < 0.6
    if not sway:
        assert least({}) < -0.01


def test_a_base_keeps_its_error_of_position_from_a_fence():
    def final_gap(overrides):
        config = robot("diff_drive", overrides)
        fence = World.from_geofence(config.values)
        return drive(config, fence, (0, 0, 0), held(-1, 0), Filtered(config), 8).closest

    assert final_gap({"system.state_error.x": 0.1}) == pytest.approx(final_gap({}) + 0.1, abs=0.02)
