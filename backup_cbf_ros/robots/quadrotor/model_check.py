"""The usual check of the model, less what the estimate of the force answers for."""

from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings
from backup_cbf_ros.parameters.declaration import Values
from backup_cbf_ros.robots.drift import DriftCheck
from backup_cbf_ros.robots.quadrotor.airframe import STATES

_VELOCITIES = {STATES.index(name) for name in ("vx", "vy", "vz")}


def model_check(values: Values, problem: Problem, settings: Settings) -> DriftCheck:
    """The check for these `values`, and the `problem` and `settings` that they declare."""
    kind = _AllButVelocities if values["quadrotor.max_disturbance"] else DriftCheck
    return kind(values, problem, settings)


class _AllButVelocities(DriftCheck):
    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(fault[2] for i, fault in self._faults.items() if i not in _VELOCITIES)
