"""An LQR backup policy, with its terminal set, for an equilibrium of any model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import yaml

from backup_cbf_ros.core.arrays import Array, Vector, read_into
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import Backup, Constants, Model, Symbols
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.design.ellipsoid import largest_invariant_radius

_AT_REST = 1e-6  # the largest rate of a state that still counts as an equilibrium


@dataclass(frozen=True)
class LqrBackup:
    """The policy `command - gain @ e` and the set `e @ shape @ e <= 1`, with `e = x - state`."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    state: Array
    command: Array
    gain: Array  # (m, n)
    shape: Array  # (n, n)

    @property
    def backup(self) -> Backup:
        """For the `backups` of a `Model`."""

        def error(x: Symbols) -> ca.SX:
            return ca.vertcat(*x) - self.state

        def policy(x: Symbols, _: Constants) -> Symbols:
            return list(ca.vertsplit(ca.DM(self.command) - ca.DM(self.gain) @ error(x)))

        return Backup(
            policy, lambda x, _: {"settled": 1 - ca.bilin(self.shape, error(x), error(x))}
        )

    def to_yaml(self) -> str:
        """The keys `policy` and `terminal_set`, to paste under `backup` in a configuration."""
        errors = [
            f"({name} {_signed(-value)})" if value else name
            for name, value in zip(self.states, self.state, strict=True)
        ]
        policy = {
            name: _sum(offset, -row, errors)
            for name, offset, row in zip(self.inputs, self.command, self.gain, strict=True)
        }
        # As a sum of squares, which is shorter than all the products.
        squares = [f"({_sum(0.0, row, errors)})**2" for row in np.linalg.cholesky(self.shape).T]
        keys = {"policy": policy, "terminal_set": {"settled": " - ".join(["1", *squares])}}
        return yaml.safe_dump(keys, sort_keys=False, width=88)


def lqr_backup(
    model: Model,
    state: Vector,
    command: Vector,
    *,
    state_weights: Vector | None = None,
    input_weights: Vector | None = None,
    rate: float = 50.0,
) -> LqrBackup:
    """Design a backup that settles at `state`, where `command` holds the model at rest.

    The ellipsoid is nearly the largest level set of LQR's cost that is inside the safe set and the
    input limits, and on which that cost falls for the nonlinear model, also with the command held.
    The limits are met exactly. The rest is a seeded search for a counterexample, not a proof.

    Args:
        model: Its own backups are ignored, and its constants are taken at their present values.
        state: The equilibrium, (n,), in the model's order and units.
        command: The command there, (m,).
        state_weights: The diagonal of LQR's Q, (n,); ones by default.
        input_weights: The diagonal of its R, (m,); ones by default.
        rate: How often the command is renewed, in Hz.
    """
    if model.body is not None:
        raise ConfigError("a fixed ellipsoid cannot be kept clear of obstacles that a sensor finds")
    if not 0 < rate < np.inf:
        raise ConfigError(f"the rate must be positive, not {rate}")
    n, m = len(model.states), len(model.inputs)
    state, command = _vector(state, n, "state"), _vector(command, m, "command")
    q = np.ones(n) if state_weights is None else _vector(state_weights, n, "state_weights")
    r = np.ones(m) if input_weights is None else _vector(input_weights, m, "input_weights")
    if min(q.min(), r.min()) <= 0:
        raise ConfigError("state_weights and input_weights must be positive")

    hold = Backup(lambda x, c: command.tolist(), lambda x, c: {"anywhere": 1.0})
    problem = Problem(replace(model, backups={"hold": hold}))
    headroom = np.minimum(problem.input_max - command, command - problem.input_min)
    _check_equilibrium(problem, state, command, headroom)
    gain, cost = _solve_lqr(problem, state, command, q, r)

    # On e'Pe <= radius^2, the most that a row k of the gain asks for is radius * sqrt(k P^-1 k').
    demand = np.sqrt(np.sum(gain.T * np.linalg.solve(cost, gain.T), axis=0))
    unsaturated = np.min(headroom / np.maximum(demand, 1e-6))
    design = LqrBackup(problem.states, problem.inputs, state, command, gain, cost)
    problem = Problem(replace(model, backups={"lqr": design.backup}))
    radius = largest_invariant_radius(problem, state, cost, unsaturated, 1 / rate)
    return replace(design, shape=cost / radius**2)


def _vector(values: Vector, size: int, name: str) -> Array:
    vector = np.empty(size)
    if fault := read_into(vector, values):
        raise ConfigError(f"{name} {fault}")
    return vector


def _check_equilibrium(problem: Problem, state: Array, command: Array, headroom: Array) -> None:
    rates = problem.held(state, command, problem.parameters).full().ravel()
    for name, value in zip(problem.states, rates, strict=True):
        if not abs(value) <= _AT_REST:
            raise ConfigError(f"this is not an equilibrium: the rate of '{name}' is {value:.3g}")
    margins = problem.safe_set(state, problem.parameters).full().ravel()
    for name, value in zip(problem.safe_names, margins, strict=True):
        if not value > 0:
            raise ConfigError(
                f"the equilibrium is not inside the safe set: '{name}' is {value:.3g}"
            )
    for name, value in zip(problem.inputs, headroom, strict=True):
        if value <= 0:
            raise ConfigError(f"the command for '{name}' must be strictly between its limits")


def _solve_lqr(
    problem: Problem, state: Array, command: Array, q: Array, r: Array
) -> tuple[Array, Array]:
    """The gain, and the matrix P of the cost to go."""
    x, u, _ = problem.symbols()
    rate = problem.held(x, u, problem.parameters)
    slopes = ca.Function("slopes", [x, u], [ca.jacobian(rate, x), ca.jacobian(rate, u)])
    a, b = (np.array(slope) for slope in slopes(state, command))
    from scipy.linalg import solve_continuous_are  # late, as the top of the package offers this

    try:
        cost = solve_continuous_are(a, b, np.diag(q), np.diag(r))
        gain = b.T @ cost / r[:, None]
        if np.linalg.eigvals(a - b @ gain).real.max() < 0:
            return gain, cost
    except ValueError:  # LinAlgError is one
        pass
    raise ConfigError(
        "no linear feedback settles at this equilibrium: some state neither decays nor answers "
        "to the inputs there"
    )


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.8g}"


def _sum(offset: float, factors: Array, names: Sequence[str]) -> str:
    rounding = 1e-12 * np.abs(factors).max()
    terms = [_signed(offset)] if offset else []
    terms += [
        f"{_signed(factor)} * {name}"
        for factor, name in zip(factors, names, strict=True)
        if abs(factor) > rounding
    ]
    text = " ".join(terms) or "+ 0"
    return text[2:] if text[0] == "+" else "-" + text[2:]
