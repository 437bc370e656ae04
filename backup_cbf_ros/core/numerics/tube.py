"""What a disturbance gains by changing sign, to first order.

Let k(s) = grad h Q(tau, s) d be the effect at time tau of the disturbance at time s. The worst
case costs integral |k|. A corner of the box, held constant, costs |integral k|, which is
simulated in full. The tube is the difference: zero for a monotone response, and bounded for a
backup loop that contracts.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Call, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners, finite_slopes

_BLOCKS = 32  # the disturbance is constant within each, so the cost is linear in the steps
_RESERVE = 1.5  # for sign changes inside a block, and for the sampled loop's weaker damping


def widen_function(corners: DisturbanceCorners, backup: int, checkpoint: Record) -> ca.Function:
    """(effects, record, next record, block, context) -> effects, path tube, terminal tube.

    Column j of `effects` is how far one disturbance, acting in one block of time, has moved the
    state.
    """
    problem, x, q, p = corners.problem, corners.x, corners.context, corners.p
    dt, count = problem.model.horizon / problem.model.steps, _sources(corners)
    record = checkpoint.pack(**vars(checkpoint.symbol()[1]) | {"state": x})
    after = corners.backup_step(backup)
    transition = finite_slopes(after, x)
    push = dt * ca.diag(corners.push)[:, corners.disturbed]
    pushes = (transition @ push + push) / 2
    if corners.mismeasured:  # an error of measurement pushes through the policy
        misled = finite_slopes(after, corners.offset)[:, corners.mismeasured]
        pushes = ca.horzcat(pushes, misled @ ca.diag(corners.errors))
    linearise = traced("linearise", [record, q], transition, pushes)
    constraints = ca.vertcat(problem.safe_set(x, p), problem.terminal_sets[backup](x, p))
    gradient = traced("gradient", [record, q], finite_slopes(constraints, x))

    effects = ca.MX.sym("effects", problem.n, count * _BLOCKS)
    start, end = (ca.MX.sym(name, record.numel()) for name in ("start", "end"))
    block, context = ca.MX.sym("block", _BLOCKS), ca.MX.sym("context", q.numel())
    matrix, pushes = linearise(start, context)
    moved = matrix @ effects + ca.horzcat(*(pushes[:, i] @ block.T for i in range(count)))
    kernels = ca.horzsplit(gradient(end, context) @ moved, _BLOCKS)
    gains = [ca.sum2(ca.fabs(k)) - ca.fabs(ca.sum2(k)) for k in kernels]
    width = _RESERVE * ca.sum2(ca.horzcat(*gains))
    widths = ca.vertsplit(width, [0, len(problem.safe_names), width.numel()])
    given = [effects, start, end, block, context]
    return traced(f"widen_{backup}", given, moved, *widths)


def bind_tube(
    library: Library,
    corners: DisturbanceCorners,
    backup: int,
    records: Array,
    context: Array,
    widths: tuple[Array, Array],
) -> Call:
    """The call that fills the path's and the terminal set's `widths` along a rollout."""
    steps = len(records) - 1
    effects = np.zeros((steps + 1, _sources(corners) * _BLOCKS * corners.problem.n))
    blocks = np.eye(_BLOCKS)[np.arange(steps) * _BLOCKS // steps]
    given = effects[:-1], records[:-1], records[1:], blocks, context
    outputs = [effects[1:], widths[0][1:], widths[1][1:]]
    return library.bind(f"widen_{backup}", *given, into=outputs)


def _sources(corners: DisturbanceCorners) -> int:
    return len(corners.disturbed) + len(corners.mismeasured)
