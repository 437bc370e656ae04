"""The filter as the library offers it: made from a configuration, and tuned by its keys."""

import math

import numpy as np

from backup_cbf_ros.config.config import Config
from backup_cbf_ros.config.loading import load_config
from backup_cbf_ros.config.parameters.declaration import Values
from backup_cbf_ros.config.text import FilePath
from backup_cbf_ros.config.tuning import tuned
from backup_cbf_ros.core.arrays import Vector
from backup_cbf_ros.core.filter import Filter
from backup_cbf_ros.core.result import FilterResult
from backup_cbf_ros.sensing.odometry import OdometryCheck

_BASES = ("diff_drive", "holonomic", "ackermann")
_LARGEST = 1e9  # of a state or a time that is worth checking


class SafetyFilter(Filter):
    """Call `filter(state, command)` once in each control period, and send the result's command."""

    def __init__(self, config: Config) -> None:
        super().__init__(config.problem, config.settings)
        self.config = config
        is_base = config.values["system.model"] in _BASES
        self._odometry = OdometryCheck(*_limits(config)) if is_base else None
        self._sent_at = 0.0  # s, the sum of `elapsed`

    @classmethod
    def from_yaml(
        cls, path: FilePath, overrides: Values | None = None, *, node: str | None = None
    ) -> "SafetyFilter":
        """Load a ROS 2 parameter file. `overrides` maps dotted keys to other values.

        `node` is a full node name, needed only where one file configures several filters.
        """
        return cls(load_config(path, overrides, node=node))

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence for each fault of the inputs that the filter is working around."""
        return self._odometry.warnings if self._odometry else ()

    def filter(
        self,
        state: Vector | None,
        command: Vector | None,
        *,
        age: float = 0.0,
        elapsed: float | None = None,
    ) -> FilterResult:
        """The command to send now. Bad values give the backup policy, never an exception.

        `age` is the seconds since `state` was measured, on top of the configured delay.
        `elapsed` is the seconds since the last output, one period by default.
        """
        state, self._sent_at = self._believed(state, age, elapsed)
        return super().filter(state, command, age=age, elapsed=elapsed)

    def fallback(
        self, state: Vector | None, reason: str, *, age: float = 0.0, elapsed: float | None = None
    ) -> FilterResult:
        """The backup policy's command, for a fault that the caller has found."""
        state, self._sent_at = self._believed(state, age, elapsed)
        return super().fallback(state, reason, age=age, elapsed=elapsed)

    def filter_early(
        self, state: Vector | None, command: Vector | None, *, age: float = 0.0, elapsed: float
    ) -> FilterResult | None:
        """A cycle before the period is over, which starts a new period; or None, and nothing is."""
        state, now = self._believed(state, age, elapsed)
        if result := super().filter_early(state, command, age=age, elapsed=elapsed):
            self._sent_at = now
        return result

    def reset(self) -> None:
        """Forget the commands in flight, the past states and the choice of backup policy."""
        super().reset()
        if self._odometry:
            self._odometry.reset()

    def tune(self, overrides: Values) -> None:
        """Change live keys between two cycles, with no compile.

        Raises ConfigError and changes nothing if any value is bad, if a key is not live, or if
        the present state would lose its safe backup.
        """
        config = tuned(self.config, overrides)
        self.retune(config.problem, config.settings)
        self.config = config
        if self._odometry:
            self._odometry.set_limits(*_limits(config))

    def _believed(
        self, state: Vector | None, age: float, elapsed: float | None
    ) -> tuple[Vector | None, float]:
        """The state, with a false twist replaced, and the time. A bad state is left as it is."""
        if self._odometry is None:
            return state, 0.0
        if elapsed is None or not 0 <= elapsed < _LARGEST:
            elapsed = self.settings.period
        now = self._sent_at + elapsed
        try:
            values = np.asarray(state, dtype=float).tolist()
            is_sound = len(values) == self._odometry.size and math.hypot(*values, age) < _LARGEST
        except (TypeError, ValueError, OverflowError):
            return state, now
        measured_at = now - age if age > 0 else now
        return (is_sound and self._odometry.corrected(values, measured_at)) or state, now


def _limits(config: Config) -> tuple[list[float], float | None]:
    """The largest size of each of a base's commands, and a car's wheelbase."""
    largest = np.maximum(config.problem.input_max, np.negative(config.problem.input_min))
    return largest.tolist(), config.values.get("robot.wheelbase")
