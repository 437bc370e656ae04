"""What perception needs of a `SafetyFilter`, which documents each member."""

from typing import Protocol

from backup_cbf_ros.core.arrays import Array, Vector
from backup_cbf_ros.core.problem import Problem
from backup_cbf_ros.core.settings import Settings


class Guarded(Protocol):
    @property
    def problem(self) -> Problem: ...
    @property
    def settings(self) -> Settings: ...
    def backup_trajectory(self, state: Vector, backup: str) -> Array: ...
    def set_obstacles(self, points: Array, unseen: Array) -> None: ...
    def restrict(self, lower: Vector, upper: Vector) -> None: ...
