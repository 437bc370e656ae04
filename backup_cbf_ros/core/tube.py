"""What a disturbance gains by changing sign, to first order.

Let k(s) = grad h Q(tau, s) d be the effect at time tau of the disturbance at time s. The worst
case costs integral |k|. A corner of the box, held constant, costs |integral k|, and the scenarios
simulate that in full. The tube is the difference: zero for a monotone response, and bounded for a
backup loop that contracts.
"""

import casadi as ca
import numpy as np

_BLOCKS = 32  # the disturbance is constant within each, so the cost is linear in the steps
_RESERVE = 1.5  # for sign changes inside a block, and for the sampled loop's weaker damping


def tube(transitions: ca.MX, gradients: ca.MX, pushes: ca.MX, steps: int) -> ca.MX:
    """The allowance for each constraint after each step, (constraints, steps).

    `transitions` holds each step's n x n Jacobian side by side, and `gradients` the constraints'
    gradients after each step. Column i of `pushes` is one step's worth of disturbance i.
    """
    n, count = pushes.shape
    blocks = min(_BLOCKS, steps)
    effects = ca.MX.sym("effects", n, count * blocks)  # of each disturbance in each block
    transition = ca.MX.sym("transition", n, n)
    gradient = ca.MX.sym("gradient", gradients.size1(), n)
    push, block = ca.MX.sym("push", n, count), ca.MX.sym("block", blocks)

    mean_push = (transition @ push + push) / 2  # trapezoid rule over the step
    added = ca.horzcat(*(mean_push[:, i] @ block.T for i in range(count)))
    moved = transition @ effects + added
    gain = sum(
        ca.sum2(ca.fabs(k)) - ca.fabs(ca.sum2(k)) for k in ca.horzsplit(gradient @ moved, blocks)
    )
    advance = ca.Function(
        "widen", [effects, transition, gradient, push, block], [moved, _RESERVE * gain]
    )
    schedule = np.eye(blocks)[:, np.arange(steps) * blocks // steps]
    start = ca.DM.zeros(effects.shape)
    return advance.mapaccum(steps)(start, transitions, gradients, pushes, schedule)[1]
