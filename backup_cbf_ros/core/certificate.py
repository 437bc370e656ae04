"""Simulate what would really happen: a command for one period, then the sampled backup policy.

If that stays safe and ends in the terminal set, the next cycle is sure to have a safe command.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast
from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Code, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem


class Schedule(NamedTuple):
    """The steps of a certificate, (k,) each."""

    seconds: Array
    is_sample: Array  # 1 where the backup policy sets a new command at the end of the step

    @classmethod
    def exact(cls, corners: DisturbanceCorners) -> "Schedule":
        """As the node runs the policy: in every period."""
        ends = np.arange(1, corners.held_steps + 1) % corners.substeps == 0
        return cls(np.full(len(ends), corners.period / corners.substeps), ends.astype(float))


def sample_record(problem: Problem) -> Record:
    """A state, the command from there on, dx/dt on leaving and arriving, and the step's error."""
    n = problem.n
    return Record("sample", state=n, command=problem.m, leaving=n, arriving=n, error=n)


def functions(corners: DisturbanceCorners) -> list[Code]:
    """The first sample, and for each backup policy the step to the next: a corner a lane."""
    problem, x, u, q = corners.problem, corners.x, corners.u, corners.context
    record, zero = sample_record(problem), ca.SX(problem.n, 1)
    rate = corners.held_rate(x, u)
    first = record.pack(state=x, command=u, leaving=rate, arriving=zero, error=zero)
    found: list[Code] = [traced("issue", [x, u, q], first)]

    _, sample = record.symbol()
    given = record.pack(**vars(sample) | {"state": x, "command": u})
    seconds, is_sample = ca.SX.sym("seconds"), ca.SX.sym("is_sample")
    step = corners.held_step(seconds, sample.leaving)
    for i in range(len(problem.backups)):
        end = step.state
        if problem.flows:
            end = problem.flows[i](end, problem.model.horizon, corners.p)
        command = corners.policy(i, end)
        if corners.substeps > 1:
            command = ca.if_else(is_sample, command, u)
        onward = corners.held_rate(end, command)
        after = record.pack(
            state=end,
            command=command,
            leaving=onward,
            arriving=step.end_rate,
            error=step.error,
        )
        hold = traced(f"hold_{i}", [given, seconds, is_sample, q], after)
        found.append(Abreast(hold, varying=[0, 3] * (corners.count > 1), steady=[3], carried=1))
    return found


class Certificate:
    """The trajectory of `command` and then of the backup policy with the index `backup`.

    Attributes:
        command: (m,), the command to try.
        samples: (corners, steps + 1) rows of `sample_record`.
        mean: Their mean over the corners of the disturbance.
        seconds: The length of each step of the `schedule`, which by default is the exact one.
        times: Seconds from the start to each sample after the first.
        call: Fills `samples` and `mean`.
    """

    def __init__(
        self,
        library: Library,
        corners: DisturbanceCorners,
        inputs: CycleInputs,
        backup: int,
        schedule: Schedule | None = None,
    ) -> None:
        self.seconds, is_sample = schedule or Schedule.exact(corners)
        width = sample_record(corners.problem).size
        self.samples = samples = np.zeros((corners.count, len(is_sample) + 1, width))
        self.command, self.times = np.zeros(corners.problem.m), self.seconds.cumsum()
        calls = [
            library.bind("issue", start, self.command, context, into=[run[0]])
            for run, (start, context) in zip(samples, inputs.starts, strict=True)
        ]
        steps = self.seconds[:, None], is_sample[:, None], inputs.corner_contexts[:, None]
        hold = f"hold_{backup}"
        calls.append(library.bind_abreast(hold, samples[:, :-1], *steps, into=[samples[:, 1:]]))
        self.mean, averaging = corners.bind_mean(library, samples)
        self.call = library.sequence(calls + averaging)
