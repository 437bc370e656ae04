"""How large a level set of a quadratic form stays safe and invariant on the nonlinear model."""

import casadi as ca
import numpy as np

from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.errors import ConfigError
from backup_cbf_ros.core.numerics.integrate import step
from backup_cbf_ros.core.problem import Problem

_SAMPLES = 2000
_CLIMB_SAMPLES = 40  # around the worst point of each test, in each round
_CLIMB_SPREADS = np.geomspace(0.5, 0.01, 25)  # in radii
_CORE = 0.05  # in radii; nearer the centre, rounding would decide whether the form falls
_SPARE = 0.95  # of the radius, for what the search missed
_STEPS_PER_LAG, _MOST_STEPS = 4, 200  # to integrate one period
_HALVINGS = 30
_BISECTIONS = 6


def largest_invariant_radius(
    problem: Problem, centre: Array, form: Array, limit: float, period: float
) -> float:
    """A radius r under `limit`, for the set `e @ form @ e <= r**2` with `e = x - centre`.

    No point of it was found that is unsafe, or where the form fails to fall under the problem's
    first policy, whether that is continuous or held for `period` seconds.
    """
    tests = _tests(problem, centre, form, period)
    rng = np.random.default_rng(0)
    for good in limit * 0.5 ** np.arange(_HALVINGS):
        if _passes(tests, good, rng):
            break
    else:
        raise ConfigError(
            f"no ellipsoid is invariant with the command held for {period:g} s: raise the rate, "
            "or soften the policy with larger input_weights"
        )
    bad = min(2 * good, limit)
    for _ in range(_BISECTIONS if good < bad else 0):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if _passes(tests, middle, rng) else (good, middle)
    return float(_SPARE * good)


def _tests(problem: Problem, centre: Array, form: Array, period: float) -> ca.Function:
    """Values that must be positive, at a point z where the level sets are balls about zero."""
    to_ball, p = np.linalg.cholesky(form).T, problem.parameters
    z = ca.SX.sym("z", problem.n)
    x = ca.DM(centre) + ca.DM(np.linalg.inv(to_ball)) @ z
    command = problem.policies[0](x, p)

    point, held, _ = problem.symbols()
    rate = problem.held(point, held, p)
    field = ca.Function("field", [point, held], [rate])
    slope = ca.Function("slope", [point, held], [ca.jacobian(rate, point)])
    fastest = np.abs(np.linalg.eigvals(slope(centre, problem.policies[0](centre, p)).full())).max()
    steps = int(np.clip(_STEPS_PER_LAG * fastest * period, _STEPS_PER_LAG, _MOST_STEPS))
    later = x
    for _ in range(steps):
        later = step(field, later, command, period / steps, locate=False).state

    falls = -ca.dot(z, ca.DM(to_ball) @ field(x, command)) / ca.sumsqr(z)
    falls_held = 1 - ca.sumsqr(ca.DM(to_ball) @ (later - centre)) / ca.sumsqr(z)
    return ca.Function("tests", [z], [ca.vertcat(problem.safe_set(x, p), falls, falls_held)])


def _passes(tests: ca.Function, radius: float, rng: np.random.Generator) -> bool:
    """Sample the ball, then climb from each test's worst point: samples alone miss in 16-D."""
    n = tests.size1_in(0)
    points = rng.normal(size=(_SAMPLES, n))
    points *= rng.uniform(0, 1.5, (_SAMPLES, 1)) / np.linalg.norm(points, axis=1, keepdims=True)
    for spread in _CLIMB_SPREADS:
        size = np.linalg.norm(points, axis=1, keepdims=True)
        points *= np.clip(size, _CORE, 1) / size
        values = np.array(tests(radius * points.T))
        if not (values > 0).all():
            return False
        worst = points[values.argmin(axis=1)]
        nearby = np.repeat(worst, _CLIMB_SAMPLES, axis=0)
        points = np.vstack([worst, nearby + spread / np.sqrt(n) * rng.normal(size=nearby.shape)])
    return True
