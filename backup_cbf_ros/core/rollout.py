"""Roll a backup policy out, with its sensitivity to the input.

The paper carries the n x n matrix Q. Since Q f_pi(x) = f_pi(phi), only V = Q g(x) is needed: one
tangent for each input.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast
from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Code, Library, traced
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.rows import frame_record


def checkpoint_record(problem: Problem) -> Record:
    """A point of the rollout: the paper's phi, and V column by column."""
    return Record("checkpoint", state=problem.n, tangents=problem.n * problem.m)


def functions(corners: DisturbanceCorners) -> list[Code]:
    """The first checkpoint, and for each backup policy the step to the next: a tangent a lane."""
    problem, x, q = corners.problem, corners.x, corners.context
    record = checkpoint_record(problem)
    g = ca.jacobian(problem.dynamics(x, corners.u, corners.p), corners.u)
    found: list[Code] = [traced("start", [x, q], record.pack(state=x, tangents=g))]
    tangent = ca.SX.sym("V", problem.n)
    for i in range(len(problem.backups)):
        after = corners.backup_step(i)
        step = traced(f"advance_{i}", [x, tangent, q], after, ca.jtimes(after, x, tangent))
        found.append(Abreast(step, varying=[1] * (problem.m > 1), steady=[2], carried=2))
    return found


class Rollout:
    """The trajectory of the backup policy with the index `backup`, from `inputs`.

    Attributes:
        checkpoints: (corners, steps + 1) rows of `checkpoint_record`.
        mean: Their mean over the corners of the disturbance.
        frame: One `frame_record`, whose fields are in `fields`.
        call: Fills all of these.
    """

    def __init__(
        self, library: Library, corners: DisturbanceCorners, inputs: CycleInputs, backup: int
    ) -> None:
        problem, self.backup = corners.problem, backup
        record = checkpoint_record(problem)
        self.checkpoints = np.zeros((corners.count, problem.model.steps + 1, record.size))
        self.states = record.view(self.checkpoints).state
        given = inputs.state, inputs.parameters, inputs.command, inputs.tuning
        calls = [library.bind(f"frame_{backup}", *given)]
        self.frame = calls[0].outputs[0]
        self.fields = frame_record(problem.m).view(self.frame)
        for run, (start, context) in zip(self.checkpoints, inputs.starts, strict=True):
            calls.append(library.bind("start", start, context, into=[run[0]]))
            columns = run.reshape(len(run), 1 + problem.m, problem.n).swapaxes(0, 1)
            before, after = ([part[0], part[1:]] for part in (columns[:, :-1], columns[:, 1:]))
            calls.append(library.bind_abreast(f"advance_{backup}", *before, context, into=after))
        self.mean, averaging = corners.bind_mean(library, self.checkpoints)
        self.call = library.sequence(calls + averaging)
