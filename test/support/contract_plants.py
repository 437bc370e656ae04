"""Plants for the contract suite. None shares a parser, a model or an integrator with the filter.

A plant has `step(state, command, push, dt)` and `margins(states)`, a column for each constraint.
"""

import functools
import math

import numpy as np
import pytest
import yaml

from backup_cbf_ros.sim.ground.plant import Plant as GroundPlant
from backup_cbf_ros.sim.ground.shape import Shape
from backup_cbf_ros.sim.ground.world import World
from benchmarks.arm.robots import EXAMPLE
from support import quadrotor_plant

_WORDS = {
    **vars(math),
    "clip": lambda value, low, high: min(max(value, low), high),
    "where": lambda condition, yes, no: yes if condition else no,
    "sign": lambda value: (value > 0) - (value < 0),
}


class Smooth:
    """Any `rate(state, command)`, by the 3/8 rule: fourth order, but not the filter's RK4."""

    def step(self, x, u, push, dt):
        def slope(point):
            return [a + b for a, b in zip(self.rate(point, u), push, strict=True)]

        k1 = slope(x)
        k2 = slope([s + dt * a / 3 for s, a in zip(x, k1, strict=True)])
        k3 = slope([s + dt * (b - a / 3) for s, a, b in zip(x, k1, k2, strict=True)])
        k4 = slope([s + dt * (a - b + c) for s, a, b, c in zip(x, k1, k2, k3, strict=True)])
        stages = zip(x, k1, k2, k3, k4, strict=True)
        return [s + dt * (a + 3 * (b + c) + d) / 8 for s, a, b, c, d in stages]


class Written(Smooth):
    """One of this repository's own files, with its expressions run as Python."""

    def __init__(self, path):
        (section,) = yaml.safe_load(path.read_text()).values()
        tree = section["ros__parameters"]
        system = tree["system"]
        scope = {**_WORDS, **{name: float(v) for name, v in tree.get("constants", {}).items()}}

        def function(arguments, expressions):
            steps = [f"({name} := {text})" for name, text in tree.get("definitions", {}).items()]
            steps.append(f"[{', '.join(map(str, expressions))}]")
            return eval(f"lambda {', '.join(arguments)}: [{', '.join(steps)}][-1]", scope)

        states = system["states"]
        self._rate = function(states + system["inputs"], [system["dynamics"][s] for s in states])
        self._safe = function(states, tree["safe_set"].values())

    def rate(self, state, command):
        return self._rate(*state, *command)

    def margins(self, states):
        return np.array([self._safe(*state) for state in states])


class Quadrotor(Smooth):
    rate = staticmethod(quadrotor_plant.rate)

    def margins(self, states):
        return np.array([quadrotor_plant.margins(np.array(state)) for state in states])


class Multirotor(Smooth):
    """A velocity that lags its command, in a fence that is a rectangle."""

    points = None

    def __init__(self, values):
        self._lags = values["robot.lag"], values["robot.lag"], values["robot.climb_lag"]
        corners, margin = np.reshape(values["geofence.keep_in"], (-1, 2)), values["robot.margin"]
        self._low = np.append(corners.min(axis=0), values["geofence.floor"]) + margin
        self._high = np.append(corners.max(axis=0), values["geofence.ceiling"]) - margin

    def rate(self, state, command):
        return [*state[3:], *((command[i] - state[3 + i]) / self._lags[i] for i in range(3))]

    def margins(self, states):
        places = np.array(states)[:, :3]
        return np.hstack([places - self._low, self._high - places])


class Arm:
    """The example arm, whose joints follow their velocities at once, judged by MuJoCo."""

    def __init__(self, values):
        scene = {key: value for key, value in values.items() if key.startswith("scene.")}
        self._judge = pytest.importorskip("benchmarks.arm.plant").Judge(EXAMPLE, scene, 0.3)

    def step(self, state, command, push, dt):
        return [q + dt * u for q, u in zip(state, command, strict=True)]

    def margins(self, states):
        judge, states = self._judge, np.array(states)
        rooms = np.minimum(states - judge.lower, judge.upper - states).min(axis=1)
        return np.column_stack([[judge.gaps(state) for state in states], rooms])


class Ground:
    """The simulator's base, in its geofence or else inside a ring of obstacle points.

    It speeds up more slowly than the filter's model, so it is judged on contact, not on the margin.
    """

    def __init__(self, config):
        values = config.values
        self._base, self._shape = GroundPlant.from_values(values, []), Shape.from_values(values)
        self._world, self.points = World.from_geofence(values), None
        if config.problem.model.body:
            radius = 2 * self._shape.reach + 0.8 * values["robot.max_speed"]
            angles = np.arange(0.0, 2 * np.pi, 0.02 / radius)
            self.points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
            self._world = World(posts=np.column_stack([self.points, 0 * angles]))

    def step(self, state, command, push, dt):
        assert not any(push)
        self._base.state = list(state)
        self._base.step(command, dt)
        return self._base.state

    def margins(self, states):
        chunks = np.array_split(np.array(states), len(states) // 50 + 1)
        gaps = map(functools.partial(self._world.clearance, self._shape, farthest=0.5), chunks)
        return np.concatenate(list(gaps))[:, None]
