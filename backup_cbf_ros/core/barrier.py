"""A compiled problem, and what can be asked of it without running a cycle."""

from typing import NamedTuple, NoReturn

import numpy as np

from backup_cbf_ros.core.arbiter import Arbiter
from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.creep import Creep
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.guard import Guard
from backup_cbf_ros.core.native import Library
from backup_cbf_ros.core.obstacles import Obstacles
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.program import program
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.core.survey import Survey
from backup_cbf_ros.core.workspace import Workspace

_WORTH_A_COMPILE = 4096  # states: fewer go through the cycle's own code, one at a time


class Rows(NamedTuple):
    """The QP's rows at a state: `normals @ u >= bounds`, with unit normals or zero ones."""

    normals: Array
    bounds: Array
    names: tuple[str, ...]  # the safe set at each checkpoint, then the terminal set


class Barrier:
    """The backup control barrier function of a problem. Use an instance from one thread."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._scenarios = scenarios = Scenarios(problem, settings)
        self._library = library = Library(program(scenarios), settings.compile)
        self.compiled = library.compiled
        self._space = space = Workspace(scenarios)
        body, backups = problem.model.body, range(len(problem.backups))
        self._obstacles = Obstacles(body, library, space) if body else None
        guards = [Guard(scenarios, i, library, space, self._obstacles) for i in backups]
        creep, servo = None, problem.model.servo
        if body and servo and self._obstacles:
            creep = Creep(body, servo, self._obstacles, library, space, scenarios)
        self._arbiter = Arbiter(guards, creep, problem, settings)
        self._survey: Survey | None = None  # compiled when it is first wanted
        self._load(problem, settings)

    def __reduce__(self) -> NoReturn:
        # A copy's generated code would go on reading the original's arrays.
        raise TypeError("a filter cannot be copied or pickled: load its configuration again")

    def set_obstacles(self, points: Array, unseen: Array | None = None) -> None:
        """Replace the (k, 2) obstacle points, and those that mark the edge of what is seen.

        They are in the state's frame, best in order along the outline, as a scan has them.
        """
        if self._obstacles is None:
            raise BackupCbfError("this model has no body: configure a scan, a sensor or a map")
        self._obstacles.replace(points, unseen)

    def barrier(self, states: Array) -> Array:
        """The h of each row of a (k, n) array, under its best backup policy."""
        lowest: Array = np.minimum(*self.barrier_parts(states))
        return lowest

    def barrier_parts(self, states: Array) -> tuple[Array, Array]:
        """The h_path and h_terminal of each row of a (k, n) array; -inf where not finite."""
        states = np.atleast_2d(states)
        if states.ndim != 2 or states.shape[1] != self.problem.n:
            raise ValueError(f"states must have shape (k, {self.problem.n}), not {states.shape}")
        if self._obstacles or self._scenarios.disturbed or len(states) < _WORTH_A_COMPILE:
            heights = np.empty((len(states), 2))
            for i, state in enumerate(states):
                self._move_to(state)
                for guard in self._arbiter.guards:
                    guard.assess()
                best = max(self._arbiter.guards, key=lambda guard: guard.h)
                heights[i] = best.h_path, best.h_terminal
        else:
            if self._survey is None:
                self._survey = Survey(self._scenarios, self._space.parameters, self.compiled)
            heights = self._survey.heights(states)
        return heights[:, 0], heights[:, 1]

    def backup_trajectory(self, state: Vector | None = None, backup: str | None = None) -> Array:
        """(steps + 1, n): where a backup policy leads. The defaults are the present ones.

        Under a disturbance this is the mean over the corners of its box.
        """
        start = self.state if state is None else state
        if start is None:
            return np.zeros((0, self.problem.n))
        mean: Array = self._rolled_out(start, backup).rollout.records.mean(axis=0)
        return mean[:, : self.problem.n]

    def backup_command(self, state: Vector, backup: str | None = None) -> Array:
        """What a backup policy, by default the present one, commands at `state`."""
        return self._rolled_out(state, backup).policy.copy()

    def rows(self, state: Vector, backup: str | None = None) -> Rows:
        """The rows of the QP at `state`, on the input, leaving out those of obstacle points."""
        guard, space = self._rolled_out(state, backup), self._space
        legacy = self.problem.to_input(space.state, guard.limited, space.parameters)
        normals = guard.rollout.normals / guard.unit
        bounds = guard.rollout.bounds + normals @ legacy.full().ravel()
        sizes = np.linalg.norm(normals, axis=1)
        sizes[sizes == 0] = 1.0
        return Rows(normals / sizes[:, None], bounds / sizes, guard.rollout.row_names)

    @property
    def state(self) -> Array | None:
        """The robot's state, which only a running filter has."""
        return None

    def _load(self, problem: Problem, settings: Settings) -> None:
        self._space.load(problem, settings)
        self._arbiter.configure(problem, settings)
        self.problem, self.settings = problem, settings
        if self._obstacles:
            self._obstacles.margin = float(problem.body_margin(problem.parameters))

    def _rolled_out(self, state: Vector, backup: str | None) -> Guard:
        guard = self._arbiter.current
        if backup is not None:
            guard = self._arbiter.guards[self.problem.backups.index(backup)]
        self._move_to(state)
        guard.rollout.run()
        return guard

    def _move_to(self, states: Vector) -> None:
        self._space.states[...] = states
        self._space.command[...] = 0.0
        self._space.spread()
        if self._obstacles:
            self._obstacles.begin_cycle()
