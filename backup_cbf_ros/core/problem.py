"""A model traced into CasADi functions, and checked."""

import copy
import math
from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array, Scalar
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.model import DIRECT, Model


class Problem:
    """A model as functions of the state `x` and the run-time numbers `p`.

    `p` is `parameters`: the constants, then the lower limits, upper limits and deadband of the
    command. Its actuator turns the command into the input `u`.
    """

    def __init__(self, model: Model) -> None:
        self._take_numbers(model)
        self.states, self.inputs = tuple(model.states), tuple(model.inputs)
        self.backups = tuple(model.backups)
        self.n, self.m = len(self.states), len(self.inputs)
        actuator = self.actuator

        x, u, p = self.symbols()
        xs, us, count = ca.vertsplit(x), ca.vertsplit(u), len(model.constants)
        c = {name: p[i] for i, name in enumerate(model.constants)}
        lower, upper, deadband = ca.vertsplit(p[count : p.numel()], self.m)

        rate = _column(model.dynamics(xs, us, c), self.states, "the dynamics")
        _check_affine(rate, u, self.states)
        self.dynamics = _function("dynamics", [x, u, p], rate)

        to_input = _column(actuator.to_input(xs, us, c), self.inputs, "the actuator")
        to_command = _column(actuator.to_command(xs, us, c), self.inputs, "the actuator")
        taken = u if actuator.is_exact else u * (ca.fabs(u) >= deadband)
        self.to_input = _function("to_input", [x, u, p], to_input)
        self.to_command = _function("to_command", [x, u, p], to_command)
        self.after_deadband = _function("after_deadband", [u, p], taken)
        # dx/dt while a command is held.
        self.held = _function("held", [x, u, p], self.dynamics(x, self.to_input(x, taken, p), p))
        after, dt = ca.SX.sym("after", self.n), ca.SX.sym("dt")
        worst = actuator.worst_step(xs, ca.vertsplit(after), ca.vertsplit(taken), dt, c)
        worst = _column(worst, self.states, "the actuator")
        self.worst_step = _function("worst_step", [x, after, u, dt, p], worst)

        self.safe_names, safe = _named(model.safe_set(xs, c), "the safe set")
        if not self.safe_names and not self.constraints:
            raise ConfigError("the safe set needs at least one constraint")
        self.safe_set = _function("safe_set", [x, p], safe)

        self.policies: list[ca.Function] = []
        self.terminal_sets: list[ca.Function] = []
        self.terminal_names: list[tuple[str, ...]] = []
        for name, backup in model.backups.items():
            command = _column(backup.policy(xs, c), self.inputs, f"the backup policy '{name}'")
            self.policies.append(_function("policy", [x, p], saturate(command, lower, upper)))
            names, values = _named(backup.terminal_set(xs, c), f"the terminal set of '{name}'")
            if not names:
                raise ConfigError(f"the terminal set of '{name}' needs at least one constraint")
            self.terminal_names.append(names)
            self.terminal_sets.append(_function("terminal_set", [x, p], values))

        flows = [each.flow(xs, dt, c) for each in model.backups.values() if each.flow]
        if flows and (self.safe_names or len(flows) < len(self.backups)):
            raise ConfigError("with a flow, every backup needs one, and the safe set must be empty")
        columns = [_column(each, self.states, "a backup's flow") for each in flows]
        self.flows = [_function("flow", [x, dt, p], each) for each in columns]

        functions = [self.held, self.worst_step, self.to_command, self.safe_set, *self.flows]
        self._graphs = [f.serialize() for f in functions + self.policies + self.terminal_sets]

    def with_numbers(self, model: Model) -> "Problem":
        """The same functions with the constants and limits of `model`, which is not traced."""
        if list(model.constants) != list(self.model.constants):
            raise ConfigError("adding or removing a constant needs a restart")
        problem = copy.copy(self)
        problem._take_numbers(model)
        return problem

    def symbols(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """Fresh symbols for `x`, `u` and `p`."""
        return ca.SX.sym("x", self.n), ca.SX.sym("u", self.m), ca.SX.sym("p", len(self.parameters))

    def data_values(self, states: Array) -> Array:
        """(k,): the least value at each of `states`, (k, n), of the constraints that are data."""
        values = [each.values(states, self.model.constants) for each in self.constraints]
        return np.asarray(np.min([np.full(len(states), np.inf), *values], axis=0))

    def structure(self) -> tuple[object, ...]:
        """All that is compiled in. Problems that agree here differ only in `parameters`."""
        model = self.model
        return (
            (self.states, self.inputs, self.backups, self.safe_names, self.terminal_names),
            (model.horizon, model.steps, [each.structure() for each in self.constraints]),
            self._graphs,
        )

    def _take_numbers(self, model: Model) -> None:
        _check_numbers(model)
        self.model, self.actuator = model, model.servo or DIRECT
        self.constraints = [*model.constraints, *([model.body] if model.body else [])]
        self.input_min = np.array(model.input_min, dtype=float)
        self.input_max = np.array(model.input_max, dtype=float)
        self.deadband = np.array([*self.actuator.deadband] or [0] * len(model.inputs), dtype=float)
        self.parameters = np.concatenate(
            [list(model.constants.values()), self.input_min, self.input_max, self.deadband]
        )


def saturate(value: Scalar, lower: Scalar, upper: Scalar) -> Scalar:
    """Clip. NaN stays NaN, where `fmin` and `fmax` alone would pass it off as a limit."""
    return keep_nan(ca.fmin(ca.fmax(value, lower), upper), value)


def signed_root(signed_square: Scalar) -> Scalar:
    """The distance whose square, with its sign kept, is given. Its slope is finite at zero."""
    size = ca.sqrt(ca.fabs(signed_square) + 1e-18)
    return ca.if_else(signed_square < 0, -size, size)


def keep_nan(value: Scalar, *operands: Scalar) -> Scalar:
    """`value`, or NaN if an operand is NaN. It avoids `<`, which would count as a switch."""
    for operand in operands:
        value = value + ca.if_else(ca.ne(ca.copysign(operand, 1.0), ca.fabs(operand)), math.nan, 0)
    return value


def _function(name: str, arguments: list[ca.SX], value: ca.SX) -> ca.Function:
    try:
        return ca.Function(name, arguments, [ca.densify(value)], {"cse": True})
    except RuntimeError as error:
        raise ConfigError(f"the model's {name} uses a symbol that it was not given") from error


def _column(values: Sequence[Scalar], names: Sequence[str], what: str) -> ca.SX:
    try:
        column = ca.SX(values if isinstance(values, ca.SX | ca.DM) else ca.vertcat(*values))
    except (TypeError, NotImplementedError, RuntimeError) as error:
        raise ConfigError(f"{what} must give numbers or CasADi expressions") from error
    if column.numel() != len(names):
        raise ConfigError(
            f"{what} gives {column.numel()} values, not one for each of: {', '.join(names)}"
        )
    return ca.reshape(column, len(names), 1)


def _named(constraints: Mapping[str, Scalar], what: str) -> tuple[tuple[str, ...], ca.SX]:
    if not isinstance(constraints, Mapping):
        raise ConfigError(f"{what} must be a mapping from names to values")
    names = tuple(constraints)
    return names, _column(list(constraints.values()), names, what)


def _check_affine(rate: ca.SX, u: ca.SX, states: Sequence[str]) -> None:
    """Affine means that the slope is free of u, and that no jump hides from the slope."""
    slope = ca.jacobian(rate, u)
    for i, name in enumerate(states):
        if ca.depends_on(slope[i, :], u) or _jumps_with(rate[i], u):
            raise ConfigError(
                f"the dynamics of '{name}' are not affine in the input: write them as "
                "f(x) + g(x) * u, or make the input a state and command its rate",
                key=f"system.dynamics.{name}",
            )


def _jumps_with(value: ca.SX, u: ca.SX) -> bool:
    jumps = {ca.OP_SIGN, ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_FLOOR, ca.OP_CEIL, ca.OP_NOT}
    seen, found, pending = set(), [], [value]
    while pending:
        node = pending.pop()
        if node.nnz() == 0 or node.element_hash() in seen:
            continue
        seen.add(node.element_hash())
        children = [node.dep(i) for i in range(node.n_dep())]
        if node.op() in jumps:
            found += children
        pending += children
    return bool(found) and bool(ca.depends_on(ca.vertcat(*found), u))


def _check_numbers(model: Model) -> None:
    for what, names in (
        ("state", model.states),
        ("input", model.inputs),
        ("backup", model.backups),
    ):
        if not names or len(set(names)) != len(names):
            raise ConfigError(f"a model needs at least one {what}, each with a name of its own")
    if not len(model.input_min) == len(model.input_max) == len(model.inputs):
        raise ConfigError(
            f"input_min and input_max need one value for each of: {', '.join(model.inputs)}",
            key="system.input_min",
        )
    for name, lower, upper in zip(model.inputs, model.input_min, model.input_max, strict=True):
        if not -math.inf < lower <= upper < math.inf:
            raise ConfigError(
                f"input_min ({lower}) and input_max ({upper}) of '{name}' must be finite, "
                "and the minimum not above the maximum",
                key="system.input_min",
            )
    for name, value in model.constants.items():
        if not math.isfinite(value):
            raise ConfigError(f"the constant '{name}' must be finite, not {value}")
    if not (0 < model.horizon < math.inf and model.steps >= 1):
        raise ConfigError("the backup's horizon and steps must be positive")
