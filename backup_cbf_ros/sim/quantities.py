"""The names and units in a picture, and each constraint's own margin."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

from backup_cbf_ros.analysis.batch import batched
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.sim.figures import literal
from backup_cbf_ros.sim.ground.mapped import MapWalls
from backup_cbf_ros.sim.room import WALL

_DETAIL = re.compile(r"(\.(edge|corner|vertex)_\d+)+$")


class Quantities:
    """Those of a `problem`, with what the family of `robot` knows about them."""

    def __init__(self, problem: Problem, robot: Robot | None = None) -> None:
        self._problem, self._robot = problem, robot
        self._units = dict(robot.units(problem.model)) if robot else {}
        x = problem.symbols()[0]
        self._safe = batched([x], problem.safe_set(x, problem.parameters))

    def unit(self, name: str) -> str:
        """Of a state or an input; empty if it is not known."""
        return self._units.get(name, "")

    def margin_unit(self, name: str) -> str:
        """Of one of `margins`; empty if it is not known."""
        is_written = name in self._problem.safe_names and name != WALL
        return self._units.get(name, "" if is_written or not self._robot else "m")

    def margins(self, states: Array) -> dict[str, Array]:
        """By name, each constraint's value at each of the `states`."""
        problem, model = self._problem, self._problem.model
        found = dict(zip(problem.safe_names, self._safe(states).T, strict=True))
        if self._robot and self._robot.clearances:
            found |= self._robot.clearances(model, states)
        elif problem.constraints:
            found["clearance"] = problem.data_values(states)
        for walls in problem.constraints:
            if isinstance(walls, MapWalls):
                found["map"] = walls.values(states, model.constants)
        return {name: values for name, values in found.items() if not np.isposinf(values).all()}


def label(name: str, unit: str, width: int = 80) -> str:
    """Such as `v (m/s)`, broken into lines of about `width` characters."""
    words = textwrap.wrap(name.replace("_", "_ "), width + name.count("_"))[:3]
    lines = [literal(line.replace("_ ", "_")) for line in words]
    if not unit:
        return "\n".join(lines)
    return "\n".join(lines) + (" " if len(name + unit) < width - 2 else "\n") + f"({unit})"


def by_unit(units: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The names that may share an axis. One whose unit is not known stands alone."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name, unit in units:
        groups.setdefault((unit, "" if unit else name), []).append(name)
    return list(groups.values())


def whole(cause: str) -> str:
    """A name of `FilterResult.active` without the edge or the corner."""
    return _DETAIL.sub("", cause)
