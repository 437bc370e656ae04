"""Classes of earlier releases, in terms of the present ones."""

from collections.abc import Sequence

from backup_cbf_ros.config import Config
from backup_cbf_ros.core.model import DIRECT, Actuator, Admit, StateInputMap, WorstStep
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.obstacles.points import Body
from backup_cbf_ros.robots.table import ROBOTS
from backup_cbf_ros.safety_filter import SafetyFilter

__all__ = ["Barrier", "Body", "Filter", "Servo", "built_ins"]

built_ins = ROBOTS.copy


class Filter(SafetyFilter):
    """`SafetyFilter.from_problem`."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(Config({}, {}, problem, settings, {}, {}, None))


Barrier = Filter


class Servo(Actuator):
    """An `Actuator`, whose `admit` is called `temper`, and whose `worst_step` is `hasten`."""

    def __init__(
        self,
        to_input: StateInputMap,
        to_command: StateInputMap,
        speeds: Sequence[int] = (),
        linear: Sequence[int] = (),
        deadband: Sequence[float] = (),
        temper: Admit | None = None,
        hasten: WorstStep | None = None,
    ) -> None:
        given = to_input, to_command, speeds, linear, deadband
        super().__init__(*given, temper, hasten or DIRECT.worst_step)
        vars(self).update(temper=temper, hasten=hasten)
