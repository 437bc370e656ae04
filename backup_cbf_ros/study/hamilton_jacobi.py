"""The largest control invariant set, by Hamilton-Jacobi reachability on a grid.

The value V(x) is the best margin that any controller can keep for ever. It starts as the safe-set
value and falls, backward in time, by the Hamiltonian max_u dV/dx . (f + g u).
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import hj_reachability as hj
import jax.numpy as jnp
import numpy as np

from backup_cbf_ros.analysis.batch import Batch
from backup_cbf_ros.analysis.findings import describe
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import BackupCbfError
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.study.grid import PADDING, Grid
from backup_cbf_ros.study.progress import progress_bar

_STAGES = 8  # in each of the backup's horizons
_MAX_HORIZONS = 4
_SETTLED = 1e-3  # share of the cells that would leave in another horizon at the present pace
_MAX_TIME_STEPS = 10**6


@dataclass(frozen=True)
class ValueFunction:
    """V on a grid with padding around the box that was asked for."""

    grid: Grid
    values: Array
    periodic: tuple[bool, ...]
    horizon: float  # s, how far ahead it looks
    settled: bool  # False if the set was still shrinking, and so is too large
    seconds: float  # to compute

    @property
    def in_box(self) -> Array:
        """V on the grid that was asked for."""
        inner = slice(PADDING, -PADDING)
        return self.values[tuple(slice(None) if wraps else inner for wraps in self.periodic)]

    def function(self) -> ca.Function:
        """x -> V, linear between the cells."""
        x = ca.MX.sym("x", len(self.periodic))
        axes, values, where = self.grid.axes, self.values, ca.vertsplit(x)
        for i in np.flatnonzero(self.periodic):
            first, span = axes[i][0], self.grid.upper[i] - self.grid.lower[i]
            axes[i] = np.append(axes[i], first + span)
            values = np.concatenate([values, values.take([0], axis=i)], axis=i)
            where[i] -= span * ca.floor((where[i] - first) / span)
        table = ca.interpolant("table", "linear", axes, values.ravel(order="F"))
        return ca.Function("value", [x], [table(ca.vertcat(*where))])


def solve(
    problem: Problem, grid: Grid, disturbance: Mapping[str, float] | None = None
) -> ValueFunction:
    """Look further and further ahead, until the set stops shrinking."""
    start = time.perf_counter()
    model = Batch(_tabulator(problem))
    periodic = _periodic_states(model, grid)
    grid = grid.padded([0 if wraps else PADDING for wraps in periodic])
    table = grid.evaluate(lambda states: model(states).astype(np.float32))
    bounds = np.array([(disturbance or {}).get(name, 0.0) for name in problem.states])
    _check_table(problem, grid, table, bounds)

    first = grid.lower + grid.spacing / 2
    last = first + grid.spacing * (np.array(grid.shape) - np.logical_not(periodic))
    lattice = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        hj.sets.Box(first, last), grid.shape, periodic_dims=tuple(np.flatnonzero(periodic))
    )
    # The solver only hands `states` to the dynamics, so it can carry f and g in their place.
    lattice = lattice.replace(states=jnp.asarray(table[..., 1:]))
    dynamics = _TabulatedDynamics(bounds)
    # Where an unstable system is lost, V falls without bound and would drag its neighbours along.
    # A floor changes no level set above it.
    floor = -abs(float(table[..., 0].max()))
    values = ceiling = np.maximum(table[..., 0], floor)
    settings = hj.SolverSettings.with_accuracy(
        "very_high", value_postprocessor=lambda _, value: jnp.clip(value, floor, ceiling)
    )
    stage_length = problem.model.horizon / _STAGES
    with progress_bar("Hamilton-Jacobi", _STAGES) as bar:
        for stage in range(1, _STAGES * _MAX_HORIZONS + 1):
            before = values
            values = np.asarray(
                hj.step(settings, dynamics, lattice, 0.0, before, -stage_length, progress_bar=False)
            )
            leaving = (values >= 0) & (values < _STAGES * (before - values))
            settled = bool(leaving.mean() <= _SETTLED)
            bar.total = stage if settled else max(_STAGES, stage + 1)
            bar.update()
            if settled:
                break
    seconds = time.perf_counter() - start
    return ValueFunction(
        grid, values.astype(float), periodic, stage * stage_length, settled, seconds
    )


class _TabulatedDynamics:
    """What the solver asks of a system. `row` holds f, then each column of g for inputs in +-1.

    The sums are written out term by term: JAX's reductions are five times slower on so few.
    """

    def __init__(self, disturbance: Array) -> None:
        self._disturbance, self._n = disturbance, len(disturbance)

    def hamiltonian(self, row: Any, _time: Any, _value: Any, slope: Any) -> Any:
        states, starts = range(self._n), range(0, len(row), self._n)
        drift, *inputs = (sum(row[k + i] * slope[i] for i in states) for k in starts)
        worst = sum(bound * abs(slope[i]) for i, bound in enumerate(self._disturbance) if bound)
        return drift + sum(map(abs, inputs)) - worst

    def partial_max_magnitudes(self, row: Any, _time: Any, _value: Any, _slopes: Any) -> Any:
        sizes = abs(row)
        return sum(sizes[k : k + self._n] for k in range(0, len(row), self._n)) + self._disturbance


def _tabulator(problem: Problem) -> ca.Function:
    """x -> the least safe-set value, then f and g with each input scaled to +-1."""
    x, u, _ = problem.symbols()
    p = problem.parameters
    least, most = (problem.to_input(x, end, p) for end in (problem.input_min, problem.input_max))
    rate = problem.dynamics(x, (most + least) / 2 + u * (most - least) / 2, p)
    drift = ca.substitute(rate, u, ca.SX.zeros(problem.m))
    safe = problem.safe_set(x, p)
    lowest = ca.if_else(ca.norm_1(safe) < np.inf, ca.mmin(safe), np.nan)  # mmin drops a NaN
    row = ca.vertcat(lowest, drift, ca.vec(ca.jacobian(rate, u)))
    return ca.Function("tabulate", [x], [ca.densify(row)])


def _periodic_states(model: Batch, grid: Grid) -> tuple[bool, ...]:
    """A state wraps if nothing changes when it moves by the width of its range, as an angle's."""
    states = np.random.default_rng(0).uniform(grid.lower, grid.upper, (64, len(grid.shape)))
    here = model(states)
    return tuple(
        bool(np.allclose(here, model(states + shift), 0, 1e-3 * np.abs(here).max(axis=0)))
        for shift in np.diag(grid.upper - grid.lower)
    )


def _check_table(problem: Problem, grid: Grid, table: Array, disturbance: Array) -> None:
    """The solver's time step follows the fastest cell, so one bad cell would stall it."""
    rows = table.reshape(grid.size, -1)
    speeds = np.abs(rows[:, 1:]).reshape(grid.size, -1, problem.n).sum(axis=1) + disturbance
    steps = problem.model.horizon * (speeds / grid.spacing).sum(axis=1)
    steps[~np.isfinite(rows).all(axis=1)] = np.inf
    if steps.max() > _MAX_TIME_STEPS:
        state = grid.states(np.array([steps.argmax()]))[0]
        place = describe(dict(zip(problem.states, state, strict=True)))
        raise BackupCbfError(
            f"the model is not finite, or too fast for Hamilton-Jacobi, at {place}: narrow "
            f"system.ranges, around which the grid has {PADDING} more cells"
        )
