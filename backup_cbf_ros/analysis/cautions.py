"""What leaves the guarantee whole on paper, and is still unlikely to be what the user wants."""

from time import thread_time

import casadi as ca
import numpy as np

from backup_cbf_ros.analysis.anchor import extents, find_anchor
from backup_cbf_ros.analysis.loop import BackupLoop
from backup_cbf_ros.safety_filter import SafetyFilter

_ENOUGH_ROOM = 0.75  # of the way to the safe set's edge
_TIMED_CYCLES = 5


def cautions(safety: SafetyFilter) -> list[str]:
    """A sentence for each tether, and one if a cycle is too slow. It resets the filter."""
    return tethers(safety) + slow_cycle(safety)


@np.errstate(all="ignore")
def tethers(safety: SafetyFilter) -> list[str]:
    """States that the dynamics ignore, along which the filter stops far short of any danger."""
    problem = safety.problem
    x, u, p = problem.symbols()
    rate, policy, terminal = (
        problem.held(x, u, p),
        problem.policies[0](x, p),
        problem.terminal_sets[0](x, p),
    )
    axes = [
        i
        for i in range(problem.n)
        if ca.depends_on(ca.vertcat(policy, terminal), x[i]) and not ca.depends_on(rate, x[i])
    ]
    # Zones and obstacles would stop the robot too, and for a good reason.
    if not axes or problem.constraints:
        return []
    loop = BackupLoop(problem, safety.settings)
    if (anchor := find_anchor(loop)) is None or not safety.barrier(anchor[None])[0] >= 0:
        return []
    allowed = np.array(extents(lambda states: safety.barrier(states) >= 0, anchor, axes))
    safe = np.array(extents(loop.is_safe, anchor, axes))
    found = []
    for axis, reach, room in zip(axes, allowed.T, safe.T, strict=True):
        # With no pull, stopping short of an edge is the room that the backup needs, as to circle.
        is_short = (reach < _ENOUGH_ROOM * room) & (ca.depends_on(policy, x[axis]) | np.isinf(room))
        if is_short.any():
            name, ends = problem.states[axis], anchor[axis] + reach * [-1, 1]
            places = " and at ".join(f"{name} = {end:.3g}" for end in ends[is_short])
            found.append(
                f"the backup tethers '{name}': the filter holds the robot at {places}, though "
                f"the safe set goes on. Leave '{name}' out of the policy, so that the backup stops "
                "wherever it is; `backup-cbf design` does that where it can"
            )
    return found


@np.errstate(all="ignore")
def slow_cycle(safety: SafetyFilter) -> list[str]:
    """Times a few cycles, and resets the filter. It takes the least processor time of them.

    So a busy machine raises no false alarm, and a cycle among obstacles may still take longer.
    """
    if (anchor := find_anchor(BackupLoop(safety.problem, safety.settings))) is None:
        return []
    state, times = anchor[: len(safety.config.measured)], []
    for _ in range(_TIMED_CYCLES):
        started = thread_time()
        safety.filter(state, safety.problem.input_max)
        times.append(thread_time() - started)
        safety.reset()
    period = safety.settings.period
    if min(times) <= period:
        return []
    remedy = "" if safety.compiled else ", or compile the model (a C compiler, filter.compile)"
    return [
        f"a cycle cannot fit in its period: it takes {1e3 * min(times):.3g} ms on this machine, "
        f"and a rate of {safety.settings.rate:g} Hz leaves {1e3 * period:.3g} ms. Lower rate, "
        f"backup.steps or backup.horizon{remedy}"
    ]
