"""Test the sum-of-squares certificate on samples, with none of the algebra that made it."""

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.batch import batched
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.study.sum_of_squares import OUTER_RADIUS, Certificate

SAMPLES = 200_000
_TOLERANCE = 1e-6  # of h, which is 1 at the centre

IN_BALL = "h >= 0 on the ball of radius R"
IN_SAFE_SET = "h >= 0 only in the safe set and within R0"
AS_PROVED = "dh/dt + alpha h >= 0 within R0, for the polynomial model"
TRUE_SINE = "the same where h >= 0, with the true sine"
SATURATED = "the same where h >= 0, with the true sine and the input limits"


def check(certificate: Certificate, lane: Problem) -> dict[str, tuple[int, int]]:
    """For each claim: how many samples break it, and how many it speaks of.

    The program proves the first three. The others show what its simplifications cost.
    """
    z = np.random.default_rng(0).uniform(-1.0, 1.0, (SAMPLES, 3))
    z[::2] *= 1.1 * OUTER_RADIUS  # half in the box, half around it
    states, radius = certificate.centre + z * certificate.scale, np.linalg.norm(z, axis=1)

    x, c, p = ca.SX.sym("x", 3), lane.model.constants, lane.parameters
    wanted = ca.vertcat(*lane.model.backups[lane.backups[0]].policy(ca.vertsplit(x), c))
    models = [
        ca.vertcat(x[1] * (x[2] - x[2] ** 3 / 6), wanted),
        lane.dynamics(x, wanted, p),
        lane.dynamics(x, lane.policies[0](x, p), p),
    ]
    value = certificate.function(x)
    slacks = [ca.jtimes(value, x, rate) + certificate.alpha * value for rate in models]
    sample = batched([x], ca.vertcat(value, ca.mmin(lane.safe_set(x, p)), *slacks))
    h, safe, as_proved, true_sine, saturated = np.vstack(
        [sample(batch) for batch in np.array_split(states, 50)]
    ).T

    inside = h >= 0
    claims = {
        IN_BALL: h[radius <= certificate.radius],
        IN_SAFE_SET: np.minimum(safe, OUTER_RADIUS - radius)[inside],
        AS_PROVED: as_proved[radius <= OUTER_RADIUS],
        TRUE_SINE: true_sine[inside],
        SATURATED: saturated[inside],
    }
    return {
        claim: (int(np.sum(~(slack >= -_TOLERANCE))), len(slack)) for claim, slack in claims.items()
    }
