"""The QP's rows for an arm, from the closed form of its stop.

A command u stops on the line q + s E(u), with E(u) = u (dt + T(u) / 2) and s from 0 to 1. A gap g
at s has the slope G by the joints' positions. The paper's path row over one period is then

    s G (E(u) - E(pi)) + alpha dt g >= 0

T is the largest of the joints' own stopping times. Each joint that could set it within a period
gets a row of its own, or the command would chatter between them.

Errors would wear away the cushion, `filter.margin`. So a moving arm wins it back, by braking harder
and by sliding outward. An arm at rest stays where it is.
"""

from pathlib import Path

import numpy as np

from backup_cbf_ros.codegen.buffers import Buffers, Bundle, Record
from backup_cbf_ros.codegen.library import Kernel
from backup_cbf_ros.robots.arm.braking import BRAKING
from backup_cbf_ros.robots.arm.sweep import LINE

MOST_ROWS = 1024
TUNING = {
    "braking": BRAKING,
    "roughness": 5e-4,  # m by which the kernel's least gap of a pair may be low
    "harder": 1.6 * (1 / BRAKING - 1),  # what full braking surely saves, in periods of T
    "outward": 0.02,  # m for each m that a sphere slides inside the cushion
    "effort": 0.2,  # of what a period's acceleration can do, the most that this may take
}
# The rows are on the QP's unknown z = (u - legacy) / unit. The ramp's 2 m come first.
QP = Bundle(
    "qp",
    tuning=Record("weights", " ".join(TUNING) + " period joints most_rows"),
    # Views of one number each: T(pi), alpha and the cushion. Then (m,) each, and the (2 m,) rooms.
    **dict.fromkeys(("time", "alpha", "cushion", "last", "policy", "legacy", "unit", "steps")),
    rooms=None,
    made=Record("assembly", "count spare"),  # `spare`: the least of any row at z = 0
    normals=None,
    bounds=None,
    sources=None,  # of each row: a pair, or from the end, the ramp and then the joints' limits
)


def _arm_rows(line: Buffers, qp: Buffers) -> None:
    tuning, time, cushion, count = (
        qp.tuning,
        qp.time.item(),
        qp.cushion.item(),
        int(line.found.hits),
    )
    period, m = float(tuning.period), len(qp.last)
    lead, decay = period + time / 2, min(qp.alpha.item() * period, 0.5)
    signs, hits = np.vstack([np.eye(m), -np.eye(m)]), line.hits
    gaps = np.append(hits.gap[:count], qp.rooms)
    levels = np.minimum(np.append(hits.least[:count], qp.rooms) + tuning.roughness, cushion)
    ways = np.append((hits.share * hits.way)[:count], 0 * qp.rooms)
    slopes = np.vstack([hits.share[:count, None] * line.slopes[:count], signs])
    sources = np.append(hits.pair[:count], np.arange(-2 * m - 1, -1))

    costs = np.minimum(slopes @ qp.policy, 0) / 2  # of a second more of T
    authority = lead * np.abs(slopes) @ qp.steps
    sliding = np.minimum(tuning.outward * period / lead * ways, tuning.effort * authority)
    regained = np.minimum(decay * (cushion - levels), sliding - tuning.harder * period * costs)
    bounds = regained - decay * np.maximum(gaps - levels, 0)
    risky = (2 * (1.1 * period * costs - authority) < bounds).nonzero()[0]

    per_speed = np.copysign(period / tuning.braking / qp.steps, qp.last)  # each joint's own T
    ties = (per_speed * qp.last > time - 1.3 * period).nonzero()[0] if time > period else [0]
    which, joints = risky.repeat(len(ties)), np.tile(ties, len(risky))
    normals, costs = lead * slopes[which], costs[which] * (time > period)
    normals[np.arange(len(which)), joints] += costs * per_speed[joints]
    bounds = bounds[which] + costs * (time - per_speed * qp.policy)[joints] + normals @ qp.policy

    normals = np.vstack([signs, normals])[:MOST_ROWS]
    bounds = np.append(signs @ qp.last - np.tile(qp.steps, 2), bounds - 1e-14)[:MOST_ROWS]
    sizes, count = np.linalg.norm(normals * qp.unit, axis=1) + 1e-100, len(bounds)
    qp.normals[:count] = normals * qp.unit / sizes[:, None]
    qp.bounds[:count] = (bounds - normals @ qp.legacy) / sizes
    qp.sources[:count] = np.append(np.full(2 * m, -1), sources[which])[:count]
    qp.raw["made"][:] = count, -qp.bounds[:count].max()


KERNEL = Kernel("arm_rows", (LINE, QP), (Path(__file__).with_name("rows.c"),), _arm_rows)
