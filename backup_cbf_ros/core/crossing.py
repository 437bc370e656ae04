"""Look past a switch that the legacy command is about to cross.

On a switch the rows hold the slope of one side only. A cart at rest under "brake if moving" would
be told that any speed it gains lasts for ever, and a safe command would be cut for no reason.
"""

import casadi as ca

from backup_cbf_ros.codegen.library import Library, traced
from backup_cbf_ros.core.evaluator import BackupEvaluator
from backup_cbf_ros.core.inputs import CycleInputs
from backup_cbf_ros.core.numerics.corners import DisturbanceCorners
from backup_cbf_ros.core.numerics.switches import find_switches


def functions(corners: DisturbanceCorners) -> list[ca.Function]:
    """For each backup that switches: (x, command, context) -> crosses, and one period's move."""
    x, u, q, found = corners.x, corners.u, corners.context, []
    move = corners.period * corners.held_rate(x, u)
    for i in range(len(corners.problem.backups)):
        if switches := find_switches(corners.backup_field(i)):
            crosses = ca.mmax(ca.ne(switches.modes(x, q), switches.modes(x + move, q)))
            found.append(traced(f"cross_{i}", [x, u, q], crosses, move))
    return found


class Crossing:
    """A second opinion on the legacy command. It is no proof: the certificate must follow."""

    def __init__(self, library: Library, inputs: CycleInputs, backup: BackupEvaluator) -> None:
        self._inputs, self._backup = inputs, backup
        given = inputs.state, backup.frame.limited, inputs.contexts[0]
        self._cross = library.bind(f"cross_{backup.rollout.backup}", *given)

    def admits_legacy(self) -> bool:
        """Whether the command crosses a switch, and the rows on the far side admit it."""
        self._cross.run()
        crosses, move = self._cross.outputs
        if not crosses[0]:
            return False
        here = self._inputs.states.copy()
        self._inputs.place(here + move)
        beyond = self._backup.evaluate()
        self._inputs.place(here)
        self._backup.evaluate()
        return beyond.h >= 0 and beyond.admits_legacy
