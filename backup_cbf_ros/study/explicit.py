"""The CBF-QP on a barrier that is given as a formula or a table, with no rollout."""

from time import perf_counter

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.library import Library, traced
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.qp import Solver
from backup_cbf_ros.core.result import FilterResult, Mode
from backup_cbf_ros.core.settings import Settings


class ExplicitFilter:
    """The nearest input with dh/dt + alpha h >= 0 for each entry of `barrier`, a function of x.

    The mode is `backup` where that QP is infeasible. To give the baseline its best chance, each
    input then goes to the limit that helps the worst row, or to the backup policy if neither does.
    """

    def __init__(self, problem: Problem, settings: Settings, barrier: ca.Function) -> None:
        self.problem, self.settings = problem, settings
        self._solver = Solver(settings.solver, problem.m)
        self._state = np.zeros(problem.n)
        self._legacy, self._change = np.zeros(problem.m), np.zeros(problem.m)
        # Interpreted: these are too small to gain from C, and a table would be slow to compile.
        library = Library(_functions(problem, settings, barrier), compile=False)
        self._rows = library.bind("rows", self._state, self._legacy)
        self._command = library.bind("command", self._state, self._legacy, self._change)

    def filter(self, state: Vector, command: Vector) -> FilterResult:
        """One control period."""
        start = perf_counter()
        self._state[:], self._legacy[:] = state, command
        self._rows.run()
        values, normals, bounds, lower, upper, policy = self._rows.outputs
        normals = normals.reshape(len(bounds), -1)
        if bounds.max() <= 0:
            self._change[:], mode, reason = 0.0, Mode.PASS, "the command meets every row"
        elif (change := self._solver.solve(normals, bounds, lower, upper)) is not None:
            self._change[:], mode, reason = change, Mode.FILTER, "the QP changed the command"
        else:
            best = np.where(normals > 0, upper, np.where(normals < 0, lower, policy))
            worst = (bounds - (normals * best).sum(axis=1)).argmax()
            self._change[:], mode, reason = best[worst], Mode.BACKUP, "the QP is infeasible"
        self._command.run()
        sent, h = self._command.outputs[0].copy(), float(values.min())
        return FilterResult(sent, mode, reason, h, h, h, (), perf_counter() - start)

    def reset(self) -> None:
        """Part of what a closed loop asks of a filter. This one has no memory."""


def plain_barrier(problem: Problem) -> ca.Function:
    """The safe set itself, as if it were control invariant."""
    x, _, _ = problem.symbols()
    return ca.Function("plain", [x], [problem.safe_set(x, problem.parameters)])


def high_order_barrier(problem: Problem, alpha: float) -> ca.Function:
    """Each safe-set value b, replaced by db/dt + alpha b until the input shows in its rate."""
    x, u, _ = problem.symbols()
    rate = problem.dynamics(x, u, problem.parameters)
    drift = ca.substitute(rate, u, ca.SX.zeros(problem.m))
    # Terms in the input may cancel, as the aeroplane's do, so samples decide and not symbols.
    around = problem.model.initial_state or np.zeros(problem.n)
    samples = np.random.default_rng(0).normal(around, 1.0, (32, problem.n)).T

    def feels_input(value: ca.SX) -> bool:
        gradient, gain = ca.jacobian(value, x), ca.jacobian(rate, u)
        excess = ca.norm_1(gradient @ gain) - 1e-9 * ca.norm_1(ca.fabs(gradient) @ ca.fabs(gain))
        return bool((np.array(ca.Function("excess", [x], [excess])(samples)) > 0).any())

    barriers = []
    for value in ca.vertsplit(problem.safe_set(x, problem.parameters)):
        for _ in range(problem.n - 1):
            if feels_input(value):
                break
            value = ca.jtimes(value, x, drift) + alpha * value
        barriers.append(value)
    return ca.Function("high_order", [x], [ca.vertcat(*barriers)])


def _functions(problem: Problem, settings: Settings, barrier: ca.Function) -> list[ca.Function]:
    """The rows `normals @ z >= bounds` on z = sqrt(weights) (u - u_legacy), and z's command."""
    x, legacy, z = ca.MX.sym("x", problem.n), ca.MX.sym("u", problem.m), ca.MX.sym("z", problem.m)
    p, ends = problem.parameters, (problem.input_min, problem.input_max)
    scale = ca.DM(np.sqrt(settings.weights or np.ones(problem.m)))
    wanted = problem.to_input(x, ca.fmin(ca.fmax(legacy, ends[0]), ends[1]), p)

    h = barrier(x)
    slack = ca.jtimes(h, x, problem.dynamics(x, wanted + z / scale, p)) + settings.alpha * h
    row = ca.Function("row", [x, legacy, z], [h, ca.jacobian(slack, z).T, -slack])
    others = [
        scale * (problem.to_input(x, command, p) - wanted)
        for command in (*ends, problem.policies[0](x, p))
    ]
    return [
        traced("rows", [x, legacy], *row(x, legacy, np.zeros(problem.m)), *others),
        traced("command", [x, legacy, z], problem.to_command(x, wanted + z / scale, p)),
    ]
