"""A round room, so that a robot with sensors has something to run into."""

from dataclasses import replace

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.anchor import first_guess
from backup_cbf_ros.core.arrays import Scalar
from backup_cbf_ros.core.model import Constants, Symbols
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.safety_filter import SafetyFilter

WALL = "room_wall"  # its name in the safe set
_WALL_POINTS = 1440


def room_radius(problem: Problem) -> float:
    """Metres in which a ground robot with a body gets up to speed and stops again."""
    model = problem.model
    way = 1.5 * model.horizon * abs(float(problem.input_max[0]))
    return float(4 * model.body.footprint.outer_radius + way)


def furnish(safety: SafetyFilter) -> Problem:
    """Show the filter the room's wall. Returns its problem with that wall in the safe set.

    Only a ground robot with sensors gets a room. Any other has nothing in sight.
    """
    problem, model = safety.problem, safety.problem.model
    if model.body is None:
        if safety.config.robot.senses(model):
            safety.set_obstacles(np.empty((0, 2)))
        return problem
    footprint, (i, j, k) = model.body.footprint, model.body.pose
    centre = first_guess(problem)[[i, j]]
    radius = room_radius(problem)
    angles = np.linspace(0.0, 2 * np.pi, _WALL_POINTS, endpoint=False)
    safety.set_obstacles(centre + radius * np.column_stack([np.cos(angles), np.sin(angles)]))

    def safe_set(x: Symbols, c: Constants) -> dict[str, Scalar]:
        cos, sin = ca.cos(x[k]), ca.sin(x[k])
        squares = [
            (x[i] - centre[0] + cos * a - sin * b) ** 2
            + (x[j] - centre[1] + sin * a + cos * b) ** 2
            for a, b in footprint.polygon or [(0.0, 0.0)]
        ]
        wall = radius - footprint.radius - ca.sqrt(ca.mmax(ca.vertcat(*squares)))
        return {**model.safe_set(x, c), WALL: wall}

    ranges = {
        model.states[axis]: (middle - radius, middle + radius)
        for axis, middle in zip((i, j), centre, strict=True)
    }
    return Problem(replace(model, safe_set=safe_set, ranges={**model.ranges, **ranges}))
