"""Simulate what would really happen: a command for one period, then the sampled backup policy.

If that stays safe and ends in the terminal set, the next cycle is sure to have a safe command.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Library, traced
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem


def sample_record(problem: Problem) -> Record:
    """A state, the command from there on, dx/dt on leaving and arriving, and the step's error."""
    n = problem.n
    return Record("sample", state=n, command=problem.m, leaving=n, arriving=n, error=n)


def functions(corners: DisturbanceCorners) -> list[ca.Function]:
    """The first sample, and for each backup policy the step to the next."""
    problem, x, u, q = corners.problem, corners.x, corners.u, corners.context
    record, zero = sample_record(problem), ca.SX(problem.n, 1)
    rate = corners.held_rate(x, u)
    first = record.pack(state=x, command=u, leaving=rate, arriving=zero, error=zero)
    found = [traced("issue", [x, u, q], first)]

    _, sample = record.symbol()
    given = record.pack(**vars(sample) | {"state": x, "command": u})
    step = corners.held_step(corners.period / corners.substeps, sample.leaving)
    is_sample = ca.SX.sym("is_sample")
    for i in range(len(problem.backups)):
        command = corners.policy(i, step.state)
        if corners.substeps > 1:
            command = ca.if_else(is_sample, command, u)
        onward = corners.held_rate(step.state, command)
        after = record.pack(
            state=step.state,
            command=command,
            leaving=onward,
            arriving=step.end_rate,
            error=step.error,
        )
        found.append(traced(f"hold_{i}", [given, is_sample, q], after))
    return found


class Certificate:
    """The trajectory of `command` and then of the backup policy with the index `backup`.

    Attributes:
        command: (m,), the command to try.
        samples: (corners, held steps + 1) rows of `sample_record`.
        mean: Their mean over the corners of the disturbance.
        times: Seconds from the start to each sample after the first.
        call: Fills `samples` and `mean`.
    """

    def __init__(
        self, library: Library, corners: DisturbanceCorners, inputs: CycleInputs, backup: int
    ) -> None:
        width = sample_record(corners.problem).size
        self.samples = np.zeros((corners.count, corners.held_steps + 1, width))
        self.command = np.zeros(corners.problem.m)
        periods = np.arange(1, corners.held_steps + 1) / corners.substeps
        self.times, is_sample = periods * corners.period, (periods % 1 == 0).astype(float)
        calls = []
        for run, (start, context) in zip(self.samples, inputs.starts, strict=True):
            calls.append(library.bind("issue", start, self.command, context, into=[run[0]]))
            held = run[:-1], is_sample, context
            calls.append(library.bind(f"hold_{backup}", *held, into=[run[1:]]))
        self.mean, averaging = corners.bind_mean(library, self.samples)
        self.call = library.sequence(calls + averaging)
