"""Look past a switch that the legacy command is about to cross.

On a switch the rows hold the slope of one side only. A cart at rest under "brake if moving" would
be told that any speed it gains lasts for ever, and a safe command would be cut for no reason.
"""

import casadi as ca

from backup_cbf_ros.core.native import Library, traced
from backup_cbf_ros.core.qp import TOLERANCE
from backup_cbf_ros.core.rollout import Rollout
from backup_cbf_ros.core.rows import Frame
from backup_cbf_ros.core.scenarios import Scenarios
from backup_cbf_ros.core.switches import find_switches
from backup_cbf_ros.core.workspace import Workspace


def functions(scenarios: Scenarios) -> list[ca.Function]:
    """For each backup that switches: (x, frame, context) -> crosses, and one period's move."""
    x, q, found = scenarios.x, scenarios.context, []
    vector, frame = Frame.symbol(scenarios.problem.m)
    move = scenarios.period * scenarios.held_rate(x, frame.limited)
    for i in range(len(scenarios.problem.backups)):
        switches = find_switches(scenarios.backup_field(i))
        if switches:
            crosses = ca.mmax(ca.ne(switches.modes(x, q), switches.modes(x + move, q)))
            found.append(traced(f"cross_{i}", [x, vector, q], crosses, move))
    return found


class Crossing:
    """A second opinion on the legacy command. It is no proof: the certificate must follow."""

    def __init__(
        self, library: Library, workspace: Workspace, rollout: Rollout, backup: int
    ) -> None:
        self._states, self._rollout = workspace.states, rollout
        given = workspace.state, rollout.frame, workspace.contexts[0]
        self._cross = library.bind(f"cross_{backup}", *given)

    def admits_legacy(self) -> bool:
        """Whether the command crosses a switch, and the rows on the far side admit it."""
        self._cross.run()
        crosses, move = self._cross.outputs
        if not crosses[0]:
            return False
        here = self._states.copy()
        self._states += move
        h_path, h_terminal, spare = self._rollout.run()
        self._states[...] = here
        self._rollout.run()
        return h_path >= 0 and h_terminal >= 0 and spare >= -TOLERANCE
