"""Seeded drives of every shipped configuration. As a script, it saves their commands to a file."""

import sys
from dataclasses import replace

import numpy as np

from backup_cbf_ros import SafetyFilter
from backup_cbf_ros.sim.ground.drive import Filtered, drive
from backup_cbf_ros.sim.ground.drivers import RandomDriver
from backup_cbf_ros.sim.ground.world import World
from support import contract_loop
from support.contract_cases import CASES, SHIPPED
from support.ground import LIDAR_ROBOTS, robot

_ROOM = World(
    posts=[(1.5, 0.5, 0.1), (-1.2, 1.0, 0.2), (0.3, -1.3, 0.075), (2.0, -1.0, 0.3)],
    room=[-2.5, -2, 3, -2, 3, 2, -2.5, 2],
)


def commands(name):
    """What the filter sends under a hostile driver and two random ones, end to end."""
    if name in LIDAR_ROBOTS:
        trips = [_in_a_room(robot(name), seed) for seed in (0, 1)]
        trips.append(_in_a_room(robot(name, {"robot.keep_curvature": True}), 2))
    else:
        case = CASES[name]
        hostile = contract_loop.constant(contract_loop.hostile_command(case))
        drivers = hostile, contract_loop.bang_bang(case, 3), contract_loop.noisy(case, 4)
        trips = [contract_loop.drive(case, _as_recorded(case), driver) for driver in drivers]
    return np.vstack([trip.commands for trip in trips])


def _as_recorded(case):
    """The quadrotor's record chatters. It pins the model, the backup and the core's own QP."""
    if case.name != "quadrotor":
        return case.filter()
    config = case.config.updated({"backup.steps": 100})
    problem = config.problem.with_numbers(replace(config.problem.model, proposer=None))
    return SafetyFilter.from_problem(problem, config.settings)


def _in_a_room(config, seed):
    driver = RandomDriver(config.problem.input_min, config.problem.input_max, seed)
    return drive(config, _ROOM, (0.8, 0.45, 0.0), driver, Filtered(config), 10)


if __name__ == "__main__":
    np.savez_compressed(sys.argv[1], **{name: commands(name) for name in sys.argv[2:] or SHIPPED})
