"""The certificate at a cost that does not grow with the rate, for a command with room to spare.

At a high rate, holding the backup's command for a period has a small effect, which is in proportion
to the hold. So the backup is simulated with a hold of several periods, and with twice that. The
difference between the two runs is what the first still errs by, and each margin gives up more than
twice as much. Where that leaves none, the exact certificate decides.
"""

import casadi as ca
import numpy as np

from backup_cbf_ros.codegen.abreast import Abreast
from backup_cbf_ros.codegen.buffers import Record
from backup_cbf_ros.codegen.library import Call, Code, Library, traced
from backup_cbf_ros.core.arrays import Array
from backup_cbf_ros.core.certificate import Certificate, Schedule
from backup_cbf_ros.core.expression_constraint import BoundExpressions
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import FEWEST_HELD_STEPS, DisturbanceCorners
from backup_cbf_ros.core.numerics.switches import find_switches

_FEWEST_PERIODS = 3  # in a hold, below which the two runs cost more than the exact one
_RESERVE = 2.0  # times the difference at the same sample
_ELSEWHERE = 0.25  # times the widest difference, since at one sample it may vanish by chance
# One value along both runs: its least, the least once it is lowered, and the widest difference.
_SPREAD = Record("spread", "least lowered widest")


def periods_in_a_hold(corners: DisturbanceCorners, backup: int) -> int:
    """For the finer run of the policy with the index `backup`; 0 where there is no estimate.

    At a switch the effect of a hold jumps about, and data is measured only along the exact run.
    """
    problem = corners.problem
    periods = corners.periods // max(2 * problem.model.steps, FEWEST_HELD_STEPS)
    if periods < _FEWEST_PERIODS or problem.constraints or not problem.actuator.is_exact:
        return 0
    functions = corners.backup_field(backup), problem.safe_set, problem.terminal_sets[backup]
    return periods * all(find_switches(each) is None for each in functions)


def functions(corners: DisturbanceCorners) -> list[Code]:
    """Each terminal set at a state, and a `_SPREAD` taken one sample further. All in lanes."""
    (so_far, spread), fine, coarse = _SPREAD.symbol(), ca.SX.sym("fine"), ca.SX.sym("coarse")
    apart = ca.fmin(ca.fabs(fine - coarse), ca.inf)  # NaN counts as infinite
    further = _SPREAD.pack(
        least=ca.fmin(spread.least, fine),
        lowered=ca.fmin(spread.lowered, fine - _RESERVE * apart),
        widest=ca.fmax(spread.widest, apart),
    )
    found: list[Code] = [
        Abreast(traced("compare", [so_far, fine, coarse], further), [0, 1, 2], carried=1)
    ]
    for i, terminal_set in enumerate(corners.problem.terminal_sets):
        values = terminal_set(corners.x, corners.p)
        if periods_in_a_hold(corners, i):
            found.append(Abreast(traced(f"ending_{i}", [corners.x, corners.context], values), [0]))
    return found


class Estimate:
    """For the `expressions` of the policy with the index `backup`, and a hold of `periods`."""

    def __init__(
        self,
        library: Library,
        corners: DisturbanceCorners,
        inputs: CycleInputs,
        backup: int,
        expressions: BoundExpressions,
        periods: int,
    ) -> None:
        whole, rest = divmod(corners.periods, 2 * periods)
        holds = np.array([*[periods] * 2 * whole, *[rest / 2] * 2 * (rest > 0)])
        schedules = [np.append(1.0, each) * corners.period for each in (holds, 2 * holds[::2])]
        runs = [
            Certificate(library, corners, inputs, backup, Schedule(each, np.ones(len(each))))
            for each in schedules
        ]
        self._commands = [run.command for run in runs]
        self._tallies = fine, coarse = [expressions.tally(run) for run in runs]
        calls = [run.call for run in runs] + fine.calls + coarse.calls

        # At the samples that both runs have: the safe set, and over the last quarter the terminal.
        last, n = 1 + len(schedules[1]) // 4, corners.problem.n
        late = runs[0].samples[:, 1::2, :n][:, -last:], runs[1].samples[:, -last:, :n]
        ends = np.zeros((2, corners.count, last, len(corners.problem.terminal_names[backup])))
        for states, values in zip(late, ends, strict=True):
            for own, (_, q), into in zip(states[:, :, None], inputs.starts, values, strict=True):
                calls.append(library.bind_abreast(f"ending_{backup}", own, q, into=[into[:, None]]))
        on_path = _compared(library, fine.values[:, ::2], coarse.values, calls)
        self._spreads = on_path, _compared(library, ends[0], ends[1], calls)
        self._run = library.sequence(calls).run

    def lower_bounds(self, command: Array) -> list[float]:
        """Values that those of the exact certificate for `command`, (m,), are not below."""
        for each in self._commands:
            each[...] = command
        self._run()
        spreads = self._spreads[0].tolist() + self._spreads[1].tolist()
        runs = zip(*(each.lowest.tolist() for each in self._tallies), spreads, strict=True)
        return [
            fine - max(_RESERVE * abs(fine - coarse), least - lowered) - _ELSEWHERE * widest
            for fine, coarse, (least, lowered, widest) in runs
        ]


def _compared(library: Library, fine: Array, coarse: Array, calls: list[Call]) -> Array:
    """The `_SPREAD`s of `fine` and `coarse`, (corners, samples, values), which `calls` fill."""
    corners, samples, count = fine.shape
    chain = np.zeros((count, corners * samples + 1, _SPREAD.size))
    chain[:, 0] = np.inf, np.inf, 0.0
    for i in range(corners if count else 0):
        part, pair = chain[:, i * samples :][:, : samples + 1], (fine[i], coarse[i])
        given = part[:, :-1], *(each.T[..., None] for each in pair)
        calls.append(library.bind_abreast("compare", *given, into=[part[:, 1:]]))
    return chain[:, -1]
